package s1ap

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"net/netip"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
)

// compared lists the fields in which tshark and the codec have to agree. The
// spellings of one field are joined by "|".
var compared = strings.Fields(`
	MME_UE_S1AP_ID ENB_UE_S1AP_ID NAS_PDU|nAS_PDU PLMNidentity|pLMNidentity|pLMN_Identity tAC CellIdentity
	macroENB_ID|homeENB_ID|short_macroENB_ID|long_macroENB_ID ENBname|MMEname PagingDRX TimeToWait
	MME_Group_ID|mME_Group_ID MME_Code|mME_Code|mMEC m_TMSI RelativeMMECapacity RRC_Establishment_Cause
	radioNetwork transport nas protocol misc iE_ID iECriticality typeOfError triggeringMessage procedureCriticality
	uEaggregateMaximumBitRateDL uEaggregateMaximumBitRateUL e_RAB_ID qCI priorityLevel
	pre_emptionCapability pre_emptionVulnerability e_RAB_MaximumBitrateDL e_RAB_MaximumBitrateUL
	e_RAB_GuaranteedBitrateDL e_RAB_GuaranteedBitrateUL 
	transportLayerAddress|dL_transportLayerAddress|uL_TransportLayerAddress gTP_TEID|dL_gTP_TEID|uL_GTP_TEID
	encryptionAlgorithms integrityProtectionAlgorithms SecurityKey|nextHopParameter UERadioCapability
	UEIdentityIndexValue CNDomain PagingPriority nextHopChainingCount Direct_Forwarding_Path_Availability
	cell_Size time_UE_StayedInCell pDCP_SN hFN`)

func tsharkFields() []string {
	var names []string
	for name := range strings.SplitSeq(strings.Join(compared, "|"), "|") {
		names = append(names, "s1ap."+name)
	}
	return names
}

// view holds values as tshark prints them, under a field's first spelling.
type view map[string][]string

func (v view) add(name string, value any) { v[name] = append(v[name], fmt.Sprint(value)) }
func (v view) number(name string, n any)  { v.add(name, fmt.Sprintf("%d", n)) }
func (v view) hex(name string, b any)     { v.add(name, fmt.Sprintf("%x", b)) }

func (v view) flag(name string, on bool) {
	v.add(name, map[bool]int{true: 1}[on])
}

func (v view) sorted() view {
	for name, values := range v {
		if slices.Sort(values); strings.HasSuffix(name, "S1AP_ID") {
			v[name] = slices.Compact(values) // tshark adds hidden copies
		}
	}
	return v
}

func viewOfRow(row testenv.Row) view {
	v := view{}
	for _, spellings := range compared {
		names := strings.Split(spellings, "|")
		for _, name := range names {
			for _, value := range row["s1ap."+name] {
				v.add(names[0], value)
			}
		}
	}
	return v.sorted()
}

func viewOfMessages(messages ...Message) view {
	v := view{}
	v.walk("", reflect.ValueOf(messages))
	for _, m := range messages {
		v.walkContainer(m)
	}
	return v.sorted()
}

// walkContainer adds what the samples have in the container of such a message.
func (v view) walkContainer(m Message) {
	switch m.(type) {
	case *HandoverRequired, *HandoverRequest:
		v.walk("", reflect.ValueOf(sampleToTarget))
	case *ENBStatusTransfer, *MMEStatusTransfer:
		v.walk("", reflect.ValueOf(sampleStatus))
	case *ENBConfigurationTransfer, *MMEConfigurationTransfer:
		area := ident.TAI{PLMN: sampleCell.PLMN, TAC: 99}
		v.walk("", reflect.ValueOf([]Target{{GlobalENBID{area.PLMN, MacroENB, 102}, area}, {GlobalENBID{area.PLMN, MacroENB, 101}, area}}))
	}
}

