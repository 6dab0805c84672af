package e2e

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue"
)

// gmCount returns how many messages on Gm started with prefix.
func (n *network) gmCount(prefix string) (count int) {
	for _, f := range n.Frames {
		if f.Interface == trace.Gm && bytes.HasPrefix(f.Data, []byte(prefix)) {
			count++
		}
	}
	return count
}

// imsCallBothWays shows that requests reach each of two UEs and come from it.
func (n *network) imsCallBothWays(a, b *lab.User) {
	n.t.Helper()
	for _, pair := range [][2]*lab.User{{a, b}, {b, a}} {
		caller, callee := pair[0], pair[1]
		if err := caller.CallGroup(n.Config.Groups[0].IDs.MCPTT); err != nil {
			n.t.Fatal(err)
		}
		n.expect(callee, ue.FloorTaken)
		if err := caller.HangUp(); err != nil {
			n.t.Fatal(err)
		}
		n.expect(callee, ue.CallEnded)
		n.Loop.RunFor(5 * time.Second)
	}
}

func TestIMSTransportsAndSwitches(t *testing.T) {
	for _, transport := range []string{"tcp", "udp"} {
		for _, security := range []struct{ aka, ipsec bool }{{true, true}, {true, false}, {false, false}} {
			t.Run(fmt.Sprintf("%s %+v", transport, security), func(t *testing.T) {
				n := newNetwork(t, func(c *config.Config) {
					c.Security.IMSAKA, c.Security.IPsec, c.IMS.TransportToUE = security.aka, security.ipsec, transport
					for i := range c.Users {
						c.Users[i].IMSClient.Transport = transport
					}
				})
				a, b := n.register("A"), n.register("B")
				n.imsCallBothWays(a, b)
				if challenged := n.gmCount("SIP/2.0 401") > 0; challenged != security.aka {
					t.Errorf("challenged: %t", challenged)
				}
				for _, f := range n.Frames {
					if f.Interface == trace.Gm && string(f.Transport) != strings.ToUpper(transport) {
						t.Fatalf("frame %d went over %s", f.Number, f.Transport)
					}
				}

				// What the first life of a UE leaves in the network must not harm its second.
				b.SwitchOff()
				n.Loop.RunFor(time.Second)
				n.imsCallBothWays(a, n.register("B"))
				n.Loop.RunFor(10 * time.Minute)
				n.quiet()
			})
		}
	}
}

// TestIMSESPIsReadByTshark gives tshark the keys that the S-CSCF sent to the
// P-CSCF, expanded here as TS 33.203 annex I says.
func TestIMSESPIsReadByTshark(t *testing.T) {
	type algorithm struct {
		name, inTshark string
		expand         func(key string) string
	}
	same := func(key string) string { return key }
	integrity := []algorithm{
		{"hmac-sha-1-96", "HMAC-SHA-1-96 [RFC2404]", func(ik string) string { return ik + "00000000" }},
		{"hmac-md5-96", "HMAC-MD5-96 [RFC2403]", same},
	}
	encryption := []algorithm{
		{"aes-cbc", "AES-CBC [RFC3602]", same},
		{"des-ede3-cbc", "TripleDES-CBC [RFC2451]", func(ck string) string { return ck + ck[:16] }},
		{"null", "NULL", same},
	}
	for i, alg := range integrity {
		for j, ealg := range encryption {
			transport := []string{"tcp", "udp"}[(i+j)%2]
			t.Run(alg.name+" "+ealg.name+" "+transport, func(t *testing.T) {
				n := newNetwork(t, func(c *config.Config) {
					c.IMS.TransportToUE = transport
					c.Users[0].IMSClient = config.IMSBehaviour{Transport: transport, Integrity: []string{alg.name}, Encryption: []string{ealg.name}}
				})
				n.register("A")
				n.Loop.RunFor(time.Second)
				n.quiet()

				var keys sipmsg.Digest
				var sgi []trace.Frame
				for _, f := range n.Frames {
					if f.Interface == trace.SGi {
						sgi = append(sgi, f)
					}
					if _, rest, found := bytes.Cut(f.Data, []byte("WWW-Authenticate: ")); found && f.Interface == trace.Mw {
						challenge, _, _ := bytes.Cut(rest, []byte("\r\n"))
						keys, _ = sipmsg.ParseDigest(string(challenge))
					}
				}
				sa := fmt.Sprintf(`-ouat:esp_sa:"IPv4","*","*","*",%q,"0x%s",%q,"0x%s"`,
					ealg.inTshark, ealg.expand(keys.Get("ck")), alg.inTshark, alg.expand(keys.Get("ik")))
				messages := 0
				for _, row := range testenv.Fields(t, testenv.Capture(t, sgi), "esp", sa, "-oesp.enable_encryption_decode:TRUE",
					"-oesp.enable_authentication_check:TRUE", "frame.number", "esp.icv_good", "sip.CSeq") {
					if good := row.First("esp.icv_good"); good != "1" && good != "True" {
						t.Fatalf("frame %s: the ICV is not good", row.First("frame.number"))
					}
					messages += len(row["sip.CSeq"])
				}
				// Only the first REGISTER and its 401 go without ESP.
				if want := n.gmCount("") - 2; messages != want {
					t.Errorf("tshark read %d messages in ESP, want %d", messages, want)
				}
			})
		}
	}
}

