package content

import (
	"bytes"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// message is a SIP, HTTP or floor control message to or from the UE under test.
// The methods that look for an earlier message accept and return nil for none.
type message struct {
	index    int
	frame    trace.Frame
	fromUE   bool
	previous *message
	caller   string // the node of the other UE that had last sent an INVITE

	// method is that of a request, or the name of a floor control message.
	method   string
	status   int
	wantsAck bool
	sip      *sipmsg.Message
	body     []byte
	root     *element
	// deciphered is filled in when the body is opened.
	deciphered []string
}

// message returns the message in a frame, or nil if the frame has none of this UE.
func (c *Checker) message(frames []trace.Frame, index int) *message {
	for ; c.read <= index && c.read < len(frames); c.read++ {
		c.record(c.read, frames[c.read])
	}
	return c.messages[index]
}

func (c *Checker) record(index int, f trace.Frame) {
	if !f.Clear {
		return
	}
	ue := bus.UEName(c.user.Name)
	if f.From != ue && f.To != ue {
		if f.Interface == trace.Gm && f.To == bus.PCSCF && bytes.HasPrefix(f.Data, []byte("INVITE ")) {
			c.caller = f.From
		}
		return
	}
	m := &message{index: index, frame: f, fromUE: f.From == ue, previous: c.last, caller: c.caller, root: &element{name: "message"}}
	switch f.Protocol {
	case trace.SIP:
		readSIP(m, func(body *element, parts []sipmsg.Part) { c.scene(m, nil).readParts(body, parts) })
	case trace.HTTP:
		readHTTP(m, func(body *element) { c.scene(m, nil).readHTTPBody(body) })
	case trace.MSRP:
		c.readMSRP(m)
	case trace.RTCP:
		readFloor(m)
	default:
		return
	}
	c.messages[index], c.last = m, m
}

func (m *message) find(path string) *element {
	if m == nil {
		return nil
	}
	return m.root.find(path)
}

func (m *message) get(path string) string { return m.find(path).get("") }

// latest returns the nearest message before m that passes the first test that
// any passes. Later tests are looser, so that a message with a wrong identifier
// is still held against the one that it was meant to follow.
func (m *message) latest(tests ...func(*message) bool) *message {
	if m == nil {
		return nil
	}
	for _, test := range tests {
		for earlier := m.previous; earlier != nil; earlier = earlier.previous {
			if test(earlier) {
				return earlier
			}
		}
	}
	return nil
}

// shares reports whether two messages have the same values at the paths.
func (m *message) shares(other *message, paths ...string) bool {
	return !slices.ContainsFunc(paths, func(path string) bool { return m.get(path) != other.get(path) })
}

const topBranch = "Via/via-parm/via-branch"

// request returns the message that m answers or acknowledges.
func (m *message) request() *message {
	if m == nil || m.status == 0 && m.method != "Floor Ack" && m.method != transmissionAckName {
		return nil
	}
	asks := func(r *message) bool {
		return r.frame.Protocol == m.frame.Protocol && r.fromUE != m.fromUE && r.method != "" && r.method != "ACK"
	}
	switch m.frame.Protocol {
	case trace.RTCP:
		return m.latest(func(r *message) bool { return asks(r) && r.wantsAck })
	case trace.MSRP:
		return m.latest(func(r *message) bool { return asks(r) && m.shares(r, "Transaction Identifier") }, asks)
	case trace.HTTP:
		return m.latest(func(r *message) bool { return asks(r) && r.frame.Source == m.frame.Destination })
	}
	return m.latest(
		func(r *message) bool { return asks(r) && m.shares(r, topBranch, "CSeq/method") },
		func(r *message) bool { return asks(r) && m.shares(r, "Call-ID", "CSeq") },
		func(r *message) bool { return asks(r) && m.shares(r, topBranch) },
	)
}

// initial returns the INVITE or SUBSCRIBE that created the dialog of m.
func (m *message) initial() *message {
	if m.sip == nil {
		return nil
	}
	creates := func(r *message) bool {
		return (r.method == "INVITE" || r.method == "SUBSCRIBE") && r.find("To/tag") == nil
	}
	if creates(m) {
		return m
	}
	tests := []func(*message) bool{func(r *message) bool { return creates(r) && m.shares(r, "Call-ID") }}
	if m.find("To/tag") != nil {
		tests = append(tests, func(r *message) bool {
			return creates(r) && slices.Contains([]string{m.get("From/tag"), m.get("To/tag")}, r.get("From/tag"))
		})
	}
	return m.latest(tests...)
}

// accepted returns the 2xx response that established the dialog of m.
func (m *message) accepted() *message {
	initial := m.initial()
	return m.latest(func(r *message) bool {
		return initial != nil && r.sip != nil && r.status/100 == 2 && r.fromUE != initial.fromUE && r.shares(initial, "Call-ID", "CSeq")
	})
}

// priorRequest returns the last request from the sender of m with its Call-ID,
// leaving out ACKs and retransmissions of m.
func (m *message) priorRequest() *message {
	return m.latest(func(r *message) bool {
		return r.sip != nil && r.method != "" && r.method != "ACK" && r.fromUE == m.fromUE &&
			m.shares(r, "Call-ID") && !m.shares(r, topBranch)
	})
}

func (m *message) lastRequest(method string) *message {
	return m.latest(func(r *message) bool { return r.method == method })
}

func (m *message) lastRegisterResponse(status int) *message {
	return m.latest(func(r *message) bool { return r.status == status && r.get("CSeq/method") == "REGISTER" })
}

// lastFloorMessage returns the latest of the named messages in the call of m.
func (m *message) lastFloorMessage(names ...string) *message {
	found := m.latest(func(r *message) bool {
		return r.method == "INVITE" && r.find("To/tag") == nil || slices.Contains(names, r.method) && r.frame.Source == m.frame.Source
	})
	if found == nil || found.method == "INVITE" {
		return nil
	}
	return found
}

// lastHTTP returns the latest HTTP request or response that has an element.
func (m *message) lastHTTP(path string) *message {
	return m.latest(func(r *message) bool { return r.frame.Protocol == trace.HTTP && r.find(path) != nil })
}

// lookUp resolves a reference: the name of a message, a colon, and a path.
func (s *scene) lookUp(reference string) *element {
	source, path, _ := strings.Cut(reference, ":")
	return s.source(source).find(path)
}

func (s *scene) source(name string) *element {
	m := s.message
	switch name {
	case "this":
		return m.root
	case "top":
		return s.top
	case "request":
		return m.request().find("")
	case "offer":
		return m.request().find("Message-body/sdp")
	case "initial":
		return m.initial().find("")
	case "2xx":
		return m.accepted().find("")
	case "REGISTER":
		return m.lastRequest(name).find("")
	case "401":
		return m.lastRegisterResponse(401).find("")
	case "registered":
		return m.lastRegisterResponse(200).find("")
	case "Floor Idle":
		return m.lastFloorMessage(name).find("")
	case "Authentication Request":
		request := m.latest(s.checker.isFor(auth))
		if request != nil && request.method == "POST" {
			return request.find("Message-body")
		}
		return request.find("Request-Line/Request-URI/query")
	case "Authentication Response":
		return m.lastHTTP("Location/query").find("Location/query")
	case "Token Response":
		return m.latest(s.checker.answers(token)).find("Message-body")
	case "KMS Certificate":
		return kmsMessage(m.latest(s.checker.answers(kmsInit))).find("KmsMessage/KmsInit/KmsCertificate")
	}
	if e, ok := m.callSource(name); ok {
		return e
	}
	panic("content: a table refers to the unknown message " + name)
}