// walk adds every value under x, which is in a struct field of that name.
func (v view) walk(name string, x reflect.Value) {
	if x.Kind() != reflect.Pointer && (v.addByType(x.Interface()) || v.addByName(name, x)) {
		return
	}
	switch x.Kind() {
	case reflect.Pointer, reflect.Interface:
		if !x.IsNil() {
			v.walk(name, x.Elem())
		}
	case reflect.Slice:
		for i := range x.Len() {
			v.walk(name+"[]", x.Index(i))
		}
	case reflect.Struct:
		for field, value := range x.Fields() {
			v.walk(field.Name, value)
		}
	}
}

func (v view) addByName(name string, x reflect.Value) bool {
	numbers := map[string]string{
		"Group": "MME_Group_ID", "Groups[]": "MME_Group_ID", "Code": "MME_Code", "Codes[]": "MME_Code", "MMECode": "MME_Code",
		"MMEID": "MME_UE_S1AP_ID", "ENBID": "ENB_UE_S1AP_ID", "TAC": "tAC", "MTMSI": "m_TMSI",
		"RelativeCapacity": "RelativeMMECapacity", "TimeToWait": "TimeToWait", "Priority": "PagingPriority",
		"NCC": "nextHopChainingCount", "Size": "cell_Size", "Seconds": "time_UE_StayedInCell",
		"Trigger": "triggeringMessage", "Criticality": "procedureCriticality",
	}
	octets := map[string]string{
		"NAS": "NAS_PDU", "RadioCapability": "UERadioCapability", "Key": "SecurityKey", "NH": "SecurityKey",
	}
	switch {
	case numbers[name] != "":
		v.add(numbers[name], x.Uint())
	case octets[name] != "" && x.Len() > 0:
		v.hex(octets[name], x.Interface())
	case name == "Name" && x.Len() > 0:
		v.add("ENBname", x)
	case name == "IdentityIndex":
		v.add("UEIdentityIndexValue", fmt.Sprintf("%04x", x.Uint()<<6))
	case name == "DirectPath" && x.Bool():
		v.add("Direct_Forwarding_Path_Availability", 0)
	case name == "CSDomain":
		v.flag("CNDomain", x.Bool())
	default:
		return false
	}
	return true
}

func (v view) addByType(x any) bool {
	switch x := x.(type) {
	case ident.PLMN:
		d := x.MCC + fmt.Sprintf("%3s", x.MNC)
		v.add("PLMNidentity", strings.ReplaceAll(string([]byte{d[1], d[0], d[3], d[2], d[5], d[4]}), " ", "f"))
	case ident.ECI:
		v.add("CellIdentity", fmt.Sprintf("0x%08x", uint32(x)))
	case ident.EBI:
		v.number("e_RAB_ID", x)
	case ident.TEID:
		v.add("gTP_TEID", fmt.Sprintf("%08x", uint32(x)))
	case netip.Addr:
		v.hex("transportLayerAddress", x.AsSlice())
	case ident.BitRates:
		v.rates("uEaggregateMaximumBitRate", x)
	case ident.BearerQoS:
		v.qos(x)
	case GlobalENBID:
		v.addByType(x.PLMN)
		width := []int{20, 28, 18, 21}[x.Kind]
		size := (width + 7) / 8
		v.add("macroENB_ID", fmt.Sprintf("%0*x", 2*size, x.ID<<(8*size-width)))
	case Tunnel:
		return !x.Address.IsValid()
	case BearerCounts:
		v.addByType(x.ID)
		for _, count := range []uint32{x.Uplink, x.Downlink} {
			v.number("pDCP_SN", count%4096)
			v.number("hFN", count/4096)
		}
	case PagingID:
		if x.IMSI == "" {
			v.walk("", reflect.ValueOf(x.STMSI))
		}
	case PagingDRX:
		v.number("PagingDRX", x)
	case EstablishmentCause:
		v.number("RRC_Establishment_Cause", x)
	case Cause:
		v.number([]string{"radioNetwork", "transport", "nas", "protocol", "misc"}[x>>8], uint8(x))
	case SecurityCapabilities:
		v.add("encryptionAlgorithms", fmt.Sprintf("%04x", x.Encryption))
		v.add("integrityProtectionAlgorithms", fmt.Sprintf("%04x", x.Integrity))
	case IEDiagnostic:
		v.number("iE_ID", x.ID)
		v.number("iECriticality", x.Criticality)
		v.flag("typeOfError", x.Missing)
	default:
		return false
	}
	return true
}

