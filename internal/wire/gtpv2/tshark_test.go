package gtpv2

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/tft"
)

var comparedFields = []string{
	"gtpv2.message_type", "gtpv2.teid", "gtpv2.seq", "e212.imsi", "gtpv2.cause", "gtpv2.ebi", "gtpv2.apn", "gtpv2.rat_type", "gtpv2.mei",
	"gtpv2.ambr_up", "gtpv2.ambr_down", "gtpv2.tai_tac", "gtpv2.ecgi_eci", "gtpv2.pdn_type", "gtpv2.pdn_addr_and_prefix.ipv4", "gtpv2.oi",
	"gtpv2.f_teid_interface_type", "gtpv2.f_teid_gre_key", "gtpv2.f_teid_ipv4", "gtpv2.arp_pl", "gtpv2.cetid",
	"gtpv2.bearer_qos_label_qci", "gtpv2.bearer_qos_pl", "gtpv2.bearer_qos_pci", "gtpv2.bearer_qos_pvi",
	"gtpv2.bearer_qos_mbr_up", "gtpv2.bearer_qos_mbr_down", "gtpv2.bearer_qos_gbr_up", "gtpv2.bearer_qos_gbr_down",
	"gsm_a.gm.sm.tft.pkt_flt_dir", "gsm_a.gm.sm.tft.packet_evaluation_precedence", "gsm_a.gm.sm.tft.port", "gsm_a.gm.sm.ip4_address",
}

// view is a decoded message in tshark's terms.
type view struct {
	t   *testing.T
	row testenv.Row
}

func (v view) add(field string, value any) { v.row[field] = append(v.row[field], fmt.Sprint(value)) }

func bit(set bool) int {
	if set {
		return 1
	}
	return 0
}

func (v view) walk(name string, value reflect.Value) {
	if value.IsZero() {
		return
	}
	switch x := value.Interface().(type) {
	case ident.IMSI:
		v.add("e212.imsi", x)
	case Cause:
		v.add("gtpv2.cause", uint8(x))
	case ident.EBI:
		v.add("gtpv2.ebi", x)
	case ident.APN:
		v.add("gtpv2.apn", x)
	case RATType:
		v.add("gtpv2.rat_type", x)
	case PDNType:
		v.add("gtpv2.pdn_type", x)
	case Indication:
		v.add("gtpv2.oi", bit(x&OperationIndication != 0))
	case ident.BitRates:
		v.add("gtpv2.ambr_up", x.Uplink/1000)
		v.add("gtpv2.ambr_down", x.Downlink/1000)
	case ident.ARP:
		v.add("gtpv2.arp_pl", x.Level)
	case Location:
		v.add("gtpv2.tai_tac", fmt.Sprintf("0x%04x", uint16(x.TAI.TAC)))
		v.add("gtpv2.ecgi_eci", x.ECGI.ECI)
	case PAA:
		v.add("gtpv2.pdn_type", x.Type)
		if x.Type != IPv6 {
			v.add("gtpv2.pdn_addr_and_prefix.ipv4", cmp.Or(x.IPv4, netip.IPv4Unspecified()))
		}
	case ident.MulticastTunnel:
		v.add("gtpv2.cetid", x.TEID)
	case FTEID:
		v.fteid(name, x)
	case ident.BearerQoS:
		v.qos(x)
	case string:
		if name == "MEI" {
			v.add("gtpv2.mei", x)
		}
	case []byte:
		if name == "TFT" {
			v.filters(x)
		}
	default:
		v.descend(value)
	}
}

func (v view) descend(value reflect.Value) {
	switch value.Kind() {
	case reflect.Slice:
		for i := range value.Len() {
			v.walk("", value.Index(i))
		}
	case reflect.Struct:
		if b, ok := value.Interface().(BearerContext); ok && b.EBI == 0 {
			v.add("gtpv2.ebi", 0)
		}
		for i := range value.NumField() {
			v.walk(value.Type().Field(i).Name, value.Field(i))
		}
	}
}

