// Package content judges what a message holds against TS 36.579-1: the default
// message contents of clause 5.5, and the specific ones of each procedure.
//
// Judging has two halves that know nothing of each other's details. A reader
// (sip.go, http.go, sdp.go, xml.go, mikey.go, floor.go) turns a frame into a
// tree of elements named as in the tables, deciphering and verifying as it goes.
// A table is a list of rows, each with the path of an element, what is expected
// of it, and the conditions under which it counts:
//
//	at("Answer-Mode/value", isToken("Auto")),
//	at("Answer-Mode/value", isToken("Manual")).when(Manual),
//	at("Call-ID", is("{initial:Call-ID}")),
//	described("Message-body/sdp", sdpFromUE),
//
// Text in braces is a term: a px_ or tsc_ parameter from the configuration, or
// an element of an earlier message (terms.go, history.go). A [Rule] is a table
// with the conditions of one step, and a way to recognise that step's message
// (rules.go).
//
// The tables hold the rows that the catalogue's procedures can reach. The
// expected values are written here, and none comes from the code that builds
// the messages.
//
// # Where the rules depart from the tables
//
// The tables describe one simulator that invents a network behind it. The SS
// here is that network, so these rows cannot hold to the letter:
//
//   - Via and Record-Route are checked at the P-CSCF and at the far end, but the
//     hops between are the real ones, and Max-Forwards may count them.
//   - Values that the tables pick at will need only be well formed: the
//     authorisation code, the refresh token, "sub", the session identity, the
//     sess-id and sess-version of SDP, IVs, and the SSRC of the RTCP header.
//   - UserKeyOffset is any offset within the period, as all users share one.
//   - A value that the configuration sets, such as a timer, must be the
//     configured one. The defaults are those of the tables.
//   - Where a table and the XML schema of its document differ, the schema counts.
package content

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/trace"
)

// Finding is one element that is not as its table says.
type Finding struct {
	Table   string // such as "5.5.2.5.1-1"
	Element string // its path in that table, such as "Via/via-parm/via-branch"
	Want    string
	Got     string
}

func (f Finding) String() string {
	return fmt.Sprintf("Table %s, %s: want %s, got %s", f.Table, f.Element, f.Want, f.Got)
}

// Rule is what one step expects of its message.
type Rule struct {
	name       string
	table      *table
	conditions []Condition
	fromUE     bool
	// recognise tells the step's message from the others in its direction.
	recognise func(*scene) bool
}

// With returns r with further conditions.
func (r Rule) With(conditions ...Condition) Rule {
	r.conditions = slices.Concat(r.conditions, conditions)
	r.fromUE = r.fromUE || slices.Contains(conditions, Uplink)
	return r
}

// Table returns the number of the message's table in clause 5.5.
func (r Rule) Table() string { return r.table.number }

// Message returns the message's name, as in a procedure's table.
func (r Rule) Message() string { return r.name }

// FromUE reports whether the UE sends the message, and not the SS.
func (r Rule) FromUE() bool { return r.fromUE }

// Checker judges the messages to and from one user's UE during one run.
//
// Its methods take the frames of the run so far, of all users, and an index
// into them. It remembers what it has read, so between calls the frames may
// only grow.
type Checker struct {
	cfg   *config.Config
	user  *config.User
	creds *credentials.Set

	messages map[int]*message // by index
	last     *message
	read     int    // the number of frames looked at
	caller   string // the node of the other UE that last sent an INVITE
	opened   map[string]delivery
}

// NewChecker returns a Checker for a user of cfg. It needs the network's
// credentials to read what the UE encrypts for the server.
func NewChecker(cfg *config.Config, user *config.User, creds *credentials.Set) *Checker {
	return &Checker{cfg: cfg, user: user, creds: creds, messages: map[int]*message{}, opened: map[string]delivery{}}
}

// Matches reports whether a frame is the kind of message that a rule is for,
// however wrong its contents. A response is known by the request that it
// answers, so a refusal matches the rule of the 200 (OK) and then fails it.
func (c *Checker) Matches(frames []trace.Frame, index int, rule Rule) bool {
	m := c.message(frames, index)
	return m != nil && m.fromUE == rule.fromUE && rule.recognise(c.scene(m, rule.conditions))
}

// Check returns all that is wrong with a frame under a rule.
func (c *Checker) Check(frames []trace.Frame, index int, rule Rule) []Finding {
	m := c.message(frames, index)
	if m == nil {
		return []Finding{{rule.Table(), "message", rule.name, "a frame that is no clear message of " + bus.UEName(c.user.Name)}}
	}
	return c.scene(m, rule.conditions).judge(rule)
}

// Request returns the index of the request that a response answers, or of the
// message that a Floor Ack acknowledges.
func (c *Checker) Request(frames []trace.Frame, index int) (int, bool) {
	if request := c.message(frames, index).request(); request != nil {
		return request.index, true
	}
	return 0, false
}

// Deciphered returns in clear each XML part of a SIP message that has encrypted
// content, under a line with its media type. It returns "" if there is none.
func (c *Checker) Deciphered(frames []trace.Frame, index int) string {
	m := c.message(frames, index)
	if m == nil || m.sip == nil {
		return ""
	}
	m.root.find("Message-body")
	return strings.Join(m.deciphered, "\n")
}

// scene is one message being read or judged.
type scene struct {
	checker    *Checker
	message    *message
	conditions []Condition
	// top is the element that the table being applied describes.
	top *element
	// visit, if set, is told of each row as it is applied.
	visit func(place, row)
}

// scene adds to the given conditions those that follow from the run and the
// configuration.
func (c *Checker) scene(m *message, given []Condition) *scene {
	s := &scene{checker: c, message: m, conditions: slices.Clone(given)}
	security, initial := c.cfg.Security, m.initial()
	for _, derived := range []struct {
		Condition
		holds bool
	}{
		{Condition(strings.ToUpper(c.user.ServiceList()[0].String())), !or(MCPTT, MCVideo, MCData).holds(s)},
		{overUDP, m.frame.Transport == trace.UDP},
		{mtCall, initial != nil && !initial.fromUE},
		{queueing, !c.user.CallClient.NoQueueing},
		{kmsRequestSecurity, c.user.Login.SignKMSRequests},
		{imsAKA, security.IMSAKA},
		{secAgree, security.IPsec},
		{xmlEncrypted, security.XMLEncryption},
		{xmlSigned, security.XMLSignature},
		{keysExchanged, security.MIKEY},
		{mediaProtected, security.SRTP},
		{kmsProtected, c.cfg.MCSecurity.KMS.Protect},
	} {
		if derived.holds {
			s.conditions = append(s.conditions, derived.Condition)
		}
	}
	return s
}

func (s *scene) judge(rule Rule) []Finding {
	root := s.message.root
	if root.fault != "" {
		return []Finding{{rule.Table(), "message", "a well-formed " + rule.name, shorten(root.fault)}}
	}
	findings := s.judgeTable(rule.table, root)
	// In another message or a refusal, everything after the start is noise.
	start := slices.IndexFunc(findings, func(f Finding) bool {
		return slices.Contains([]string{"Request-Line/Method", "Status-Line/Status-Code"}, f.Element)
	})
	if start >= 0 {
		return findings[start : start+1]
	}
	return findings
}
