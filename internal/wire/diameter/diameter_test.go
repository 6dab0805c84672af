package diameter

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// example is a body, and what tshark must read in it: "AVP-Name=value,value; ...".
type example struct {
	body Body
	want string
}

func examples() []example {
	const imsi, zeros = "001010000000001", "000000000000000000000000000000"
	plmn, ue := ident.PLMN{MCC: "001", MNC: "01"}, netip.MustParseAddrPort("10.0.0.2:4000")
	flows := FlowsBetween(17, ue, netip.MustParseAddrPort("198.51.100.20:5000"))
	rates := ident.BitRates{Uplink: 1000, Downlink: 2000}
	class := ident.BearerQoS{QCI: 69, ARP: ident.ARP{Level: 10, Preemptable: true}}
	gbr := ident.BearerQoS{QCI: 65, ARP: ident.ARP{Level: 9, MayPreempt: true}, MBR: rates, GBR: ident.BitRates{Uplink: 3, Downlink: 4}}
	resync := &Resync{RAND: [16]byte{1}, AUTS: [14]byte{2}}
	capabilities := Capabilities{Addresses: []netip.Addr{ue.Addr()}, Product: "mcxemu", Applications: []Application{S6a}}
	return []example{
		{&CER{capabilities}, "cmd.code=257; Host-IP-Address.IPv4=10.0.0.2; Product-Name=mcxemu; Auth-Application-Id=16777251,16777251; Supported-Vendor-Id=10415"},
		{&CEA{capabilities}, "flags=0x00; Result-Code=2001; Origin-Host=a.test; Origin-Realm=test"},
		{
			&GAR{AllocationRequest{New: 2}, []BearerRequest{{StartBearer, ident.TMGI{ServiceID: 7, PLMN: plmn}, gbr, ident.ServiceAreas{1, 2}}}},
			"cmd.code=8388662; applicationId=16777335; TMGI-Number=2; TMGI=00000700f110; MBMS-StartStop-Indication=0; QoS-Class-Identifier=65",
		},
		{
			&GAA{AllocationResponse{Result: TooManyTMGIs}, []BearerResponse{{Result: BearerDone, Address: ue.Addr(), Port: 9}}},
			"TMGI-Allocation-Result=16; MBMS-Bearer-Result=1; BMSC-Address.IPv4=10.0.0.2; BMSC-Port=9",
		},
		{&DWR{}, "cmd.code=280; flags=0x80"}, {&DWA{}, "cmd.code=280"},
		{&DPR{Cause: 1}, "cmd.code=282; Disconnect-Cause=1"}, {&DPA{}, "cmd.code=282"},
		{
			&AIR{IMSI: imsi, VisitedPLMN: plmn, EUTRAN: VectorRequest{Count: 2, Resync: resync}},
			"cmd.code=318; applicationId=16777251; flags=0xc0; Session-Id=s; Destination-Host=b.test; Destination-Realm=test; Auth-Session-State=1; " +
				"User-Name=" + imsi + "; Visited-PLMN-Id=00f110; Number-Of-Requested-Vectors=2; Re-Synchronization-Info=01" + zeros + "02" + zeros[:26],
		},
		{
			&AIA{Vectors: []EUTRANVector{{RAND: [16]byte{1}, XRES: []byte{2, 2, 2, 2}, AUTN: [16]byte{3}, KASME: [32]byte{4}}}},
			"RAND=01" + zeros + "; XRES=02020202; AUTN=03" + zeros + "; KASME=0400" + zeros + zeros,
		},
		{&ULR{IMSI: imsi, Flags: S6aIndicator | InitialAttach, VisitedPLMN: plmn}, "cmd.code=316; ULR-Flags=34; RAT-Type=1004"},
		{
			&ULA{Subscription{MSISDN: "1555010", AMBR: rates, APNs: APNProfile{Default: 2, Configurations: []APNConfiguration{{ID: 2, PDNType: IPv4, APN: "mcx", QoS: class}}}}},
			"MSISDN=515510f0; Max-Requested-Bandwidth-UL=1000; Max-Requested-Bandwidth-DL=2000; Context-Identifier=2,2; PDN-Type=0; Service-Selection=mcx; " +
				"QoS-Class-Identifier=69; Priority-Level=10; Pre-emption-Capability=1; Pre-emption-Vulnerability=0; All-APN-Configurations-Included-Indicator=0",
		},
		{&CLR{IMSI: imsi, Type: SubscriptionWithdrawal}, "cmd.code=317; Cancellation-Type=2"}, {&CLA{}, "cmd.code=317"},
		{&PUR{IMSI: imsi}, "cmd.code=321"}, {&PUA{}, "cmd.code=321"},
		{
			&UAR{PrivateID: "a@test", PublicID: "sip:a@test", VisitedNetwork: "v", Type: AuthorizeDeregistration},
			"cmd.code=300; applicationId=16777216; Public-Identity=sip:a@test; Visited-Network-Identifier=76; User-Authorization-Type=1",
		},
		{&UAA{ServerName: "sip:s"}, "Server-Name=sip:s"},
		{
			&MAR{PrivateID: "a@test", PublicID: "sip:a@test", Count: 1, Auth: AuthRequest{SchemeAKAv1MD5, resync}, ServerName: "sip:s"},
			"cmd.code=303; 3GPP-SIP-Number-Auth-Items=1; 3GPP-SIP-Authentication-Scheme=Digest-AKAv1-MD5; 3GPP-SIP-Authorization=01" + zeros + "02" + zeros[:26],
		},
		{
			&MAA{Vectors: []IMSVector{{RAND: [16]byte{1}, AUTN: [16]byte{2}, XRES: []byte{3}, CK: [16]byte{4}, IK: [16]byte{5}}}},
			"3GPP-SIP-Authenticate=01" + zeros + "02" + zeros + "; 3GPP-SIP-Authorization=03; Confidentiality-Key=04" + zeros + "; Integrity-Key=05" + zeros,
		},
		{&SAR{PublicID: "sip:a@test", ServerName: "sip:s", Type: AuthenticationFailure, HasUserData: true}, "cmd.code=301; Server-Assignment-Type=9; User-Data-Already-Available=1"},
		{&SAA{UserData: []byte("<a/>")}, "Cx-User-Data=3c612f3e"},
		{&LIR{PublicID: "sip:a@test"}, "cmd.code=302"}, {&LIA{ServerName: "sip:s"}, "Server-Name=sip:s"},
		{
			&CCR{Type: CCInitial, IMSI: imsi, UE: UEAt(ue.Addr()), APN: "mcx", AMBR: rates, DefaultQoS: class, Reports: []RuleReport{{Names: []string{"r"}, Failure: ResourceAllocationFailure}}},
			"cmd.code=272; applicationId=16777238; CC-Request-Type=1; CC-Request-Number=0; Subscription-Id-Type=1; Subscription-Id-Data=" + imsi +
				"; Framed-IP-Address.IPv4=10.0.0.2; Called-Station-Id=mcx; APN-Aggregate-Max-Bitrate-UL=1000; APN-Aggregate-Max-Bitrate-DL=2000; " +
				"IP-CAN-Type=5; Network-Request-Support=1; PCC-Rule-Status=1; Rule-Failure-Code=10",
		},
		{&CCA{Type: CCInitial, AMBR: rates, DefaultQoS: class}, "Bearer-Control-Mode=2; QoS-Class-Identifier=69"},
		{
			&GxRAR{Remove: []string{"a"}, Install: []Rule{{Name: "b", Flows: []FlowInformation{{flows[0], Bidirectional}}, Status: FlowEnabled, QoS: gbr, Precedence: 32}}},
			"cmd.code=258; Re-Auth-Request-Type=0; Charging-Rule-Name=61,62; Flow-Direction=3; Flow-Status=2; Precedence=32; Guaranteed-Bitrate-UL=3; Guaranteed-Bitrate-DL=4",
		},
		{&GxRAA{}, "cmd.code=258"},
		{
			&AAR{
				UE: UEAt(netip.MustParseAddr("2001:db8::2")), Type: RxUpdate, Service: "u", MCPTTIdentifier: "m", Priority: 8, Actions: []SpecificAction{ReleaseOfBearer},
				Media: []MediaComponent{{Number: 1, Type: MediaApplication, RS: 5, RR: 6, Status: FlowRemoved, SubComponents: []MediaSubComponent{{Number: 2, Flows: flows, Usage: UsageRTCP}}}},
			},
			"cmd.code=265; applicationId=16777236; Rx-Request-Type=1; AF-Application-Identifier=75; MCPTT-Identifier=6d; Reservation-Priority=8; Specific-Action=4; " +
				"Media-Component-Number=1; Media-Type=3; RS-Bandwidth=5; RR-Bandwidth=6; Flow-Status=4; Flow-Number=2; Flow-Usage=1; framed_ipv6_prefix_ipv6=2001:db8::2; " +
				"Flow-Description=permit out 17 from 198.51.100.20 5000 to 10.0.0.2 4000,permit in 17 from 10.0.0.2 4000 to 198.51.100.20 5000",
		},
		{&AAA{}, "cmd.code=265"}, {&RxRAR{Actions: []SpecificAction{FailedResourcesAllocation}}, "Specific-Action=9"}, {&RxRAA{}, "applicationId=16777236"},
		{&STR{}, "cmd.code=275; Termination-Cause=1"}, {&STA{}, "cmd.code=275"}, {&ASR{}, "cmd.code=274; Abort-Cause=0"}, {&ASA{}, "cmd.code=274"},
	}
}

