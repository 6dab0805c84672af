package content

import (
	"encoding/base64"
	"slices"
	"strings"
)

// The kinds of call in Table 5.5.1-1, besides [GroupCall].
const (
	PrivateCall       Condition = "PRIVATE-CALL"
	ChatGroupCall     Condition = "CHAT-GROUP-CALL"
	BroadcastCall     Condition = "BROADCAST-CALL"
	EmergencyCall     Condition = "EMERGENCY-CALL"
	ImminentPerilCall Condition = "IMMPERIL-CALL"
	FirstToAnswer     Condition = "FIRST-TO-ANSWER"

	// Tables 5.5.2.5.1-1 and 5.5.2.16.2.1-1.
	AlertInd Condition = "ALERT_IND"
	ReInvite Condition = "re_INVITE"
	reliable Condition = "100rel"

	// EmergencyCancelled is no condition of the tables, which leave the
	// indication of a downgrade to each test case.
	EmergencyCancelled Condition = "emergency cancelled"
)

// Tables 5.3.5.3-1, 5.3.6.3-1 and 5.3.35.3-1.
var (
	ProgressFromUE         = provisional("SIP 183 (Session Progress)", progressFromUE, InviteFromSS, 183, false)
	ReliableProgressFromUE = provisional("SIP 183 (Session Progress)", progressFromUE, InviteFromSS, 183, true)
	RingingFromUE          = provisional("SIP 180 (Ringing)", ringingFromUE, InviteFromSS, 180, false)
	ReliableRingingFromUE  = provisional("SIP 180 (Ringing)", ringingFromUE, InviteFromSS, 180, true)
	PrackFromSS            = sipFromSS("PRACK", prackFromSS, nil)
	PrackOKFromUE          = sipOK(PrackFromSS)
	RingingFromSS          = provisional("SIP 180 (Ringing)", ringingFromSS, InviteFromUE, 180, false)
)

// ReInviteFromUE is step 1 of Table 5.3A.6.3-1.
var ReInviteFromUE = func() Rule {
	r := InviteFromUE.With(ReInvite)
	r.name = "SIP re-INVITE"
	return r
}()

// provisional is the rule for the responses with one status that are sent
// reliably, or for those that are not. Either sign of RFC 3262 counts.
func provisional(name string, t *table, to Rule, status int, reliably bool) Rule {
	r := response(name, t, to, status, status)
	hasStatus := r.recognise
	r.recognise = func(s *scene) bool {
		return hasStatus(s) && reliably == (s.message.sip.Has("RSeq") || s.message.sip.HasToken("Require", "100rel"))
	}
	if reliably {
		return r.With(reliable)
	}
	return r
}

// early has the rows that every 180 and 183 has.
var early = together(
	echoed, toTag,
	at("Supported", includes("norefersub")),
	together(at("Require", includes("100rel")), at("RSeq", between(1, 1<<31-1))).when(reliable),
	noBody,
)

var earlyFromUE = together(
	early,
	at("Record-Route", is("{request:Record-Route}")),
	group("Contact", contactOfUE, serviceFeatures),
	at("Content-Length", ifPresent(is("0"))),
)

var ringingFromUE = &table{number: "5.5.2.16.2.1-1", rows: []row{statusLine("180", "Ringing"), earlyFromUE}}

var sessionProgress = group("Status-Line",
	at("SIP-Version", is("SIP/2.0")), at("Status-Code", is("183")), at("Reason-Phrase", isToken("Session progress")))

var progressFromUE = &table{number: "5.5.2.16.3.1-1", rows: []row{
	sessionProgress, earlyFromUE,
	at("P-Answer-State/value", ifPresent(isToken("unconfirmed"))),
}}

var ringingFromSS = &table{number: "5.5.2.16.2.2-1", rows: []row{statusLine("180", "Ringing"), earlyFromSS}}

var earlyFromSS = together(
	early, recordRouteToUE,
	group("Contact", at("addr-spec", sipURI, at("port", absent)), serviceFeatures, at("isfocus", present)),
)

var recordRouteToUE = group("Record-Route",
	at("addr-spec[1]/lr", present),
	group("addr-spec[last]", at("host", isAddress("{P-CSCF address}")), at("port", absent), at("lr", present)),
)

var prackFromSS = &table{number: "5.5.2.10.2-1", rows: []row{
	requestLine("PRACK", isURI("{18x:Contact/addr-spec}")),
	routedFromSS("68"),
	at("Via/via-parm/via-branch", differsFrom("{initial:Via/via-parm/via-branch}")),
	sameParty("From", "initial:From"), sameParty("To", "18x:To"),
	at("Call-ID", is("{initial:Call-ID}")),
	cseq("PRACK", nextCSeq),
	at("RAck", is("{18x:RSeq} {18x:CSeq/value} {18x:CSeq/method}")),
	noBody,
}}

