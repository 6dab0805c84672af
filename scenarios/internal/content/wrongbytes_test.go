package content

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/trace"
)

// with returns the frames up to one whose bytes are replaced.
func (r run) with(index int, data []byte) []trace.Frame {
	frames := slices.Clone(r.frames[:index+1])
	frames[index].Data = data
	return frames
}

var contentLengthField = regexp.MustCompile(`Content-Length: \d+`)

// edit returns data with the first match of a pattern replaced, and a true Content-Length.
func edit(t *testing.T, data []byte, pattern, replacement string) []byte {
	t.Helper()
	re := regexp.MustCompile("(?s)" + pattern)
	match := re.FindSubmatchIndex(data)
	if match == nil {
		t.Fatalf("no %s in\n%s", pattern, data)
	}
	data = slices.Concat(data[:match[0]], re.Expand(nil, []byte(replacement), data, match), data[match[1]:])
	head, body, isText := bytes.Cut(data, []byte("\r\n\r\n"))
	if !isText {
		return data
	}
	return slices.Concat(contentLengthField.ReplaceAll(head, []byte("Content-Length: "+strconv.Itoa(len(body)))), []byte("\r\n\r\n"), body)
}

// TestWrongBytes changes real messages on the wire, which also puts the readers
// and each cryptographic check to the test.
func TestWrongBytes(t *testing.T) {
	// Eight characters of base64 or hex change places, which keeps their coding valid.
	const shuffle, shuffled = `([^<"]{4})([^<"]{4})`, "${1}${3}${2}"
	standard, other := play(t, variants[0]), play(t, variants[1])
	for _, test := range []struct {
		run                  run
		rule                 string
		pattern, replacement string
		table, element       string // no table: the change is harmless
	}{
		{standard, "InviteFromUE", `branch=z9hG4bK`, "branch=", "5.5.2.5.1-1", "Via/via-parm/via-branch"},
		{standard, "InviteFromUE", `(Security-Verify: [^\r]*spi-c=)`, "${1}1", "5.5.2.5.1-1", "Security-Verify"},
		{standard, "InviteFromUE", `AMR-WB/16000`, "AMR-WB/8000", "5.5.3.1.1-1", "Media description[1]/a=rtpmap/clock rate"},
		{standard, "InviteFromUE", `(i=speech\r\n)`, "${1}a=ssrc:1 cname:x\r\na=ssrc:2 cname:x\r\n", "5.5.3.1.1-1", "Media description[1]/a=ssrc/ssrc-id"},
		{standard, "InviteFromUE", `prearranged`, "chat", "5.5.3.2.1-1", "mcpttinfo/mcptt-Params/session-type"},
		{standard, "InviteFromUE", `prearranged`, "chat", "5.5.13.1-1", signatureCheck},
		{standard, "InviteFromUE", `(<SignatureValue>)` + shuffle, shuffled, "5.5.13.1-1", signatureCheck},
		{standard, "InviteFromUE", `(<CipherValue>)` + shuffle, shuffled, "5.5.13.2-1", "mcpttinfo/mcptt-Params/mcptt-request-uri/EncryptedData/CipherData/CipherValue"},
		{standard, "InviteFromUE", `</mcpttinfo>`, "", "5.5.2.5.1-1", "Message-body/vnd.3gpp.mcptt-info+xml"},
		{standard, "InviteFromUE", `\r\nVia:`, "\r\nv:", "", ""},
		{standard, "InviteFromUE", `;require;explicit`, ";explicit;require", "", ""},
		{standard, "InviteFromUE", `SIP/2.0\r\n`, "SIP/3.0\r\n", "5.5.2.5.1-1", "message"},
		{standard, "InviteFromSS", `(<SignatureValue>)` + shuffle, shuffled, "5.5.13.1-2", signatureCheck},
		{standard, "InviteOKFromUE", `200 OK`, "486 Busy Here", "5.5.2.17.1.1-1", "Status-Line/Status-Code"},
		{standard, "InviteOKFromUE", `Call-ID: `, "Call-ID: x", "5.5.2.17.1.1-1", "Call-ID"},
		{standard, "ByeOKFromUE", `branch=z9hG4bK`, "branch=z9hG4bKx", "5.5.2.17.1.1-1", "Via"},
		{standard, "ByeFromUE", `Call-ID: `, "Call-ID: x", "5.5.2.2.1-1", "Call-ID"},
		{standard, "ByeFromUE", `CSeq: `, "CSeq: 1", "5.5.2.2.1-1", "CSeq/value"},
		{standard, "Unauthorized", `(nonce=")` + shuffle, shuffled, "5.5.2.19.7-1", "WWW-Authenticate/nonce"},
		{standard, "RegisterWithToken", `(response=")` + shuffle, shuffled, "5.5.2.13-1", "Authorization/response"},
		{standard, "RegisterWithToken", `mcptt-participating(@[^\r]{0,30}kms\.)`, "mcptt-participatinG$1", "5.5.9.1-1", "SIGN/S data"},
		{standard, "RegisterWithToken", `mcptt-participating(@[^\r]{0,30}kms\.)`, "mcptt-participatinG$1", "5.5.9.1-1", "IDRr/ID data"},
		{standard, "NotifyKey", `(<CipherValue>)` + shuffle, shuffled, "5.5.13.2-2", "xcap-diff/EncryptedData/CipherData/CipherValue"},
		{standard, "GetUEConfig", `Cache-Control: no-cache`, "Pragma: no-cache", "5.5.4.2-1", "Cache-Control"},
		{standard, "GetUEConfig", `Bearer `, "Bearer x", "5.5.4.2-1", "Authorization/b64token"},
		{standard, "GetUserProfile", `profile-49`, "profile-1", "5.5.4.2-1", "Request-Line/Request-URI/uri"},
		{standard, "GetAuthorization", `S256`, "plain", "5.5.4.10.1-1", "code_challenge_method"},
		{standard, "LoginForm", `name="user"`, `name="login"`, "5.3.2.3.2-5", "Message-body/form/input user/type"},
		{standard, "PostToken", `(code_verifier=)` + shuffle, shuffled, "5.5.4.10.3-1", "code_verifier"},
		{standard, "Tokens", `("id_token":"[^.]*\.[^.]*\.)` + shuffle, shuffled, "5.5.4.10.4-1", "id_token/Signature"},
		{standard, "KMSCertificate", `(<PubEncKey>..)` + shuffle, shuffled, "5.5.4.10.6-1", "SignedKmsResponse/KmsResponse/KmsMessage/KmsInit/KmsCertificate/PubEncKey"},
		{standard, "KMSCertificate", `(<DigestValue>)` + shuffle, shuffled, "5.5.4.10.6-1", "SignedKmsResponse/Signature/" + signatureCheck},
		{standard, "KMSKeySet", `(<CipherValue>)` + shuffle, shuffled, "5.5.4.10.8-1", "SignedKmsResponse/KmsResponse/KmsMessage/KmsKeyProv/KmsKeySet/UserDecryptKey/EncryptedKey/CipherData/CipherValue"},
		{standard, "KMSKeySet", `UserDecryptKey(.*)UserDecryptKey(.*)UserPubTokenPVT(.*)UserPubTokenPVT`, "UserPubTokenPVT${1}UserPubTokenPVT${2}UserDecryptKey${3}UserDecryptKey", "5.5.4.10.8-1", "SignedKmsResponse/KmsResponse/KmsMessage/KmsKeyProv/KmsKeySet/" + keySetCheck},
		{other, "PostKMSInit", `(<SignatureValue>)` + shuffle, shuffled, "5.5.4.10.9-1", "SignedKmsRequest/Signature/" + signatureCheck},
		{standard, "ServiceConfig", `PT30M`, "PT31M", "5.5.8.4-1", "service-configuration-info/service-configuration-params/on-network/emergency-call/private-cancel-timeout"},
		{standard, "ServiceConfig", `PT30M`, "PT1800S", "", ""},
		{standard, "FloorRequest", `MCPT`, "MCPX", "5.5.6.2-1", "name"},
		{standard, "FloorRequest", `(MCPT\x0d)\x02`, "${1}\x01", "5.5.6.2-1", "Floor Indicator"},
		{standard, "FloorAck up", `\x0c\x02\x01`, "\x0c\x02\x02", "5.5.6.11-1", "Message Type"},
	} {
		step := test.run.first(t, test.rule)
		frames := test.run.with(step.index, edit(t, test.run.frames[step.index].Data, test.pattern, test.replacement))
		checker := test.run.checker()
		if !checker.Matches(frames, step.index, step.rule) {
			t.Errorf("%s with %q for %s is no longer recognised", test.rule, test.replacement, test.pattern)
		}
		findings := checker.Check(frames, step.index, step.rule)
		named := slices.ContainsFunc(findings, func(f Finding) bool { return f.Table == test.table && f.Element == test.element })
		if test.table == "" && len(findings) > 0 || test.table != "" && !named {
			t.Errorf("%s with %q for %s: findings %v, want one on Table %s, %s", test.rule, test.replacement, test.pattern, findings, test.table, test.element)
		}
	}
}

