package tft

import (
	"encoding/hex"
	"errors"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

var (
	ue, server   = netip.MustParseAddrPort("10.0.0.2:4000"), netip.MustParseAddrPort("198.51.100.1:5000")
	ue6, server6 = netip.MustParseAddrPort("[2001:db8::2]:4000"), netip.MustParseAddrPort("[2001:db8:1::1]:5000")
	media        = Filter{
		ID: 1, Direction: Bidirectional, Precedence: 32, Remote: netip.MustParsePrefix("198.51.100.0/24"),
		Protocol: ipUDP, LocalPorts: PortRange{4000, 4001}, RemotePorts: Port(5000),
	}
)

var codings = []struct {
	tft TFT
	hex string
}{
	{TFT{Operation: Create, Filters: []Filter{media}}, "21 312013 10c6336400ffffff00 3011 410fa00fa1 501388"},
	{
		TFT{Operation: AddFilters, Filters: []Filter{{
			ID: 2, Direction: Uplink, Local: netip.MustParsePrefix("2001:db8::/64"), SPI: 7, FlowLabel: 0xabcde, TrafficClass: 0xb8, TrafficClassMask: 0xfc,
		}}},
		"61 22001e 2320010db800000000000000000000000040 6000000007 70b8fc 800abcde",
	},
	{TFT{Operation: Create, Filters: []Filter{{Direction: Downlink}}}, "21 100003 700000"},
	{TFT{Operation: DeleteFilters, Filters: []Filter{{ID: 1}, {ID: 15}}}, "a2 01 0f"},
	{TFT{Operation: Delete}, "40"},
	{TFT{Operation: NoOperation, Parameters: []Parameter{{ID: 3, Value: []byte{1}}}}, "d0 030101"},
}

func unhex(s string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	return b
}

func TestCoding(t *testing.T) {
	for _, c := range codings {
		if got, err := c.tft.Encode(); err != nil || !slices.Equal(got, unhex(c.hex)) {
			t.Errorf("%+v encodes as %x, %v; want %s", c.tft, got, err, c.hex)
		}
		if got, err := Decode(unhex(c.hex)); err != nil || !reflect.DeepEqual(got, c.tft) {
			t.Errorf("%s decodes as %+v, %v", c.hex, got, err)
		}
	}
	if b, err := (TFT{Operation: Create, Filters: slices.Repeat([]Filter{media}, 12)}).Encode(); err == nil {
		t.Errorf("encoded %d octets", len(b))
	}
}

func TestErrorsHaveTheirKind(t *testing.T) {
	for text, want := range map[string]error{
		"":                             ErrOperationSyntax,
		"20":                           ErrOperationSyntax, // creates with no filter
		"41 01":                        ErrOperationSyntax, // deletes with a filter
		"22 310002 3011":               ErrOperationSyntax, // one filter of two
		"21 310002 3011 00":            ErrOperationSyntax,
		"21 310000":                    ErrFilterSyntax,
		"21 310002 ff00":               ErrFilterSyntax,
		"21 310002 5013":               ErrFilterSyntax,
		"21 310009 100a000000ff00ff00": ErrFilterSyntax,
		"22 310102 3011 310202 3006":   ErrFilterSyntax, // one ID twice
		"22 310102 3011 320102 3006":   ErrFilterSyntax, // one precedence twice
		"21 310005 5100020001":         ErrFilterSemantics,
		"21 310008 501388 6000000001":  ErrFilterSemantics,
	} {
		operation, err := Decode(unhex(text))
		if err == nil {
			_, err = operation.Apply(nil)
		}
		if !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", text, err, want)
		}
	}
}

func TestApply(t *testing.T) {
	one, two, newOne := Filter{ID: 1, Precedence: 1}, Filter{ID: 2, Precedence: 2}, Filter{ID: 1, Precedence: 3}
	for _, c := range []struct {
		operation    Operation
		listed, want []Filter
	}{
		{Create, []Filter{newOne}, []Filter{newOne}},
		{AddFilters, []Filter{{ID: 3}}, []Filter{one, two, {ID: 3}}},
		{ReplaceFilters, []Filter{newOne}, []Filter{two, newOne}},
		{DeleteFilters, []Filter{{ID: 1}, {ID: 9}}, []Filter{two}},
		{NoOperation, nil, []Filter{one, two}},
		{Delete, nil, nil},
	} {
		held := []Filter{one, two}
		got, err := TFT{Operation: c.operation, Filters: c.listed}.Apply(held)
		if err != nil || !slices.Equal(got, c.want) || held[0] != one {
			t.Errorf("operation %d: got %v, %v; want %v", c.operation, got, err, c.want)
		}
	}
}