func TestIMSRenewalAndDeregistration(t *testing.T) {
	for _, transport := range []string{"tcp", "udp"} {
		for _, reauthenticate := range []bool{false, true} {
			t.Run(fmt.Sprint(transport, " reauthenticate ", reauthenticate), func(t *testing.T) {
				n := newNetwork(t, func(c *config.Config) {
					c.IMS.MaxExpires, c.IMS.Reauthenticate = 2*time.Minute, reauthenticate
					c.Users[0].IMSClient = config.IMSBehaviour{Transport: transport, RegEvent: true}
				})
				a := n.register("A")
				n.Loop.RunFor(5*time.Minute + 30*time.Second)
				registers, challenges := 2+5, 1
				if reauthenticate {
					registers, challenges = 2+2*5, 1+5
				}
				if r, c := n.gmCount("REGISTER"), n.gmCount("SIP/2.0 401"); r != registers || c != challenges {
					t.Errorf("%d REGISTERs and %d challenges, want %d and %d", r, c, registers, challenges)
				}
				if !slices.ContainsFunc(n.Frames, func(f trace.Frame) bool {
					return f.Interface == trace.Gm && bytes.Contains(f.Data, []byte(`event="refreshed"`))
				}) {
					t.Error("the UE was not notified of a renewal")
				}
				b := n.register("B")
				n.imsCallBothWays(a, b)

				for _, pause := range []time.Duration{time.Second, 5 * time.Minute} {
					a.LogOut()
					if n.expect(a, ue.LoggedOut); n.IMS.Registered(a.Config.PublicID) {
						t.Error("still registered")
					}
					n.Loop.RunFor(pause)
					a.LogIn()
					n.expect(a, ue.LocationConfigured)
					n.imsCallBothWays(a, b)
				}
				n.quiet()
			})
		}
	}
}

func TestIMSRefusesAnotherUsersCard(t *testing.T) {
	n := newNetwork(t)
	b := n.register("B")
	impostor := *n.Config.User("C")
	impostor.PrivateID, impostor.PublicID = b.Config.PrivateID, b.Config.PublicID
	u := n.Join(&impostor)
	u.SwitchOn()
	u.LogIn()
	if detail := n.expect(u, ue.RegistrationFailed).Detail; !strings.Contains(detail, "403") {
		t.Errorf("told %q", detail)
	}
	n.warned("S-CSCF", "MAC")
	n.imsCallBothWays(n.register("A"), b)
}

func TestIMSGarbageDisturbsNobody(t *testing.T) {
	for name, c := range map[string]struct {
		transport string
		spoil     fault.Tamper
		logged    string
	}{
		"not SIP":   {"udp", func(b []byte) []byte { return bytes.Repeat([]byte{0xff, 0}, len(b)) }, "does not start a SIP message"},
		"truncated": {"udp", func(b []byte) []byte { return b[:len(b)/2] }, "status=400"},
		"bad CSeq":  {"tcp", func(b []byte) []byte { return bytes.Replace(b, []byte("To: <"), []byte("CSeq: <"), 1) }, "status=400"},
		"no length": {"tcp", func(b []byte) []byte { return bytes.Replace(b, []byte("Content-Length"), []byte("X"), 1) }, "closing the connection"},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t, func(cfg *config.Config) { cfg.User("C").IMSClient.Transport = c.transport })
			n.faults["C"] = fault.Hooks{SIP: c.spoil}
			a, bad := n.register("A"), n.User("C")
			bad.SwitchOn()
			bad.LogIn()
			n.expect(bad, ue.RegistrationFailed)
			n.warned("P-CSCF", c.logged)
			n.imsCallBothWays(a, n.register("B"))
		})
	}
}
