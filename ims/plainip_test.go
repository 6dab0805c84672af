package ims_test

import (
	"net/netip"
	"testing"

	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

func TestClientOnPlainIPHasNoESPAndNoBearers(t *testing.T) {
	n := newNetwork(t)
	n.cfg.IMS.RequireIPsec, n.cfg.Security.IMSAKA = true, false
	n.cfg.PDNs.MCX.Pool, n.cfg.Serve.PlainIP.Pool = netip.MustParsePrefix("10.70.0.0/16"), n.cfg.PDNs.MCX.Pool
	u := n.terminal("A", 1)
	if resp := u.sendRegister(); resp.Status != sipmsg.StatusOK {
		t.Fatalf("REGISTER got %s", resp)
	}
	caller, callee := n.callServer(u)
	n.wantRx()
	callee.Hangup()
	n.wantQuiet()
	if caller.answer == nil || caller.ended == "" {
		t.Errorf("the caller got the answer %v and the end %q", caller.answer, caller.ended)
	}
}
