package ipstack

import (
	"net/netip"
	"testing"

	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

func TestUnfinishedDatagramsOfOnePeerLeaveRoomForOthers(t *testing.T) {
	p := newPair4(t)
	send, got := p.datagrams()
	lossy := netip.MustParseAddrPort("192.0.2.3:9")
	packet := ip.Datagram{Source: lossy, Destination: netip.AddrPortFrom(p.b.addr, 2000), Data: make([]byte, 2*MTU)}.Packet()
	for packet.ID = 1; packet.ID <= maxReassemblies; packet.ID++ {
		p.b.Input(packet.Fragments(MTU)[0])
	}
	for _, fragment := range packet.Fragments(MTU) {
		p.b.Input(fragment)
	}
	if send(make([]byte, 2*MTU)); len(*got) != 2 {
		t.Errorf("%d of 2 whole datagrams arrived\n%s", len(*got), &p.log)
	}
	if p.RunFor(reassemblyTimeout); len(p.b.fragments)+len(p.b.fragmentsOf) != 0 {
		t.Errorf("%d datagrams of %d peers are left", len(p.b.fragments), len(p.b.fragmentsOf))
	}
}
