package gtpv2

import (
	"bytes"
	"encoding/hex"
	"errors"
	"net/netip"
	"reflect"
	"testing"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/tft"
)

func end(i Interface) FTEID {
	return FTEID{Interface: i, TEID: 0x100 + ident.TEID(i), Addr: netip.AddrFrom4([4]byte{192, 0, 2, byte(i)})}
}

// examples returns each type of message, with its fields filled.
func examples() []Message {
	plmn := ident.PLMN{MCC: "001", MNC: "01"}
	where := Location{TAI: ident.TAI{PLMN: plmn, TAC: 7}, ECGI: ident.ECGI{PLMN: plmn, ECI: 0x1234501}}
	ambr := ident.BitRates{Uplink: 5e7, Downlink: 1e8}
	qos := ident.BearerQoS{
		QCI: 65, ARP: ident.ARP{Level: 9, MayPreempt: true},
		MBR: ident.BitRates{Uplink: 41e3, Downlink: 42e3}, GBR: ident.BitRates{Uplink: 43e3, Downlink: 44e3},
	}
	filters, _ := tft.TFT{Operation: tft.Create, Filters: []tft.Filter{{
		ID: 1, Direction: tft.Bidirectional, Precedence: 32, Remote: netip.MustParsePrefix("198.51.100.20/32"),
		Protocol: 17, LocalPorts: tft.Port(4000), RemotePorts: tft.Port(5000),
	}}}.Encode()
	pco := []byte{0x80, 0, 0x0d, 0}
	done := []BearerContext{{EBI: 6, Cause: RequestAccepted}}
	return []Message{
		&EchoRequest{Recovery: 3}, &EchoResponse{}, &VersionNotSupported{},
		&CreateSessionRequest{
			IMSI: "001010000000001", MSISDN: "15550100", MEI: "0010010000010001", Location: where, ServingNetwork: plmn, RATType: EUTRAN,
			Indication: DualAddressBearer, Sender: end(S11MME), PGW: end(S5CPGW), APN: "mcx.example", PDNType: IPv4v6, PAA: PAA{Type: IPv4v6},
			AMBR: ambr, PCO: pco, Bearers: []BearerContext{{EBI: 5, QoS: qos, S5SGW: end(S5USGW)}},
		},
		&CreateSessionResponse{
			Cause: NewPDNTypeNetworkPreference, Sender: end(S11SGW), PGW: end(S5CPGW), AMBR: ambr, PCO: pco,
			PAA:     PAA{Type: IPv4v6, IPv4: netip.MustParseAddr("10.0.0.2"), IPv6: netip.MustParsePrefix("2001:db8::2/64")},
			Bearers: []BearerContext{{EBI: 5, Cause: RequestAccepted, S1SGW: end(S1USGW), PGW: end(S5UPGW), ChargingID: 9}},
		},
		&DeleteSessionRequest{LinkedEBI: 5, Location: where, Indication: OperationIndication}, &DeleteSessionResponse{Cause: ContextNotFound},
		&ModifyBearerRequest{Bearers: []BearerContext{{EBI: 5, ENB: end(S1UENB)}, {EBI: 6, ENB: FTEID{TEID: 1, Addr: netip.MustParseAddr("2001:db8::1")}}}},
		&ModifyBearerResponse{Cause: RequestAccepted, Bearers: []BearerContext{{EBI: 5, Cause: RequestAccepted, S1SGW: end(S1USGW)}}},
		&ReleaseAccessBearersRequest{}, &ReleaseAccessBearersResponse{Cause: RequestAccepted},
		&DownlinkDataNotification{EBI: 5, ARP: ident.ARP{Level: 10, Preemptable: true}},
		&DownlinkDataNotificationAcknowledge{Cause: UnableToPageUE}, &DownlinkDataNotificationFailureIndication{Cause: UENotResponding},
		&CreateBearerRequest{PTI: 4, LinkedEBI: 5, Bearers: []BearerContext{{TFT: filters, QoS: qos, S1SGW: end(S1USGW), PGW: end(S5UPGW)}}},
		&CreateBearerResponse{Cause: RequestAccepted, Bearers: []BearerContext{{
			EBI: 6, Cause: RequestAccepted, ENB: end(S1UENB), S1SGW: end(S1USGW), S5SGW: end(S5USGW), PGW: end(S5UPGW),
		}}},
		&UpdateBearerRequest{AMBR: ambr, Bearers: []BearerContext{{EBI: 6, TFT: filters, QoS: qos}}},
		&UpdateBearerResponse{Cause: RequestAccepted, Bearers: done},
		&DeleteBearerRequest{EBIs: []ident.EBI{6, 7}, Cause: ReactivationRequested}, &DeleteBearerResponse{Cause: RequestAccepted, Bearers: done},
		&MBMSSessionStartRequest{
			Sender: end(SmGateway), TMGI: ident.TMGI{ServiceID: 7, PLMN: plmn}, Areas: ident.ServiceAreas{1, 2}, QoS: qos,
			Tunnel: ident.MulticastTunnel{Group: end(0).Addr, Source: end(0).Addr, TEID: 9},
		},
		&MBMSSessionStartResponse{Cause: RequestAccepted, Sender: end(SmMME)},
		&MBMSSessionStopRequest{}, &MBMSSessionStopResponse{Cause: RequestAccepted},
		&DeleteBearerCommand{Bearers: []BearerContext{{EBI: 6}}}, &DeleteBearerFailureIndication{Cause: ContextNotFound},
	}
}