// The rows that the kinds of call change in the INVITE tables.
var (
	betweenUsers = or(PrivateCall, FirstToAnswer)
	inAGroup     = or(GroupCall, ChatGroupCall)

	callRowsOfUE = together(
		at("Resource-Priority", isToken("mcpttp.8")).when(EmergencyCall), // Table 5.5.8.4-1
		at("Resource-Priority", isToken("mcpttp.5")).when(ImminentPerilCall),
		at("Resource-Priority", isToken("mcpttp.7")).when(MCVideo, EmergencyCall), // Table 5.5.8.8-1
		at("Resource-Priority", isToken("mcpttp.4")).when(MCVideo, ImminentPerilCall),
		together(
			requestLine("INVITE", isURI("{peer:Contact/addr-spec}")),
			at("Route", is("{route set}")),
			inDialog(true), inDialog(false).when(mtCall),
			cseq("INVITE", nextCSeq),
			at("Answer-Mode/value", absent),
		).when(ReInvite),
	)
	callPartsOfUE = together(
		xmlPart("resource-lists+xml", calledUsers).when(betweenUsers),
		at("vnd.3gpp.{mc}-location-info+xml", absent),
		xmlPart("vnd.3gpp.{mc}-location-info+xml", locationReport).when(EmergencyCall, AlertInd),
	)
	callRowsOfSS = together(
		together(at("Answer-Mode/value", absent), at("Priv-Answer-Mode", isToken("Manual"))).when(FirstToAnswer),
		together(
			requestLine("INVITE", isURI("{peer:Contact/addr-spec}")),
			// The route set is fixed by now, so RFC 3261 leaves Record-Route to the proxies.
			optional(group("Record-Route", at("addr-spec[last]/lr", present))),
			inDialog(false), inDialog(true).when(mtCall),
			cseq("INVITE", nextCSeq),
			at("Answer-Mode/value", absent),
		).when(ReInvite),
	)
)

var sessionType = together(
	at("session-type", is("prearranged")).when(GroupCall),
	at("session-type", is("chat")).when(ChatGroupCall),
	at("session-type", is("private")).when(PrivateCall),
	at("session-type", is("first-to-answer")).when(FirstToAnswer),
	at("broadcast-ind", is("true")).when(BroadcastCall),
)

// indications has the flags of an emergency, as one side encrypts them.
func indications(encryptedData *table) row {
	flag := func(name, value string) row { return parameter(encryptedData, name, "{info}Boolean", is(value)) }
	return together(
		together(flag("emergency-ind", "true"), flag("alert-ind", "false")).when(EmergencyCall),
		flag("alert-ind", "true").when(EmergencyCall, AlertInd),
		flag("imminentperil-ind", "true").when(ImminentPerilCall),
		flag("emergency-ind", "false").when(EmergencyCancelled),
	)
}

// The rows that the kinds of call change in Tables 5.5.3.2.1-1 and 5.5.3.2.2-1.
var (
	callInfoOfUE = together(
		sessionType, indications(encryptedDataFromUE),
		fromUEWith("{info}-request-uri", "{info}URI", is("{Group_A_ID}")).when(inAGroup),
		optional(fromUEWith("{info}-request-uri", "{info}URI", is("{called user}"))).when(PrivateCall),
		optional(clientID).when(betweenUsers),
		clientID.when(or(inAGroup, EmergencyCall, ImminentPerilCall)),
	).when(inviteRefer)
	callInfoOfSS = together(
		sessionType, indications(encryptedDataFromSS),
		fromSSWith("{info}-calling-group-id", "{Group_A_ID}").when(inAGroup),
	)
)

var calledUsers = &table{number: "5.5.3.3.1-1", service: MCPTT, others: renumbered("5.5.3.3.1-2", "5.5.3.3.1-3"), rows: []row{
	document("resource-lists", "urn:ietf:params:xml:ns:resource-lists",
		maybeEncrypted,
		group("list",
			maybeEncrypted,
			each(absent, "@name", "display-name"),
			listEntry("{called user}"),
			at("entry[2]", absent).when(not(FirstToAnswer)),
			together(listEntry("{second called user}"), at("entry[3]", absent)).when(FirstToAnswer),
		),
	),
}}

// hidden is an optional element of a location report, with any content.
func hidden(name string) row {
	return optional(group(name, at("@type", is("Encrypted")).when(xmlEncrypted), encryptedContent(encryptedDataFromUE)))
}

var locationReport = &table{number: "5.5.3.4.1-1", service: MCPTT, others: renumbered("5.5.3.4.1-2", "5.5.3.4.1-3"), rows: []row{reportOfUE()}}

// reportOfUE is the document of Table 5.5.3.4.1-1, with the rows that differ.
func reportOfUE(rows ...row) row {
	return document("location-info", "urn:3gpp:ns:{mc}LocationInfo:1.0", group("Report",
		each(absent, "@ReportID", "TriggerId"),
		at("@ReportType", is("Emergency")),
		group("CurrentLocation",
			hidden("CurrentServingEcgi"), hidden("NeighbouringEcgi"), hidden("MbmsSaId"), hidden("MbsfnArea"),
			optional(group("CurrentCoordinate", each(present, "longitude", "latitude"), together(hidden("longitude[1]"), hidden("latitude[1]")))),
		),
		together(rows...),
	))
}

