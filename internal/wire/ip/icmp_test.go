package ip

import (
	"net/netip"
	"testing"
)

// The fuzzer's bytes get a right checksum, so that they reach the options.
func FuzzICMPv6(f *testing.F) {
	router, host := LinkLocal([8]byte{7: 1}), LinkLocal([8]byte{7: 2})
	advertisement := Advertisement{Router: router, Prefix: netip.MustParsePrefix("2001:db8::/64"), MTU: 1400}.Packet()
	f.Add(byte(routerAdvertisement), advertisement.Payload[icmpHeaderLen:])
	f.Add(byte(routerAdvertisement), advertisement.Payload[icmpHeaderLen:30])
	f.Add(byte(neighbourSolicitation), append(make([]byte, 4), router.AsSlice()...))
	f.Add(byte(echoRequest6), []byte{1, 2, 3, 4, 5})
	f.Fuzz(func(t *testing.T, kind byte, body []byte) {
		p := newICMP(host, router, kind, body)
		if prefix, ok := p.AdvertisedPrefix(); ok && !prefix.Addr().Is6() {
			t.Errorf("advertised %v", prefix)
		}
		answer, ok := p.NeighbourAdvertisement(router)
		if !ok {
			answer, ok = p.EchoReply()
		}
		if ok && (answer.Destination != host || answer.PayloadChecksum() != 0) {
			t.Errorf("answered %+v", answer)
		}
	})
}
