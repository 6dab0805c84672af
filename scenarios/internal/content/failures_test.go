package content

import (
	"log/slog"
	"maps"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/ue"
)

// failure is a table of clauses 5.5.2.18 to 5.5.2.21, which no procedure has a step for.
func failure(number, code, reason string, rows ...row) *table {
	return &table{number: number, rows: []row{statusLine(code, reason), echoed, toTag, noBody, together(rows...)}}
}

var failures = map[int]*table{
	302: failure("5.5.2.18.1-1", "302", "Moved Temporarily"),
	401: unauthorized,
	// The table makes 100 the warn-code. RFC 3261 has no such code, and TS 24.379
	// clause 4.4 puts the number in the text of a 399, as Table 5.5.2.19.4-1 does.
	403: failure("5.5.2.19.1-1", "403", "Forbidden",
		at("Warning", matches(`399 and "100 function not allowed due to" a reason`, `399 \S+ "100 function not allowed due to .+"`))),
	404: failure("5.5.2.19.2-1", "404", "Not Found"),
	423: failure("5.5.2.19.3-1", "423", "Interval Too Brief"),
	480: failure("5.5.2.19.4-1", "480", "Temporarily Unavailable",
		at("Warning", matches(`399 and "110 user declined the call invitation"`, `399 \S+ "110 user declined the call invitation"`))),
	486: failure("5.5.2.19.5-1", "486", "Busy Here"),
	487: failure("5.5.2.19.8-1", "487", "Request Terminated"),
	488: failure("5.5.2.19.6-1", "488", "Not Acceptable Here"),
	500: failure("5.5.2.20.1-1", "500", "Server Internal Error"),
	606: failure("5.5.2.21.1-1", "606", "Not Acceptable"),
}

var cancelFromSS = sipFromSS("CANCEL", &table{number: "5.5.2.3-1", rows: []row{
	requestLine("CANCEL", isURI("{initial:Request-Line/Request-URI}")),
	at("Via/via-parm", is("{initial:Via/via-parm}")),
	sameParty("From", "initial:From"),
	at("To/addr-spec", isURI("{initial:To/addr-spec}")),
	at("Call-ID", is("{initial:Call-ID}")),
	cseq("CANCEL", is("{initial:CSeq/value}")),
	noBody,
}}, nil)

// One run provokes each response of clauses 5.5.2.18 to 5.5.2.21 at User A.
func TestEveryFailureCanBeProvoked(t *testing.T) {
	cfg := config.Default()
	cfg.Users[0].Deny = mcservice.Denied{mcservice.EmergencyCall}
	cfg.Users[0].MCClient.AnswerMode = "manual"
	creds, err := testCredentials()
	noError(t, err)

	// While pattern is set, it is replaced in what A sends.
	var pattern, replacement string
	spoil := func(data []byte) []byte {
		if pattern == "" {
			return data
		}
		return regexp.MustCompile(pattern).ReplaceAll(data, []byte(replacement))
	}
	l, err := lab.New(cfg, creds, lab.Options{
		Seed: 1, Log: slog.New(slog.DiscardHandler), Faults: map[string]fault.Hooks{"A": {Body: spoil, SIP: spoil}},
	})
	noError(t, err)
	defer l.Close()
	a, b, _ := switchOn(t, l, "A"), switchOn(t, l, "B"), switchOn(t, l, "C")
	group := cfg.Groups[0].IDs.MCPTT
	toA := ue.CallRequest{Users: []string{a.Config.IDs.MCPTT}}
	do := func(err error) {
		t.Helper()
		noError(t, err)
		l.Loop.RunFor(time.Second)
		pattern = ""
	}

	do(a.Call(ue.CallRequest{Group: group, Urgency: mcxml.Emergency})) // 403
	do(a.Call(ue.CallRequest{Users: []string{"sip:nobody@mc.test"}}))  // 404
	pattern, replacement = "RTP/SAVP", "RTP/AVP"
	do(a.CallGroup(group)) // 488
	pattern, replacement = `c=IN IP4 \S+`, "c=IN IP6 2001:db8::1"
	do(a.CallGroup(group)) // 606

	do(b.Call(toA))
	do(a.HangUp()) // 480
	do(b.Call(toA))
	do(b.HangUp()) // CANCEL and 487

	do(b.CallGroup(group))
	do(a.Accept())
	pattern, replacement = "Expires: 4294967295", "Expires: 5"
	do(a.WatchParticipants()) // 423
	do(l.Server.ReleaseCall(group))

	// A rejects the group's next call, and then asks for the one that it knows.
	do(b.CallGroup(group))
	do(a.HangUp())
	do(a.Rejoin()) // 302
	if got := l.Server.Participants(group); len(got) != 3 {
		t.Errorf("after the redirection, %q are in the call", got)
	}
	do(a.SetUrgency(mcxml.ImminentPeril, false))
	pattern, replacement = `CSeq: \d+ INVITE`, "CSeq: 1 INVITE"
	do(a.SetUrgency(mcxml.Normal, false)) // 500
	do(a.HangUp())

	cfg.Calls.MaxParticipants = 2
	do(a.CallGroup(group)) // 486

	checker := NewChecker(cfg, a.Config, creds)
	meets := func(name string, rules ...Rule) {
		for _, rule := range rules {
			for i := range l.Frames {
				if checker.Matches(l.Frames, i, rule) {
					for _, finding := range checker.Check(l.Frames, i, rule) {
						t.Errorf("%s: %v", name, finding)
					}
					return
				}
			}
		}
		t.Errorf("%s was not provoked; A was told %s", name, a.Told(0))
	}
	meets("CANCEL", cancelFromSS)
	for _, status := range slices.Sorted(maps.Keys(failures)) {
		var rules []Rule
		for _, request := range []Rule{InviteFromUE, InviteFromSS, InitialRegister, sipFromUE("SUBSCRIBE", subscribe, nil)} {
			rules = append(rules, response("a failure", failures[status], request, status, status))
		}
		meets(decimal(status), rules...)
	}
}
