package sipstack

import (
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// ringReliably counts the provisional responses that the caller is told of.
func (n *network) ringReliably(field sipmsg.Field, reliably bool) (*call, *int) {
	c, told := &call{network: n}, new(int)
	n.bob.Handle(sipmsg.Invite, func(tx *ServerTx) {
		c.invite, c.callee = tx, n.bob.Incoming(tx)
		c.callee.OnEnd = func(e End) { c.calleeEnd += e.Cause }
		resp := tx.Response(180)
		resp.Header = append(resp.Header, n.bob.contact())
		c.callee.Progress(resp, reliably)
	})
	c.caller = n.alice.Invite(n.request(sipmsg.Invite, field))
	c.caller.OnProgress = func(*sipmsg.Message) { *told++ }
	c.caller.OnEnd = func(e End) { c.callerEnd += e.Cause }
	return c, told
}

func TestWhoAsksForPRACK(t *testing.T) {
	for _, test := range []struct {
		header   string
		reliably bool
		want     string
	}{
		{"Supported", true, "INVITE PRACK"},
		{"Supported", false, "INVITE"},
		{"Require", false, "INVITE PRACK"},
		{"Subject", true, "INVITE"},
	} {
		n := newNetwork(t, sipmsg.TCP)
		n.ringReliably(sipmsg.Field{Name: test.header, Value: Reliable}, test.reliably)
		n.RunFor(5 * time.Second)
		n.wantSent(n.alice, test.want)
	}
}

func TestLostPRACK(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	n.alice.lose(2, "PRACK")
	c, told := n.ringReliably(sipmsg.Field{Name: "Supported", Value: Reliable}, true)
	n.RunFor(2 * TransactionTimeout)
	if *told != 1 || c.invite.Answered() {
		t.Errorf("the caller was told of %d responses, want 1 and a call that still rings", *told)
	}
}

func TestNoPRACK(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	n.alice.lose(100, "PRACK")
	c, _ := n.ringReliably(sipmsg.Field{Name: "Supported", Value: Reliable}, true)
	n.RunFor(2 * TransactionTimeout)
	n.wantLogged("no PRACK came")
	c.wantEnds(Rejected, Rejected)
}