func TestRoundTrip(t *testing.T) {
	if len(examples()) != len(messageKinds) {
		t.Errorf("%d examples for %d types", len(examples()), len(messageKinds))
	}
	for _, m := range examples() {
		h, got, err := Decode(Encode(0, 0xabcdef, m))
		if err != nil || h != (Header{Type: m.Type(), Sequence: 0xabcdef}) || !reflect.DeepEqual(got, m) {
			t.Errorf("%+v comes back as %+v %+v, %v", m, h, got, err)
		}
	}
}

func TestInstancesOfTunnelEnds(t *testing.T) {
	want := map[MessageType]map[Interface]byte{
		TypeCreateSessionRequest:  {S11MME: 0, S5CPGW: 1, S5USGW: 2},
		TypeCreateSessionResponse: {S11SGW: 0, S5CPGW: 1, S1USGW: 0, S5UPGW: 2},
		TypeModifyBearerRequest:   {S1UENB: 0},
		TypeModifyBearerResponse:  {S1USGW: 0},
		TypeCreateBearerRequest:   {S1USGW: 0, S5UPGW: 1},
		TypeCreateBearerResponse:  {S1UENB: 0, S1USGW: 1, S5USGW: 2, S5UPGW: 3},
	}
	for _, m := range examples() {
		for iface, instance := range want[m.Type()] {
			if !bytes.Contains(Encode(0, 0, m), []byte{87, 0, 9, instance, hasIPv4 | byte(iface)}) {
				t.Errorf("%v does not have interface type %d as instance %d", m.Type(), iface, instance)
			}
		}
	}
}

func TestFaults(t *testing.T) {
	const header = "0000000100000100" // TEID and sequence number
	for text, want := range map[string]error{
		"4825":                                     ErrShort,
		"3201000400000000":                         ErrVersion,
		"48fa0008" + header:                        ErrUnknownType,
		"48250020" + header:                        &Error{Cause: InvalidLength},
		"48250008" + header:                        &Error{Cause: MandatoryIEMissing, Element: 2},
		"4825000d" + header + "0200010010":         &Error{Cause: InvalidLength, Element: 2},
		"4825000d" + header + "0200090010":         &Error{Cause: InvalidLength, Element: 2},
		"4842000c" + header + "5d000000":           &Error{Cause: MandatoryIEMissing, Element: 73},
		"48220011" + header + "fe000500ffffffffff": nil, // an unknown element
		"4822000d" + header + "5700010080":         nil, // a bad optional one
	} {
		b, _ := hex.DecodeString(text)
		if _, _, err := Decode(b); !errors.Is(err, want) && !reflect.DeepEqual(err, want) {
			t.Errorf("%s: got %v, want %v", text, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, m := range examples() {
		f.Add(Encode(1, 2, m))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		h, m, err := Decode(b)
		if err != nil {
			return
		}
		if again, _, _ := Decode(Encode(h.TEID, h.Sequence, m)); again.Type != h.Type || again.Sequence != h.Sequence {
			t.Errorf("%+v comes back as %+v", h, again)
		}
	})
}
