package content

import (
	"encoding/hex"
	"net/netip"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
)

// TestRegisterOfARealPhone judges the first REGISTER of a VoLTE tablet. It has
// to fail the rows that ask for an MC client, and only those.
func TestRegisterOfARealPhone(t *testing.T) {
	capture := testenv.Shared(t, "data/captures/phone-attach-ims-register.pcapng")
	row := testenv.Fields(t, capture, `sip.Method == "REGISTER" && !esp`, "ip.src", "udp.payload", "sip.from.user")[0]
	// The last of each field is that of the packet inside GTP-U.
	inner := func(field string) string { return row[field][len(row[field])-1] }
	data, err := hex.DecodeString(inner("udp.payload"))
	if err != nil {
		t.Fatal(err)
	}
	frames := []trace.Frame{{
		Interface: trace.Gm, Protocol: trace.SIP, Clear: true, From: "UE A", To: "P-CSCF", Data: data,
		Transport: trace.UDP, Source: netip.AddrPortFrom(netip.MustParseAddr(inner("ip.src")), 5060),
	}}
	cfg := config.Default()
	cfg.Users[0].IMSI = ident.IMSI(inner("sip.from.user"))
	checker := NewChecker(cfg, &cfg.Users[0], nil)

	if !checker.Matches(frames, 0, InitialRegister) || checker.Matches(frames, 0, Register) {
		t.Error("the REGISTER is not recognised as the initial one")
	}
	var got []string
	for _, f := range checker.Check(frames, 0, InitialRegister) {
		got = append(got, f.Element)
	}
	want := []string{
		"Contact/+g.3gpp.mcptt", "Contact/+g.3gpp.icsi-ref", "Contact/audio", "Expires", "Supported",
		"Security-Client/sec-mechanism/alg", "Security-Client/sec-mechanism/ealg", "P-Access-Network-Info",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("findings (-want +got):\n%s", diff)
	}
}
