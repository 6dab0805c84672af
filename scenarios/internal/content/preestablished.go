package content

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const (
	methodBye Condition = "METHOD-BYE"
	// ownCall is a Connect for a call that the user under test has made. The table
	// has User B as the inviting user, which holds only when User B calls.
	ownCall Condition = "CO"
)

// Table 5.3.3.3-1.
var (
	PreEstablish       = sipFromUE("INVITE", preEstablishInvite, nil, sdpOffer)                                 // step 8
	PreEstablishTrying = sipTrying(PreEstablish)                                                                // step 8A
	PreEstablishOK     = finalResponse("SIP 200 (OK)", preEstablishOK, PreEstablish).With(inviteRsp, sdpAnswer) // step 10
)

// Tables 5.3A.3.3-1 to 5.3A.5.3-1 and 5.3A.8.3-1. The kind of call comes from the procedure.
var (
	ReferToCall    = sipFromUE("REFER", refer, nil, inviteRefer)
	ReferToBye     = sipFromUE("REFER", refer, nil, methodBye)
	ReferOK        = finalResponse("SIP 200 (OK)", referOK, ReferToCall)
	Connect        = floorRule("Connect", connect)
	ConnectOwnCall = Connect.With(ownCall)
	Disconnect     = floorRule("Disconnect", disconnect)
	Acknowledge    = floorRule("Acknowledge", acknowledge).With(Uplink)
)

// changed is a default table with the rows of a procedure's specific message contents.
func changed(t *table, number string, rows ...row) *table {
	specific := *t
	specific.rows = slices.Clone(t.rows)
	for _, r := range rows {
		specific.rows = append(specific.rows, r.from(number))
	}
	return &specific
}

var preEstablishInvite = changed(inviteFromUE, "5.3.3.4-1",
	at("Accept", includes("application/sdp")),
	at("Answer-Mode", absent), at("Answer-Mode/value", absent),
	at("Content-Type/media-type", isToken("application/sdp")),
	group("Message-body", described("sdp", sdpFromUE, candidates(anyValue, anyValue, anyValue, number, number, "{UE address}"))),
)

var preEstablishOK = changed(okFromSS, "5.3.3.4-2",
	group("Message-body", described("sdp", sdpFromSS,
		at("a=ice-lite", empty),
		candidates(is("1234"), is("2345"), is("4321"), is("2130706431"), is("2130706430"), "{SS address}"),
	)),
)

// candidates has the rows that PRE_ESTABLISHED_SESSION adds to both SDP tables.
func candidates(rtpFoundation, videoFoundation, controlFoundation, first, second expectation, address string) row {
	candidate := func(media string, component uint64, foundation, priority expectation) row {
		return group(media+"/a=candidate["+decimal(component)+"]",
			at("foundation", foundation),
			at("component-id", is(decimal(component))),
			at("transport", isToken("UDP")),
			at("priority", priority),
			at("connection-address", isAddress(address)),
			at("port", satisfies("the port of the m= line, or for RTCP the next", func(s *scene, got string) bool {
				port, _ := s.message.root.number("Message-body/sdp/" + media + "/port")
				return got == decimal(port+component-1)
			})),
			at("cand-type", is("host")),
		)
	}
	return together(
		candidate(speech, 1, rtpFoundation, first),
		candidate(speech, 2, rtpFoundation, second),
		candidate(control, 1, controlFoundation, first).when(MCPTT),
		together(
			candidate(videoMedia, 1, videoFoundation, first),
			candidate(videoMedia, 2, videoFoundation, second),
			candidate(videoControl, 1, controlFoundation, first),
		).when(MCVideo),
	)
}

// addCandidate reads the line of RFC 5245 clause 15.1.
func addCandidate(media *element, line string) {
	e, words := media.add("a=candidate", line), strings.Fields(line)
	for i, name := range []string{"foundation", "component-id", "transport", "priority", "connection-address", "port", "typ", "cand-type"} {
		if i < len(words) {
			e.add(name, words[i])
		}
	}
}