func envelop(body Body) *Message {
	m := &Message{HopByHop: 1, EndToEnd: 2, Session: "s", Origin: InRealm("a", "test"), Body: body}
	if m.Command, m.Request = body.Command(); !m.Request {
		m.Result = Success
	} else if m.Command.Application != Base {
		m.Destination = InRealm("b", "test")
	}
	return m
}

func TestRoundTrip(t *testing.T) {
	if len(examples()) != 2*len(commands) {
		t.Errorf("%d examples for %d commands", len(examples()), len(commands))
	}
	for _, e := range examples() {
		m := envelop(e.body)
		if got, err := Decode(m.Encode()); err != nil || !reflect.DeepEqual(got, m) {
			t.Errorf("%+v comes back as %+v, %v", m.Body, got.Body, err)
		}
	}
}

func TestFaults(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func([]byte) []byte
		want  string
	}{
		"version":    {func(b []byte) []byte { b[0] = 2; return b }, "unsupported version (5011)"},
		"cut short":  {func(b []byte) []byte { return b[:len(b)-4] }, "invalid message length (5015)"},
		"error bit":  {func(b []byte) []byte { b[4] |= flagError; return b }, "invalid header bits (3008)"},
		"command":    {func(b []byte) []byte { b[7]++; return b }, "command unsupported (3001)"},
		"AVP length": {func(b []byte) []byte { b[headerLength+6] = 1; return b }, "invalid AVP length (5014): AVP 263"},
		"AVP value":  {func(b []byte) []byte { b[len(b)-1] = 'x'; return b }, "invalid AVP value (5004): AVP 1"},
		"AVP absent": {func(b []byte) []byte { binary.BigEndian.PutUint32(b[len(b)-16:], 9999); return b }, "missing AVP (5005): AVP 1"},
	} {
		m, err := Decode(c.spoil(envelop(&PUR{IMSI: "00101001"}).Encode()))
		if _, ok := errors.AsType[*Error](err); !ok || m.HopByHop != 1 || err.Error() != c.want {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
}

func TestFlows(t *testing.T) {
	for _, text := range []string{"permit in ip from any to any", "permit out 6 from 10.0.0.0/8 1-9 to 2001:db8::1 80"} {
		if f, err := parseFlow(text); err != nil || f.String() != text {
			t.Errorf("%q comes back as %q, %v", text, f, err)
		}
	}
	for _, text := range []string{
		"", "deny in ip from any to any", "permit in 256 from any to any", "permit in ip from any to", "permit in ip from host to any",
		"permit in ip from any 9-1 to any", "permit in ip from any 1,2 to any", "permit in ip from any to any 80 established",
	} {
		if f, err := parseFlow(text); err == nil {
			t.Errorf("%q reads as %q", text, f)
		}
	}
}

func TestTriggerPoint(t *testing.T) {
	conditions := []Condition{{Method: "A", Groups: []int{0}}, {Method: "B", Groups: []int{0}}, {Method: "C", Groups: []int{1}, Negated: true}}
	for met, want := range map[string][2]bool{ // (A and B) or not C; (A or B) and not C
		"": {true, false}, "A": {true, true}, "AC": {false, false}, "ABC": {true, false},
	} {
		for i, cnf := range []Flag{false, true} {
			trigger := TriggerPoint{CNF: cnf, Conditions: conditions}
			if got := trigger.Holds(func(c Condition) bool { return strings.Contains(met, c.Method) }); got != want[i] {
				t.Errorf("CNF %v with %q: got %v", cnf, met, got)
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, e := range examples() {
		f.Add(envelop(e.body).Encode())
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		m, err := Decode(b)
		if err != nil {
			return
		}
		if again, _ := Decode(m.Encode()); again.Command != m.Command || again.Session != m.Session {
			t.Errorf("%+v comes back as %+v", m, again)
		}
	})
}
