package content

// Exchange is the four messages with which one user asks something of another,
// as the UE under test sees them when it asks, and when it is asked.
type Exchange struct {
	RequestFromUE, ResponseFromSS, RequestFromSS, ResponseFromUE Rule
}

// Tables 5.3.30.3-1 to 5.3.33.3-1 leave the purpose of the messages to the test
// case. The elements in anyExt are those of TS 24.379 clauses 11.1.5 and 10.1.4.
var (
	CallBack = exchangeOf("private-call-call-back", false,
		together(at("urgency-ind", is("low", "normal", "high")), at("time-of-request", matches("a UTC time", `\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d`))),
		together())
	GroupChange = exchangeOf("group-selection-change", true, together(), at("selected-group-change-outcome", is("success")))

	CommandFromUE = ueMessage(ueInfoWith(generated(func(s *scene) []row { return []row{requestURIIs(s.userB())} })), commandPart)
	CommandFromSS = ssMessage(ssInfoWith(), commandPart)

	MessageOKFromSS = sipOK(CommandFromUE)
	MessageOKFromUE = sipOK(CommandFromSS)
)

func exchangeOf(name string, aboutGroup bool, request, response row) Exchange {
	named, told := together(), together()
	if aboutGroup {
		named, told = requestURIIs("{Group_A_ID}"), fromSSWith("{info}-calling-group-id", "{Group_A_ID}")
	}
	request = group("anyExt", at("request-type", is(name+"-request")), request)
	response = group("anyExt", at("response-type", is(name+"-response")), response)
	return Exchange{
		RequestFromUE: ueMessage(ueInfoWith(named, request), listOfUserB), ResponseFromSS: ssMessage(ssInfoWith(told, response)),
		RequestFromSS: ssMessage(ssInfoWith(told, request)), ResponseFromUE: ueMessage(ueInfoWith(named, response), listOfUserB),
	}
}

// userB returns px_MCPTT_ID_User_B or its like.
func (s *scene) userB() string {
	return s.id(append(s.checker.peers(), s.checker.user)[0].IDs)
}

var listOfUserB = xmlPart("resource-lists+xml", &table{number: "5.5.3.3.1-1", others: renumbered("5.5.3.3.1-2", "5.5.3.3.1-3"), rows: []row{
	document("resource-lists", "urn:ietf:params:xml:ns:resource-lists", maybeEncrypted, group("list", maybeEncrypted,
		generated(func(s *scene) []row { return []row{listEntry(s.userB())} }), at("entry[2]", absent))),
}})

var commandPart = xmlPart("vnd.3gpp.{mc}-affiliation-command+xml", &table{number: "5.5.3.7-1", others: renumbered("5.5.3.7-2", "5.5.3.7-3"), rows: []row{
	document("command-list", "urn:3gpp:ns:affiliationCommand:1.0", at("affiliate/group", is("{Group_A_ID}")), at("de-affiliate", absent)),
}})

// ssInfoWith is the info part of a message that the SS passes on from User B.
func ssInfoWith(rows ...row) row {
	return xmlPart(infoPart, &table{number: "5.5.3.2.2-1", others: renumbered("5.5.3.2.2-2", "5.5.3.2.2-3"), rows: []row{infoParams(
		fromSSWith("{info}-request-uri", "{ID_User_A}"),
		generated(func(s *scene) []row { return []row{fromSSWith("{info}-calling-user-id", s.userB())} }),
		parameter(encryptedDataFromSS, "emergency-ind", "{info}Boolean", is("false")).when(MCVideo),
		together(rows...),
	)}})
}

// ownInfoOfSS is the info part of a message that comes from no user.
func ownInfoOfSS(rows ...row) row {
	return ssInfoWith(at("{info}-calling-user-id", absent), together(rows...))
}

// ueMessage is a MESSAGE of Table 5.5.2.7.1-1 with the parts.
func ueMessage(parts ...row) Rule {
	return sipFromUE("MESSAGE", &table{number: "5.5.2.7.1-1", rows: []row{
		initialFromUE("MESSAGE", "{PublicServiceId}"),
		acceptICSI,
		at("P-Preferred-Service", is("{ICSI}")),
		at("P-Preferred-Identity/addr-spec", ifPresent(isURI("{this:From/addr-spec}"))),
		group("Message-body", together(parts...), signaturePart(signaturesFromUE)),
	}}, nil)
}

// ssMessage is a MESSAGE of Table 5.5.2.7.2-1 with the parts.
func ssMessage(parts ...row) Rule {
	return sipFromSS("MESSAGE", amended(messageFromSS,
		at("P-Asserted-Service", is("{ICSI}")),
		group("Message-body", together(parts...), signaturePart(signaturesFromSS)),
	), nil)
}
