package gtpu

import (
	"encoding/hex"
	"net/netip"
	"reflect"
	"strconv"
	"testing"

	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

var (
	end    = netip.MustParseAddrPort("192.0.2.1:2152")
	packet = ip.Datagram{Source: netip.MustParseAddrPort("10.0.0.2:9"), Destination: netip.MustParseAddrPort("10.0.0.3:9")}.Packet().Marshal()
)

var examples = []struct {
	message     Message
	field, want string
}{
	{Message{Type: GPDU, TEID: 0x01020304, Payload: packet}, "gtp.teid", "0x01020304"},
	{Message{Type: GPDU, TEID: 1, Extensions: []Extension{{UDPPort, []byte{0, 9}}, {PDCPPDUNumber, []byte{1, 2}}}, Payload: packet}, "gtp.ext_hdr.pdcp_sn", "258"},
	{NewEchoResponse(Message{Sequence: 7}), "gtp.seq_number", "0x0007"},
	{NewErrorIndication(5, end.Addr()), "gtp.teid_data", "0x00000005"},
	{NewErrorIndication(5, netip.MustParseAddr("2001:db8::1")), "gtp.gsn_ipv6", "2001:db8::1"},
	{NewSupportedExtensionHeaders(), "gtp.num_ext_hdr_types", "3"},
}

func TestExamples(t *testing.T) {
	var frames []trace.Frame
	var fields []string
	for _, e := range examples {
		b := e.message.Encode()
		if got, err := Decode(b); err != nil || !reflect.DeepEqual(got, e.message) {
			t.Errorf("%+v comes back as %+v, %v", e.message, got, err)
		}
		frames = append(frames, trace.Frame{Protocol: trace.IP, Data: ip.Datagram{Source: end, Destination: end, Data: b}.Packet().Marshal()})
		fields = append(fields, e.field)
	}
	for i, row := range testenv.Dissect(t, frames, fields...) {
		if e := examples[i]; row.First(e.field) != e.want {
			t.Errorf("tshark reads %s as %q, want %s", e.field, row.First(e.field), e.want)
		}
	}
}

func TestCapturedPackets(t *testing.T) {
	capture := testenv.Shared(t, "data/captures/phone-call-dedicated-bearer.pcapng")
	rows := testenv.Fields(t, capture, "gtp && !icmp", "udp.payload", "gtp.teid", "gtp.length")
	for _, row := range rows {
		b, _ := hex.DecodeString(row.First("udp.payload"))
		m, err := Decode(b)
		if err != nil || m.TEID.String() != row.First("gtp.teid") || strconv.Itoa(len(m.Encode())-headerLength) != row.First("gtp.length") {
			t.Errorf("%.24x decodes as TEID %v with %d octets, %v", b, m.TEID, len(m.Payload), err)
		}
	}
	if len(rows) == 0 {
		t.Error("the capture has no GTP-U")
	}
}

func TestFailedTunnel(t *testing.T) {
	m := NewErrorIndication(5, end.Addr())
	if teid, addr, err := m.FailedTunnel(); err != nil || teid != 5 || addr != end.Addr() {
		t.Errorf("got %v, %v, %v", teid, addr, err)
	}
	m.Payload = m.Payload[:10]
	if _, addr, err := m.FailedTunnel(); err == nil {
		t.Errorf("a short address reads as %v", addr)
	}
}

func TestBadHeaders(t *testing.T) {
	for _, text := range []string{"30ff", "40ff000000000001", "30ff000100000001", "32ff000100000001aa", "34ff000800000001000000c000000000", "34ff000800000001000000c002000000"} {
		b, _ := hex.DecodeString(text)
		if m, err := Decode(b); err == nil {
			t.Errorf("%s decodes as %+v", text, m)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, e := range examples {
		f.Add(e.message.Encode())
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		first, err := Decode(b)
		if err != nil {
			return
		}
		if _, addr, err := first.FailedTunnel(); addr.IsValid() != (err == nil) {
			t.Errorf("address %v with error %v", addr, err)
		}
		if second, err := Decode(first.Encode()); err != nil || !reflect.DeepEqual(first, second) {
			t.Errorf("%+v comes back as %+v, %v", first, second, err)
		}
	})
}