// The rows that the kinds of call change in the SDP tables.
var (
	// The one who answers a first-to-answer call makes its key (WITH_SECURITY).
	carriesPCK = and(mediaProtected, or(and(PrivateCall, sdpOffer), and(FirstToAnswer, sdpAnswer)))

	laterOrigin = group("o=",
		at("username", is("{previous SDP:o=/username}")),
		at("sess-id", is("{previous SDP:o=/sess-id}")),
		at("sess-version", is("{next sess-version}")),
		at("address", is("{previous SDP:o=/address}")),
	).when(exists("previous SDP:o="))

	callSDPOfUE = together(
		laterOrigin,
		together(
			described(speech+"/a=key-mgmt", pckFromUE).when(not(exists("top:a=key-mgmt"))),
			together(described("a=key-mgmt", pckFromUE), at(speech+"/a=key-mgmt", absent)).when(exists("top:a=key-mgmt")),
		).when(carriesPCK),
	)
	callSDPOfSS = together(laterOrigin, described(speech+"/a=key-mgmt", pckFromSS).when(carriesPCK))
)

// pckFromSS has the ID Type of Table 5.5.9.1-2A and not this table's 0, since the
// server passes on what the other UE has signed.
var pckFromSS = &table{number: "5.5.9.1-2", rows: []row{
	sakkeHeader("0001"),
	at("Next payload", is("Timestamp, RAND, IDRi, IDRr, IDRkmsi, IDRkmsr, SAKKE")),
	sakkeBody("PCK", "{other party}", "{ID_User_A}"),
	at("RAND/len", is("16")),
}}

var pckFromUE = &table{number: "5.5.9.1-2A", rows: []row{
	sakkeHeader("0001"),
	cryptoSession(is("0", "1")).when(MCPTT),
	cryptoSession(is("2", "3")).when(MCVideo),
	sakkeBody("PCK", "{ID_User_A}", "{other party}"),
	at("RAND/len", is("16")),
}}

// readKeyMessages has the I_MESSAGE of each key-mgmt line read when a row needs it.
func (s *scene) readKeyMessages(description *element) {
	for _, level := range append(description.all("Media description"), description) {
		for _, line := range level.all("a=key-mgmt") {
			line.open = func(e *element) {
				data, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(e.value, "mikey "))
				recipient := "ID_User_A"
				if s.message.fromUE {
					recipient = "other party"
				}
				if e.fail(err); err == nil {
					s.readMIKEY(e, data, s.term(recipient))
				}
			}
		}
	}
}

// callTerm has the values that follow from a call. Users B and C of the tables
// are the first two other members of Group A.
func (s *scene) callTerm(name string) (string, bool) {
	member := func(n int) string {
		others := slices.DeleteFunc(slices.Clone(s.checker.group().Members), func(m string) bool { return m == s.checker.user.Name })
		if n >= len(others) {
			return ""
		}
		return s.id(s.checker.cfg.User(others[n]).IDs)
	}
	switch name {
	case "called user":
		return member(0), true
	case "second called user":
		return member(1), true
	case "other party":
		if mtCall.holds(s) {
			return s.term("ID of the caller"), true
		}
		return member(0), true
	case "session identity":
		focus := s.message.latest(func(r *message) bool { return !r.fromUE && r.find("Contact/isfocus") != nil })
		return focus.get("Contact/addr-spec/user-info and host"), true
	case "next sess-version":
		version, _ := s.source("previous SDP").number("o=/sess-version")
		return decimal(version + 1), true
	}
	return "", false
}

// inCall returns the latest message before m in its dialog that passes a test.
func (m *message) inCall(test func(*message) bool) *message {
	initial := m.initial()
	return m.latest(func(r *message) bool {
		return r.sip != nil && initial != nil && r.shares(initial, "Call-ID") && test(r)
	})
}

// callSource has the earlier messages of a call that rows refer to.
func (m *message) callSource(name string) (*element, bool) {
	switch name {
	case "INVITE":
		return m.inCall(func(r *message) bool { return r.method == "INVITE" && r.fromUE == m.fromUE }).find(""), true
	case "18x":
		return m.inCall(func(r *message) bool { return r.status > 100 && r.status < 200 }).find(""), true
	case "peer":
		return m.inCall(func(r *message) bool { return r.fromUE != m.fromUE && r.find("Contact") != nil }).find(""), true
	case "previous SDP":
		return m.inCall(func(r *message) bool {
			return r.fromUE == m.fromUE && !m.shares(r, topBranch) && r.find("Message-body/sdp") != nil
		}).find("Message-body/sdp"), true
	}
	return nil, false
}