// ofEarlier is an element that has to do with the latest message that picks chooses.
func ofEarlier(text string, picks func(*message) bool, holds func(got string, earlier *message) bool) expectation {
	return satisfies(text, func(s *scene, got string) bool { return holds(got, s.message.latest(picks)) })
}

// preEstablished picks the 200 (OK) of a pre-established session.
func preEstablished(m *message) bool {
	return !m.fromUE && m.status == 200 && m.find("Message-body/sdp/a=ice-lite") != nil
}

func isConnect(m *message) bool { return m.method == "Connect" }

var refer = &table{number: "5.5.2.12-1", rows: []row{
	initialFromUE("REFER", "{PublicServiceId}"),
	requestLine("REFER", ofEarlier("the identity of the pre-established session", preEstablished, func(got string, ok *message) bool {
		return sameURI(got, ok.get("Contact/addr-spec"))
	})),
	party("To", "{PublicServiceId}", absent),
	at("Supported", includes("norefersub")),
	at("Refer-Sub", isToken("false")),
	at("Target-Dialog/value", ofEarlier("the Call-ID of the pre-established session", preEstablished, func(got string, ok *message) bool {
		return got == ok.get("Call-ID")
	})),
	at("Require", includes("multiple-refer")),
	at("Require", includes("sec-agree", "multiple-refer")).when(secAgree),
	group("Contact", at("addr-spec/host", addressOfUE), serviceFeatures),
	at("P-Preferred-Service", is("{ICSI}")),
	at("P-Preferred-Identity/addr-spec", ifPresent(isURI("{this:From/addr-spec}"))),
	together(
		at("Refer-To/addr-spec", satisfies("the cid URL of the resource list", func(s *scene, got string) bool {
			id, isCID := strings.CutPrefix(got, "cid:")
			id, _ = url.PathUnescape(id)
			return isCID && id == strings.Trim(s.term("this:Message-body/resource-lists+xml/Content-ID"), "<>")
		})),
		group("Message-body", xmlPart("resource-lists+xml", referredList), signaturePart(signaturesFromUE)),
	).when(not(methodBye)),
	together(
		// The table has one name for the identities of the session and of its call.
		at("Refer-To/addr-spec", satisfies("the identity in the Connect, or that of the pre-established session", func(s *scene, got string) bool {
			return sameURI(got, s.message.latest(isConnect).get("MCPTT Session Identity")) || sameURI(got, s.term("this:Request-Line/Request-URI"))
		}), at("method", is("BYE"))),
		each(absent, "Content-Type", "Content-Type/media-type", "Message-body"),
	).when(methodBye),
}}

var referredList = &table{number: "5.5.3.3.1-1", service: MCPTT, rows: []row{
	document("resource-lists", "urn:ietf:params:xml:ns:resource-lists",
		maybeEncrypted,
		group("list",
			maybeEncrypted,
			each(absent, "@name", "display-name", "entry[2]"),
			group("entry", at("display-name", absent), described("@uri", referredHeaders,
				at("target", isURI("{Group_A_ID}")),
				at("target", isURI("{called user}")).when(PrivateCall),
			)),
		),
	),
}}

var referredHeaders = &table{number: "5.5.2.12-2", rows: []row{
	together(acceptICSI, acceptFeature, at("Answer-Mode", absent)).when(inAGroup),
	answerMode.when(PrivateCall),
	at("Priv-Answer-Mode", absent),
	multipartMixed,
	group("body", xmlPart(infoPart, infoFromUE), signaturePart(signaturesFromUE)),
}}

