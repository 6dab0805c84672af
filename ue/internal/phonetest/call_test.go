package phonetest

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

func (p *phone) describe(m *sipmsg.Message, port uint16, reserved string) {
	version := "IP4"
	if p.ip.Addr().Is6() {
		version = "IP6"
	}
	m.Set("Contact", p.ims.Contact(nil).String())
	m.SetBody("application/sdp", fmt.Appendf(nil, "v=0\r\no=- 1 1 IN %[1]s %[2]s\r\ns=-\r\nc=IN %[1]s %[2]s\r\nt=0 0\r\n"+
		"m=audio %[3]d RTP/AVP 104\r\nb=AS:41\r\na=rtpmap:104 AMR-WB/16000/1\r\na=curr:qos local %[4]s\r\na=des:qos mandatory local sendrecv\r\n",
		version, p.ip.Addr(), port, reserved))
}

func (p *phone) answer(tx *sipstack.ServerTx, status int, port uint16) {
	resp := tx.Response(status)
	resp.SetList("Record-Route", tx.Request.List("Record-Route"))
	if p.describe(resp, port, "sendrecv"); status == 183 {
		resp.Add("Require", "100rel, precondition")
		resp.Add("RSeq", "1")
	}
	tx.Respond(resp)
}

// within returns the caller's next request in the dialog of a response.
func within(resp *sipmsg.Message, method sipmsg.Method, cseq uint32) *sipmsg.Message {
	contact, _ := resp.Address("Contact")
	req := &sipmsg.Message{Method: method, URI: contact.URI}
	req.CopyFrom(resp.Header, "From", "To", "Call-ID")
	req.Add("CSeq", sipmsg.CSeq{Number: cseq, Method: method}.String())
	routes := resp.List("Record-Route")
	slices.Reverse(routes)
	req.SetList("Route", routes)
	return req
}

// call takes a call with preconditions (TS 24.229 clause 6.1.2) to its ACK, and returns its 200.
func (p *phone) call(callee *phone, dialled string, port uint16) *sipmsg.Message {
	p.Helper()
	invite := p.ims.NewRequest(sipmsg.Invite, p.uri(dialled))
	invite.Add("Supported", "100rel, precondition")
	invite.Add("User-Agent", strings.Repeat("x", 1500)) // so that UDP is fragmented
	p.describe(invite, port, "none")
	p.ims.SIP.Request(invite, nil)
	ringing := callee.take(sipmsg.Invite)
	p.want("the caller", fmt.Sprint(ringing.Request.List("P-Asserted-Identity")), "[<sip:+15550101@"+homeDomain+"> <tel:+15550101>]")
	p.want("what the callee must support", ringing.Request.Get("Require"), "")
	callee.wantOwnRoute(ringing.Request.List("Record-Route")[0])
	callee.answer(ringing, 183, port)
	progress := p.expect(sipmsg.Invite, 183)
	routes := progress.List("Record-Route")
	p.wantOwnRoute(routes[len(routes)-1])

	prack := within(progress, "PRACK", 2)
	prack.Add("RAck", "1 1 INVITE")
	p.ims.SIP.Request(prack, nil)
	callee.take("PRACK").Reply(200)
	p.expect("PRACK", 200)
	p.RunFor(moment / 4)
	p.wantVoice(callee, port) // the bearers are there before the phone rings

	update := within(progress, sipmsg.Update, 3)
	p.describe(update, port, "sendrecv")
	p.ims.SIP.Request(update, nil)
	callee.answer(callee.take(sipmsg.Update), 200, port)
	p.expect(sipmsg.Update, 200)
	callee.answer(ringing, 200, port)
	ok := p.expect(sipmsg.Invite, 200)
	p.ims.SIP.Request(within(ok, sipmsg.Ack, 1), nil)
	callee.take(sipmsg.Ack)
	return ok
}

func (p *phone) wantOwnRoute(route string) {
	p.Helper()
	port := uint16(sipmsg.DefaultPort)
	if p.ims.Contact(nil).URI.Port != sipmsg.DefaultPort {
		port = p.cfg.IMS.ProtectedServerPort
	}
	p.want("the route to the P-CSCF", route, sipmsg.AddrURI(netip.AddrPortFrom(p.pdn.PCSCF[0], port)).With("lr", "").Bracketed())
}

func (p *phone) bearers() (text string) {
	for _, b := range p.modem.Bearers() {
		text += fmt.Sprintf("QCI %d at %d;", b.QoS.QCI, b.QoS.GBR.Uplink/1000)
	}
	return text
}

// wantVoice checks that media arrive, and share no S1 tunnel with other traffic.
func (p *phone) wantVoice(peer *phone, port uint16) {
	p.Helper()
	tunnels := map[string]bool{}
	for _, port := range []uint16{port, 9} {
		heard, first := false, len(p.Frames)
		socket, err := peer.ip.BindUDP(port, func(netip.AddrPort, []byte) { heard = true })
		p.must(err)
		p.pdn.Send(ip.Datagram{Source: p.at(port), Destination: peer.at(port)}.Packet().Marshal())
		if !p.RunUntil(func() bool { return heard }, moment) {
			p.Errorf("nothing arrived at port %d", port)
		}
		socket.Close()
		for _, f := range p.Frames[first:] {
			if f.Interface == trace.S1U {
				m, err := gtpu.Decode(f.Data[28:]) // behind IPv4 and UDP
				p.must(err)
				tunnels[f.To+m.TEID.String()] = true
			}
		}
	}
	if len(tunnels) != 4 {
		p.Errorf("media and other traffic took the tunnels %v, want two each", tunnels)
	}
}