func TestFindingReadsWell(t *testing.T) {
	r := play(t, variants[0])
	step := r.first(t, "InviteFromUE")
	frames := r.with(step.index, edit(t, r.frames[step.index].Data, `(\+g\.3gpp\.mcptt);require;explicit`, "$1"))
	findings := r.checker().Check(frames, step.index, step.rule)
	const want = "Table 5.5.2.5.1-1, Accept-Contact/+g.3gpp.mcptt: want +g.3gpp.mcptt;require;explicit, got +g.3gpp.mcptt"
	if len(findings) != 1 || findings[0].String() != want {
		t.Errorf("findings %v, want only %s", findings, want)
	}
}

// TestWithoutHistory judges each message with none before it, as in a capture
// that starts late. A row about an earlier message must then say what it lacks.
func TestWithoutHistory(t *testing.T) {
	r := play(t, variants[0])
	for _, step := range r.steps(r.checker()) {
		findings := r.checker().Check(r.frames[step.index:step.index+1], 0, step.rule)
		lacking := slices.ContainsFunc(findings, func(f Finding) bool { return strings.Contains(f.Want, "which is missing") })
		if r.frames[step.index].Protocol == trace.SIP && step.name != "InitialRegister" && !lacking {
			t.Errorf("%s alone has the findings %v", step.name, findings)
		}
	}
}

// FuzzCheck puts any bytes in the place of one message of a run.
func FuzzCheck(f *testing.F) {
	r := play(f, variants[1])
	r.frames = slices.DeleteFunc(r.frames, func(frame trace.Frame) bool {
		return !frame.Clear || frame.Protocol == trace.RTP || frame.From != "UE A" && frame.To != "UE A"
	})
	steps := r.steps(r.checker())
	for i, step := range steps {
		data := r.frames[step.index].Data
		f.Add(uint8(i), data)
		f.Add(uint8(i), data[:len(data)/2])
	}
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		step := steps[int(which)%len(steps)]
		frames, checker := r.with(step.index, data), r.checker()
		for _, rule := range allRules {
			checker.Matches(frames, step.index, rule)
		}
		checker.Deciphered(frames, step.index)
		for _, finding := range checker.Check(frames, step.index, step.rule) {
			if finding.Table == "" || finding.Element == "" || finding.Want == "" || finding.Got == "" {
				t.Errorf("an incomplete finding: %+v", finding)
			}
		}
	})
}