func (v view) qos(q ident.BearerQoS) {
	v.number("qCI", q.QCI)
	v.number("priorityLevel", q.ARP.Level)
	v.flag("pre_emptionCapability", q.ARP.MayPreempt)
	v.flag("pre_emptionVulnerability", q.ARP.Preemptable)
	if q.QCI.GBR() {
		v.rates("e_RAB_MaximumBitrate", q.MBR)
		v.rates("e_RAB_GuaranteedBitrate", q.GBR)
	}
}

func (v view) rates(name string, r ident.BitRates) {
	v.number(name+"DL", r.Downlink)
	v.number(name+"UL", r.Uplink)
}

// capturedPDUs returns the S1AP PDUs of each frame that has any.
func capturedPDUs(t *testing.T, capture string) (frames [][][]byte) {
	t.Helper()
	text := testenv.Run(t, "tshark", "-n", "-r", capture, "-Y", "s1ap", "-T", "json", "-x", "-j", "s1ap")
	raw := regexp.MustCompile(`"s1ap_raw": \[\s*"(\w+)"`)
	for _, frame := range bytes.Split(text, []byte(`"_source"`))[1:] {
		var pdus [][]byte
		for _, match := range raw.FindAllSubmatch(frame, -1) {
			pdu, err := hex.DecodeString(string(match[1]))
			if err != nil {
				t.Fatal(err)
			}
			pdus = append(pdus, pdu)
		}
		frames = append(frames, pdus)
	}
	return frames
}

func TestCapturedMessagesDecodeAsInTshark(t *testing.T) {
	var total, identical int
	for _, capture := range testenv.Captures(t) {
		rows := testenv.Fields(t, capture, "s1ap", tsharkFields()...)
		for i, pdus := range capturedPDUs(t, capture) {
			var messages []Message
			for _, pdu := range pdus {
				m, err := Decode(pdu)
				if err != nil {
					t.Fatalf("%x: %v", pdu, err)
				}
				messages = append(messages, m)
				total++
				if bytes.Equal(mustEncode(t, m), pdu) {
					identical++
				}
			}
			if diff := cmp.Diff(viewOfRow(rows[i]), viewOfMessages(messages...)); diff != "" {
				t.Errorf("%s, S1AP frame %d (-tshark +decoded):\n%s", capture, i+1, diff)
			}
		}
	}
	// One has a Masked IMEISV, which is skipped.
	if total < 30 || identical < total-1 {
		t.Errorf("%d of %d messages were encoded again to the same bytes", identical, total)
	}
	t.Logf("%d messages, %d encoded again to the same bytes", total, identical)
}

func TestTsharkReadsWhatIsEncoded(t *testing.T) {
	messages := samples()
	var frames []trace.Frame
	for _, m := range messages {
		frames = append(frames, trace.Frame{Protocol: trace.S1AP, Data: mustEncode(t, m)})
	}
	rows := testenv.Dissect(t, frames, append(tsharkFields(), "_ws.col.Info", "e212.imsi", "e212.mnc")...)
	for i, m := range messages {
		if diff := cmp.Diff(viewOfRow(rows[i]), viewOfMessages(m)); diff != "" {
			t.Errorf("%s (-tshark +encoded):\n%s", Name(m), diff)
		}
		if info := rows[i].First("_ws.col.Info"); !strings.HasPrefix(info, Name(m)) {
			t.Errorf("tshark calls %s %q", Name(m), info)
		}
		if p, ok := m.(*Paging); ok && string(p.Identity.IMSI) != rows[i].First("e212.imsi") {
			t.Errorf("tshark reads IMSI %q as %q", p.Identity.IMSI, rows[i].First("e212.imsi"))
		}
	}
	if mncs := rows[0]["e212.mnc"]; !slices.Contains(mncs, "410") {
		t.Errorf("tshark reads the MNCs as %v, want 410 among them", mncs)
	}
}