func TestTwoPhonesCall(t *testing.T) {
	for _, c := range []struct {
		version, transport string
		esp                bool
		dialled            string
	}{
		{"ipv4", "udp", true, "tel:+1-555-0102"},
		{"ipv4", "tcp", false, "tel:0102;phone-context=+1555"},
		{"ipv6", "udp", true, "sip:15550102;phone-context=" + homeDomain + "@" + homeDomain + ";user=phone"},
		{"ipv6", "tcp", true, "sip:+15550102@" + homeDomain},
		{"ipv6", "udp", false, "tel:15550102;phone-context=" + homeDomain},
	} {
		t.Run(fmt.Sprint(c.version, c.transport, c.esp), func(t *testing.T) {
			r := newRig(t)
			a := r.attach("A", config.PDNIMS, c.version).register(c.transport, c.esp)
			b := r.attach("B", config.PDNIMS, c.version).register(c.transport, c.esp)
			r.RunFor(10 * moment) // both go idle
			wantBearers := func(want string) {
				t.Helper()
				r.RunFor(5 * moment)
				r.want("the bearers", a.bearers()+b.bearers(), strings.Repeat("QCI 5 at 0;"+want, 2))
			}
			hangUp := func(ok *sipmsg.Message) {
				a.ims.SIP.Request(within(ok, sipmsg.Bye, 4), nil)
				b.take(sipmsg.Bye).Reply(200)
				a.expect(sipmsg.Bye, 200)
			}
			first := a.call(b, c.dialled, 50000)
			wantBearers("QCI 1 at 44;") // 41 kbit/s and 5% for RTCP, rounded up
			second := a.call(b, c.dialled, 50010)
			wantBearers("QCI 1 at 88;")
			hangUp(first)
			wantBearers("QCI 1 at 44;")
			a.wantVoice(b, 50010)
			hangUp(second)
			wantBearers("")
		})
	}
}

func TestEPSAndIMSShareOneSQN(t *testing.T) {
	r := newRig(t, func(c *config.Config) { c.Users[0].Modem.CardSQN = 1 << 40 })
	a := r.attach("A", config.PDNIMS, "ipv4").register("udp", true)
	challenges := slices.DeleteFunc(a.inbox, func(m *sipmsg.Message) bool { return m.Status != 401 })
	r.want("the IMS challenges after the MME's resynchronisation", fmt.Sprint(len(challenges)), "1")
	r.log.Reset()

	// Another network has used the card since: the IMS resynchronises, and the MME need not.
	b := r.attach("B", config.PDNIMS, "ipv4")
	b.user.Modem.CardSQN = 1 << 40
	*b.card = *usim.New(&b.user)
	b.register("udp", true)
	challenges = slices.DeleteFunc(b.inbox, func(m *sipmsg.Message) bool { return m.Status != 401 })
	r.want("the IMS challenges with AUTS", fmt.Sprint(len(challenges)), "2")
	b.modem.PowerOff()
	r.RunFor(moment)
	r.cfg.Users[1].Modem.CardSQN = 1 << 40
	first := len(r.Frames)
	r.attach("B", config.PDNIMS, "ipv4")
	vectors := 0
	for _, f := range r.Frames[first:] {
		if f.Clear && f.Interface == trace.NAS && f.Data[1] == byte(nas.TypeAuthenticationRequest) {
			vectors++
		}
	}
	r.want("the MME's challenges", fmt.Sprint(vectors), "1")
}

func TestTsharkReadsACallInESPOverIPv6(t *testing.T) {
	r := newRig(t, func(c *config.Config) { c.IMS.Encryption = []string{"null"} })
	a := r.attach("A", config.PDNIMS, "ipv6").register("udp", true)
	a.call(r.attach("B", config.PDNIMS, "ipv6").register("udp", true), "tel:+15550102", 50000)
	frames := slices.DeleteFunc(r.Frames, func(f trace.Frame) bool { return f.Interface != trace.SGi && f.Interface != trace.S11 })
	var got []string
	for _, row := range testenv.Fields(t, testenv.Capture(t, frames), "!_ws.malformed && (ipv6.dst==2001:db8::10 && esp && sip.Method || gtpv2.message_type==95)",
		"-oesp.enable_null_encryption_decode_heuristic:TRUE", "sip.Method", "gsm_a.gm.sm.ip6_address") {
		got = append(got, fmt.Sprintf("%s%.13s", row.First("sip.Method"), row.First("gsm_a.gm.sm.ip6_address")))
	}
	// The TFTs name the other phone: the callee's is made first.
	r.want("the requests and filters", strings.Join(got, " "), "REGISTER REGISTER INVITE 2001:db8:5:2: 2001:db8:5:3: PRACK UPDATE ACK")
}

func TestMediaMayUseTheOtherIPVersion(t *testing.T) {
	r := newRig(t)
	a, b := r.attach("A", config.PDNIMS, "ipv4v6").register("udp", true), r.attach("B", config.PDNIMS, "ipv4v6").register("udp", true)
	for _, p := range []*phone{a, b} {
		media := ipstack.New(p.node, p.pdn.Address6, p.pdn.Send)
		p.ip, p.pdn.Receive = media, ipstack.ByVersion(p.ip, media)
	}
	a.call(b, "tel:+15550102", 50000)
}
