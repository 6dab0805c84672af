package phonetest

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/ue/internal/modem"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

func icmp(from, to netip.Addr, message ...byte) ip.Packet {
	p := ip.Packet{Source: from, Destination: to, Protocol: ip.ICMP, Payload: message}
	sum := ip.Checksum(message)
	if from.Is6() {
		p.Protocol = ip.ICMPv6
		sum = p.PayloadChecksum()
	}
	binary.BigEndian.PutUint16(message[2:], sum)
	return p
}

// exchange sends a packet and returns what comes back.
func (p *phone) exchange(packet ip.Packet) (answers []ip.Packet) {
	p.pdn.Receive = func(data []byte) {
		answer, err := ip.Parse(data)
		p.must(err)
		answers = append(answers, answer)
	}
	p.pdn.Send(packet.Marshal())
	p.RunFor(moment)
	p.pdn.Receive = p.ip.Input
	return answers
}

func (p *phone) pings(from, to netip.Addr) bool {
	request, reply := byte(8), byte(0)
	if from.Is6() {
		request, reply = 128, 129
	}
	answers := p.exchange(icmp(from, to, request, 0, 0, 0, 1, 2, 3, 4))
	return len(answers) == 1 && answers[0].Source == to && slices.Equal(answers[0].Payload, icmp(to, from, reply, 0, 0, 0, 1, 2, 3, 4).Payload)
}

func TestEachPDNTypeReachesGatewayDNSAndOtherUEs(t *testing.T) {
	for version, servers := range map[string]string{
		"ipv4":   "[198.51.100.53] [198.51.100.10]",
		"ipv6":   "[2001:db8::53] [2001:db8::10]",
		"ipv4v6": "[198.51.100.53 2001:db8::53] [198.51.100.10 2001:db8::10]",
	} {
		t.Run(version, func(t *testing.T) {
			r := newRig(t)
			a, b := r.attach("A", config.PDNIMS, version), r.attach("B", config.PDNInternet, version)
			r.want("the servers", fmt.Sprint(a.pdn.DNS, a.pdn.PCSCF), servers)
			if version != "ipv6" && (!a.pings(a.pdn.Address, netip.MustParseAddr("10.5.0.1")) || !b.pings(b.pdn.Address, netip.MustParseAddr("10.9.0.1"))) {
				t.Error("an IPv4 gateway does not answer")
			}
			if version != "ipv4" && !a.pings(a.pdn.Address6.Next().Next(), netip.MustParseAddr("2001:db8:5::1")) {
				t.Error("the IPv6 gateway does not answer")
			}
			r.RunFor(10 * moment) // B must be paged
			if !a.pings(a.ip.Addr(), b.ip.Addr()) {
				t.Error("the other UE does not answer")
			}
			var found netip.Addr
			a.ip.Resolve(r.cfg.Names.PCSCF, func(addr netip.Addr, _ error) { found = addr })
			r.RunFor(moment)
			r.want("the P-CSCF by DNS", found.String(), a.pdn.PCSCF[0].String())
		})
	}
}

func TestDualRequestGetsTheOneVersionOfItsPDN(t *testing.T) {
	r := newRig(t, func(c *config.Config) { c.PDNs.IMS.Pool, c.IPv6.InternetPool = netip.Prefix{}, netip.Prefix{} })
	a, b := r.attach("A", config.PDNIMS, "ipv4v6"), r.attach("B", config.PDNInternet, "ipv4v6")
	r.want("the servers", fmt.Sprint(a.pdn.DNS, b.pdn.DNS), "[2001:db8::53] [198.51.100.53]")
	if !a.pdn.Address.Is6() || b.pdn.Address6.IsValid() {
		t.Errorf("got %v and %v", a.pdn.Address, b.pdn.Address6)
	}
}

func TestNeighbourDiscoveryAsTsharkReadsIt(t *testing.T) {
	r := newRig(t)
	a := r.attach("A", config.PDNIMS, "ipv6")
	own, router := netip.MustParseAddr("fe80::abc"), netip.MustParseAddr("fe80::1")
	solicit := func(from, target netip.Addr) []ip.Packet {
		return a.exchange(icmp(from, netip.MustParseAddr("ff02::1:ff00:1"), append([]byte{135, 7: 0}, target.AsSlice()...)...))
	}
	if len(solicit(netip.IPv6Unspecified(), a.pdn.Address)) > 0 || len(solicit(own, router)) != 1 || !a.pings(own, router) {
		t.Error("the router must answer for its own address, and no other")
	}
	a.exchange(ip.NewRouterSolicitation(netip.IPv6Unspecified()))

	frames := slices.DeleteFunc(r.Frames, func(f trace.Frame) bool { return f.Interface != trace.S1U })
	var got []string
	for _, row := range testenv.Fields(t, testenv.Capture(t, frames), "icmpv6.type in {134,136} && icmpv6.checksum.status==1 && ipv6.hlim==255 && !_ws.malformed",
		"icmpv6.opt.prefix", "icmpv6.opt.prefix.flag.a", "icmpv6.opt.mtu", "icmpv6.nd.ra.router_lifetime", "icmpv6.nd.na.target_address") {
		got = append(got, fmt.Sprint(row["icmpv6.opt.prefix"], row["icmpv6.opt.mtu"], row["icmpv6.nd.ra.router_lifetime"], row["icmpv6.nd.na.target_address"]))
	}
	advertised := fmt.Sprintf("[2001:db8:5:2::] [%d] [64800] []", r.cfg.EPC.LinkMTU)
	r.want("the router's messages", fmt.Sprint(got), fmt.Sprint([]string{advertised, advertised, "[] [] [] [fe80::1]", advertised}))

	if a.pings(netip.MustParseAddr("2001:db8:5:3::1"), r.cfg.IPv6.DNS) || r.log.Len() == 0 {
		t.Error("a packet from another /64 was not dropped with a warning")
	}
	r.log.Reset()
}

func TestSpellingsOfAnAPN(t *testing.T) {
	for apn, want := range map[ident.APN]string{"IMS": "10.5.0.2", "Ims.MNC001.mcc001.gprs": "10.5.0.2", "": "10.9.0.2", "other": ""} {
		r := newRig(t)
		own, user, got := *r.cfg, r.cfg.Users[0], ""
		own.PDNs.IMS.APN, user.PDNs = apn, []config.PDNType{config.PDNIMS}
		modem.New(r.bus.Node(bus.UEName(user.Name)), &own, &user, usim.New(&user), func(e modem.Event) {
			if up, ok := e.(modem.PDNUp); ok {
				got = up.PDN.Address.String()
			}
		}).PowerOn()
		r.RunFor(moment)
		r.want(fmt.Sprintf("the address on APN %q", apn), got, want)
		if want == "" && strings.Contains(r.log.String(), "is not subscribed to") {
			r.log.Reset()
		}
	}
}
