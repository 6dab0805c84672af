package phonetest

import (
	"encoding/base64"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/secagree"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// captured returns requests of a capture, with pairs of texts replaced.
func (r *rig) captured(name, frames string, replacements ...string) (requests []*sipmsg.Message) {
	replacer := strings.NewReplacer(append(replacements, `\r\n`, "\r\n")...)
	for _, row := range testenv.Fields(r, testenv.Shared(r, "data/captures/"+name), "frame.number in {"+frames+"}",
		"-oesp.enable_null_encryption_decode_heuristic:TRUE", "sip.Request-Line", "sip.msg_hdr") {
		m, err := sipmsg.Parse([]byte(replacer.Replace(row.First("sip.Request-Line") + "\r\n" + row.First("sip.msg_hdr"))))
		r.must(err)
		requests = append(requests, m)
	}
	return requests
}

// asCaptured gives the network the addresses that the captured phones were told.
func asCaptured(c *config.Config) {
	c.Addresses.PCSCF, c.PDNs.IMS.Pool = netip.MustParseAddr("10.4.128.21"), netip.MustParsePrefix("192.168.101.0/24")
}

func (p *phone) udp(port uint16) *ipstack.UDPSocket {
	socket, err := p.ip.BindUDP(port, func(_ netip.AddrPort, data []byte) { p.receive(data) })
	p.must(err)
	return socket
}

func (p *phone) read(conn *ipstack.Conn) {
	var framer sipmsg.Framer
	conn.OnData = func(data []byte) {
		framer.Write(data)
		for m, _ := framer.Next(); m != nil; m, _ = framer.Next() {
			p.receive(m)
		}
	}
}

func (p *phone) tcp(from, to uint16) *ipstack.Conn {
	conn, err := p.ip.DialTCP(from, netip.AddrPortFrom(p.pdn.PCSCF[0], to))
	p.must(err)
	p.read(conn)
	return conn
}

// The tablet starts on UDP, answers the challenge on TCP, and subscribes on UDP.
// Only its address and what depends on the keys are changed.
func TestSamsungTabletRegistersAndSubscribes(t *testing.T) {
	r := newRig(t, asCaptured, func(c *config.Config) { c.Users[0].IMSI, c.Users[0].MSISDN = "001011234567893", "0398765432100" })
	p := r.attach("A", config.PDNIMS, "ipv4")
	requests := r.captured("phone-attach-ims-register.pcapng", "86,106,126", "192.168.101.5", p.ip.Addr().String())
	first, second, subscribe := requests[0], requests[1], requests[2]

	p.udp(5060).SendTo(netip.AddrPortFrom(p.pdn.PCSCF[0], 5060), first.Bytes())
	unauthorized := p.expect(sipmsg.Register, 401)
	challenge, err := sipmsg.ParseDigest(unauthorized.Get("WWW-Authenticate"))
	r.must(err)
	r.want("the realm", challenge.Get("realm"), homeDomain)
	nonce, err := base64.StdEncoding.DecodeString(challenge.Get("nonce"))
	r.must(err)
	result, err := p.card.Authenticate(aka.RAND(nonce[:16]), aka.AUTN(nonce[16:]))
	r.must(err)
	server := secagree.Offers(unauthorized, "Security-Server")[0]
	_, err = secagree.Establish(p.ip, sipstack.New(p.node, p.ip), p.pdn.PCSCF[0], secagree.Offers(first, "Security-Client")[0], server, secagree.Keys{CK: result.CK, IK: result.IK})
	r.must(err)

	d, err := sipmsg.ParseDigest(second.Get("Authorization"))
	r.must(err)
	d = d.Quoted("nonce", challenge.Get("nonce"))
	second.Set("Authorization", d.Quoted("response", d.Response(sipmsg.Register, result.RES, nil)).String())
	for _, m := range requests[1:] {
		m.SetList("Security-Verify", unauthorized.List("Security-Server"))
	}
	p.tcp(6301, server.ServerPort).Write(second.Bytes())
	ok := p.expect(sipmsg.Register, 200)
	r.want("the identities", fmt.Sprint(ok.List("P-Associated-URI")), "[<sip:+0398765432100@"+homeDomain+"> <tel:+0398765432100>]")
	contact, _ := ok.Address("Contact")
	r.want("the instance", contact.Params.Get("+sip.instance"), "<urn:gsma:imei:35622410-483840-0>")

	p.udp(6300)
	_, err = p.ip.ListenTCP(6300, p.read)
	r.must(err)
	p.udp(6301).SendTo(netip.AddrPortFrom(p.pdn.PCSCF[0], server.ServerPort), subscribe.Bytes())
	p.expect(sipmsg.Subscribe, 200)
	if body := string(p.expect(sipmsg.Notify, 0).Body); !strings.Contains(body, `aor="tel:+0398765432100"`) || !strings.Contains(body, "&lt;urn:gsma:imei") {
		t.Errorf("the registration state is %s", body)
	}
}

// The caller has no ESP, and dials a local number in an INVITE on a connection of its own.
func TestQualcommPhoneCalls(t *testing.T) {
	r := newRig(t, asCaptured, func(c *config.Config) { c.Users[0].MSISDN, c.Users[1].MSISDN = "0298765432100", "0198765432100" })
	callee := r.attach("B", config.PDNIMS, "ipv4").register("udp", false)
	caller := r.attach("A", config.PDNIMS, "ipv4").register("udp", false)
	invite := r.captured("phone-call-dedicated-bearer.pcapng", "26")[0]
	caller.tcp(40762, 5060).Write(invite.Bytes())
	ringing := callee.take(sipmsg.Invite)
	r.want("the caller", ringing.Request.Get("P-Asserted-Identity"), "<tel:+0298765432100>")
	callee.answer(ringing, 200, 50016)
	caller.expect(sipmsg.Invite, 200)
	r.RunFor(moment)
	r.want("the caller's bearers", caller.bearers(), "QCI 5 at 0;QCI 1 at 44;")
	caller.wantVoice(callee, 50016)
}