func udp(from, to netip.AddrPort, size int) ip.Packet {
	return ip.Datagram{Source: from, Destination: to, Data: make([]byte, size)}.Packet()
}

func TestSelection(t *testing.T) {
	esp := func(spi byte) ip.Packet {
		return ip.Packet{Source: server.Addr(), Destination: ue.Addr(), Protocol: ip.ESP, Payload: []byte{0, 0, 0, spi}}
	}
	marked := udp(ue, server, 1)
	marked.TrafficClass = 0xb9
	bearers := map[string][]Filter{
		"media":     {media, {Direction: Bidirectional, Precedence: 33, Remote: netip.MustParsePrefix("2001:db8:1::/48"), RemotePorts: Port(5000)}},
		"ESP":       {{Direction: PreRelease7, Precedence: 255, SPI: 7}},
		"expedited": {{Direction: Uplink, Precedence: 0, TrafficClass: 0xb8, TrafficClassMask: 0xfc}},
	}
	for name, c := range map[string]struct {
		packet ip.Packet
		way    Direction
		want   string
	}{
		"uplink":         {udp(ue, server, 1), Uplink, "media"},
		"downlink":       {udp(server, ue, 1), Downlink, "media"},
		"ends swapped":   {udp(ue, server, 1), Downlink, "default"},
		"other port":     {udp(netip.AddrPortFrom(ue.Addr(), 4002), server, 1), Uplink, "default"},
		"precedence":     {marked, Uplink, "expedited"},
		"SPI":            {esp(7), Downlink, "ESP"},
		"other SPI":      {esp(8), Downlink, "default"},
		"IPv6":           {udp(server6, ue6, 1), Downlink, "media"},
		"IPv4 fragments": {udp(ue, server, 4000), Uplink, "media"},
		"IPv6 fragments": {udp(ue6, server6, 4000), Uplink, "media"},
	} {
		var fragments Fragments
		for i, piece := range c.packet.Fragments(1400) {
			p, err := ParsePacket(piece)
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			s := Selection[string]{Packet: fragments.Follow(p), Way: c.way}
			s.OfferDefault("default", nil)
			for bearer, filters := range bearers {
				s.Offer(bearer, filters)
			}
			if got, _ := s.Result(); got != c.want {
				t.Errorf("%s, piece %d: got %q, want %q", name, i, got, c.want)
			}
		}
	}
}

func TestDefaultBearerWithFiltersTakesNothingElse(t *testing.T) {
	s := Selection[string]{Way: Uplink}
	s.OfferDefault("default", []Filter{media})
	if got, ok := s.Result(); ok {
		t.Errorf("got %q", got)
	}
}

func TestFragmentsForgetOldDatagrams(t *testing.T) {
	var fragments Fragments
	follow := func(id uint32, piece int) Packet {
		datagram := udp(ue, server, 2000)
		datagram.ID = id
		p, _ := ParsePacket(datagram.Fragments(1400)[piece])
		return fragments.Follow(p)
	}
	for id := range uint32(rememberedDatagrams + 1) {
		follow(id, 0)
	}
	if oldest, next := follow(0, 1), follow(1, 1); oldest.HasPorts || !next.HasPorts {
		t.Errorf("oldest %+v, next %+v", oldest, next)
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range codings {
		f.Add(unhex(c.hex))
	}
	f.Add(udp(ue6, server6, 100).Fragments(100)[0])
	f.Add(udp(ue, server, 1).Marshal())
	f.Fuzz(func(t *testing.T, b []byte) {
		if p, err := ParsePacket(b); err == nil && !p.Source.IsValid() {
			t.Errorf("%x has no source", b)
		}
		first, err := Decode(b)
		if err != nil {
			return
		}
		if again, err := first.Encode(); err == nil {
			if second, err := Decode(again); err != nil || !reflect.DeepEqual(first, second) {
				t.Errorf("%+v comes back as %+v, %v", first, second, err)
			}
		}
	})
}