func (v view) fteid(name string, f FTEID) {
	expected := map[string][]Interface{
		"ENB": {S1UENB}, "S1SGW": {S1USGW}, "S5SGW": {S5USGW}, "PGW": {S5UPGW, S5CPGW}, "Sender": {S11MME, S11SGW, S5CSGW, S5CPGW, SmGateway, SmMME},
	}
	if !slices.Contains(expected[name], f.Interface) {
		v.t.Errorf("field %s has interface type %d", name, f.Interface)
	}
	v.add("gtpv2.f_teid_interface_type", f.Interface)
	v.add("gtpv2.f_teid_gre_key", f.TEID)
	if f.Addr.Is4() {
		v.add("gtpv2.f_teid_ipv4", f.Addr)
	}
}

func (v view) qos(q ident.BearerQoS) {
	for field, value := range map[string]any{
		"label_qci": q.QCI, "pl": q.ARP.Level, "pci": bit(!q.ARP.MayPreempt), "pvi": bit(!q.ARP.Preemptable),
		"mbr_up": q.MBR.Uplink / 1000, "mbr_down": q.MBR.Downlink / 1000, "gbr_up": q.GBR.Uplink / 1000, "gbr_down": q.GBR.Downlink / 1000,
	} {
		v.add("gtpv2.bearer_qos_"+field, value)
	}
}

func (v view) filters(b []byte) {
	operation, err := tft.Decode(b)
	if err != nil {
		v.t.Error(err)
	}
	for _, f := range operation.Filters {
		v.add("gsm_a.gm.sm.tft.pkt_flt_dir", f.Direction)
		v.add("gsm_a.gm.sm.tft.packet_evaluation_precedence", fmt.Sprintf("0x%02x", f.Precedence))
		for _, prefix := range []netip.Prefix{f.Local, f.Remote} {
			if prefix.IsValid() {
				v.add("gsm_a.gm.sm.ip4_address", prefix.Addr())
			}
		}
		v.add("gsm_a.gm.sm.tft.port", f.LocalPorts.Low)
		v.add("gsm_a.gm.sm.tft.port", f.RemotePorts.Low)
	}
}

func compare(t *testing.T, b []byte, want testenv.Row) {
	t.Helper()
	h, m, err := Decode(b)
	if err != nil {
		t.Errorf("%x: %v", b, err)
		return
	}
	v := view{t, testenv.Row{}}
	v.add("gtpv2.message_type", uint8(h.Type))
	v.add("gtpv2.seq", fmt.Sprintf("0x%06x", h.Sequence))
	if h.Type > TypeVersionNotSupported {
		v.add("gtpv2.teid", h.TEID)
	}
	v.descend(reflect.ValueOf(m).Elem())
	for _, field := range comparedFields {
		if got, want := slices.Sorted(slices.Values(v.row[field])), slices.Sorted(slices.Values(want[field])); !slices.Equal(got, want) {
			t.Errorf("%v %d: %s is %v, but %v to tshark", h.Type, h.Sequence, field, got, want)
		}
	}
}

func TestCapturesDecodeAsInTshark(t *testing.T) {
	for _, capture := range testenv.Captures(t) {
		rows := testenv.Fields(t, capture, "gtpv2", append([]string{"udp.payload"}, comparedFields...)...)
		for _, row := range rows {
			b, _ := hex.DecodeString(row.First("udp.payload"))
			compare(t, b, row)
		}
		if len(rows) == 0 {
			t.Errorf("%s has no GTPv2-C", capture)
		}
	}
}

func TestTsharkReadsWhatIsEncoded(t *testing.T) {
	var payloads [][]byte
	var frames []trace.Frame
	peer := netip.AddrPortFrom(end(0).Addr, Port)
	for _, m := range append(examples(), Rejection(TypeCreateSessionRequest, &Error{Cause: MandatoryIEMissing, Element: 71})) {
		b := Encode(0x01020304, 0x0a0b0c, m)
		payloads = append(payloads, b)
		frames = append(frames, trace.Frame{Protocol: trace.IP, Data: ip.Datagram{Source: peer, Destination: peer, Data: b}.Packet().Marshal()})
	}
	rows := testenv.Dissect(t, frames, append([]string{"gtpv2.cause_off_ie_t"}, comparedFields...)...)
	for i, row := range rows {
		compare(t, payloads[i], row)
	}
	if got := rows[len(rows)-1].First("gtpv2.cause_off_ie_t"); got != "71" {
		t.Errorf("the offending element is %q", got)
	}
}