// readReferred adds to an entry's URI the header fields that extend it, if any do.
func (s *scene) readReferred(uri *element) {
	if uri == nil || s.message.method != "REFER" {
		return
	}
	target, query, _ := strings.Cut(uri.value, "?")
	uri.add("target", target)
	var m sipmsg.Message
	for field := range strings.SplitSeq(query, "&") {
		name, escaped, _ := strings.Cut(field, "=")
		value, err := url.PathUnescape(escaped)
		if uri.fail(err); name == "body" {
			m.Body = []byte(value)
		} else {
			m.Add(name, value)
		}
	}
	readHeaders(uri, m.Header)
	parts, err := m.Parts()
	body := uri.add("body", "")
	body.fail(err)
	s.readParts(body, parts)
}

// siblingParts returns the parts of the body in which the part being judged is: the
// message's, or the one in a REFER's entry.
func (s *scene) siblingParts() []*element {
	if inner := s.lookUp("this:Message-body/resource-lists+xml/resource-lists/list/entry/@uri/body"); inner != nil && slices.Contains(inner.children, s.top) {
		return inner.children
	}
	return s.lookUp("this:Message-body").children
}

var referOK = changed(okFromSS, "5.5.2.17.1.2-1", at("Refer-Sub", isToken("false")))

func callControlHeader(subtypes ...string) row {
	return together(at("Subtype", is(subtypes...)), at("name", is("MCPC")))
}

// connect has the subtype of either row: both are headed "acknowledgment required".
var connect = &table{number: "5.5.6.12-1", service: MCPTT, rows: []row{
	callControlHeader("00000", "10000"),
	at("MCPTT Session Identity", sipURI,
		at("Session Type", is("00000000")),
		at("Session Type", is("00000001")).when(PrivateCall),
		at("Session Type", is("00000011")).when(GroupCall),
		at("Session Type", is("00000100")).when(ChatGroupCall),
	),
	at("MCPTT Group Identity", is("{Group_A_ID}")),
	at("MCPTT Group Identity", absent).when(PrivateCall),
	group("Media Streams", at("Media Stream", is("1")), at("Control Channel", is("2"))),
	at("Answer State", is("1")),
	at("Inviting MCPTT User Identity", isUserB),
	at("Inviting MCPTT User Identity", is("{ID_User_A}")).when(ownCall),
	each(absent, "Warning Text", "PCK I_MESSAGE"),
	// The table has none, but the callee of a protected call has no other way to get the key.
	at("PCK I_MESSAGE", present).when(PrivateCall, mediaProtected, not(ownCall)),
}}

var disconnect = &table{number: "5.5.6.13-1", service: MCPTT, rows: []row{
	callControlHeader("00001"),
	at("Subtype", is("10001")).when(ACK),
	at("MCPTT Session Identity", ofEarlier("the identity in the Connect", isConnect, func(got string, connect *message) bool {
		return got == connect.get("MCPTT Session Identity")
	})),
	at("Reason Cause", absent),
}}

var acknowledge = &table{number: "5.5.6.14-1", service: MCPTT, rows: []row{
	callControlHeader("00010"),
	at("Reason Code", is("0")),
}}

// The messages and fields of TS 24.380 clause 8.3.
var (
	callControlMessages = map[uint8]string{0: "Connect", 1: "Disconnect", 2: "Acknowledge"}
	callControlFields   = map[floor.FieldID]floorField{
		0: {"Media Streams", 2, func(e *element, v []byte) {
			e.add("Media Stream", decimal(v[0]))
			e.add("Control Channel", decimal(v[1]))
		}},
		1:   {"MCPTT Session Identity", 0, readSessionIdentity},
		2:   {"Warning Text", 0, readText},
		3:   {"MCPTT Group Identity", 0, readText},
		4:   {"Answer State", 2, readUint16},
		5:   {"Inviting MCPTT User Identity", 0, readText},
		6:   {"Reason Code", 2, readUint16},
		7:   {"Reason Cause", 2, readUint16},
		192: {"PCK I_MESSAGE", 0, readOctets},
	}
)

func readSessionIdentity(e *element, v []byte) {
	if len(v) > 0 {
		e.value = string(v[1:])
		e.add("Session Type", fmt.Sprintf("%08b", v[0]))
	}
}
