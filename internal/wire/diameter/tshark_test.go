package diameter

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
)

func TestTsharkReadsWhatIsEncoded(t *testing.T) {
	var frames []trace.Frame
	var wants []testenv.Row
	fields := []string{"diameter.avp.code.unknown"}
	expect := func(m *Message, want string) {
		row := testenv.Row{"diameter.avp.code.unknown": nil}
		for pair := range strings.SplitSeq(want, "; ") {
			name, values, _ := strings.Cut(pair, "=")
			row["diameter."+name], fields = strings.Split(values, ","), append(fields, "diameter."+name)
		}
		frames, wants = append(frames, trace.Frame{Protocol: trace.Diameter, Data: m.Encode()}), append(wants, row)
	}
	for _, e := range examples() {
		expect(envelop(e.body), e.want)
	}
	request := envelop(&PUR{})
	expect(request.Answer(request.Origin, UserUnknown, nil), "flags=0x40; Experimental-Result-Code=5001")
	refusal := request.Answer(request.Origin, CommandUnsupported, nil)
	refusal.Reason = "why"
	expect(refusal, "flags=0x60; Result-Code=3001; Error-Message=why")

	slices.Sort(fields)
	for i, row := range testenv.Dissect(t, frames, slices.Compact(fields)...) {
		for field, want := range wants[i] {
			if !slices.Equal(row[field], want) {
				t.Errorf("frame %d: tshark reads %s as %q, want %q", i+1, field, row[field], want)
			}
		}
	}
}

// The values of a captured message are checked by encoding it again: tshark must
// read the same in both.
func TestCapturesSurviveDecoding(t *testing.T) {
	fields := strings.Fields(`cmd.code flags.request hopbyhopid Session-Id Origin-Host Result-Code Experimental-Result-Code User-Name
		Public-Identity Server-Name RAND XRES AUTN KASME 3GPP-SIP-Authenticate Integrity-Key Cx-User-Data Service-Selection PDN-Type
		QoS-Class-Identifier Priority-Level Max-Requested-Bandwidth-UL Guaranteed-Bitrate-DL Framed-IP-Address Flow-Description
		Flow-Direction Flow-Status Media-Type Charging-Rule-Name CC-Request-Type Called-Station-Id`)
	for i := range fields {
		fields[i] = "diameter." + fields[i]
	}
	var originals []testenv.Row
	var frames []trace.Frame
	for _, capture := range testenv.Captures(t) {
		originals = append(originals, testenv.Fields(t, capture, "diameter", fields...)...)
		for _, b := range rawMessages(t, capture) {
			m, err := Decode(b)
			if err != nil {
				t.Fatalf("%.40x: %v", b, err)
			}
			if saa, ok := m.Body.(*SAA); ok {
				if s, err := ParseIMSSubscription(saa.UserData); err != nil || s.PrivateID != saa.PrivateID || len(s.Profiles[0].Identities) == 0 {
					t.Errorf("user data reads as %+v, %v", s, err)
				}
			}
			frames = append(frames, trace.Frame{Protocol: trace.Diameter, Data: m.Encode()})
		}
	}
	for i, row := range testenv.Dissect(t, frames, fields...) {
		for _, field := range fields {
			if got, want := fmt.Sprint(slices.Sorted(slices.Values(row[field]))), fmt.Sprint(slices.Sorted(slices.Values(originals[i][field]))); got != want {
				t.Errorf("command %s: %s is %s, was %s", row.First(fields[0]), field, got, want)
			}
		}
	}
}

func rawMessages(t *testing.T, capture string) (messages [][]byte) {
	t.Helper()
	var frames []struct {
		Source struct {
			Layers struct {
				Raw []any `json:"diameter_raw"` // the octets in hexadecimal, then numbers
			}
		} `json:"_source"`
	}
	out := testenv.Run(t, "tshark", "-n", "-r", capture, "-Y", "diameter", "-T", "jsonraw", "-j", "diameter")
	if err := json.Unmarshal(out, &frames); err != nil || len(frames) == 0 {
		t.Fatalf("%d frames, %v", len(frames), err)
	}
	for _, f := range frames {
		b, _ := hex.DecodeString(fmt.Sprint(f.Source.Layers.Raw[0]))
		messages = append(messages, b)
	}
	return messages
}
