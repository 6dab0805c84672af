package content

// Messages of a call that no table of clause 5.3 has a step for.
var (
	ProgressFromSS         = provisional("SIP 183 (Session Progress)", progressFromSS, InviteFromUE, 183, false)
	ReliableProgressFromSS = provisional("SIP 183 (Session Progress)", progressFromSS, InviteFromUE, 183, true)
	PrackFromUE            = sipFromUE("PRACK", prackFromUE, nil)
	PrackOKFromSS          = sipOK(PrackFromUE)
	UpdateFromUE           = sipFromUE("UPDATE", updateFromUE, nil, sdpOffer)
	UpdateOKFromSS         = sipOK(UpdateFromUE)
	UpdateFromSS           = sipFromSS("UPDATE", updateFromSS, nil, sdpOffer)
	UpdateOKFromUE         = sipOK(UpdateFromSS)
	InfoFromSS             = sipFromSS("INFO", infoRequest, nil)
	InfoOKFromUE           = sipOK(InfoFromSS)
	SubscribeConference    = sipFromUE("SUBSCRIBE", conferenceSubscribe, initialEventIs("conference"))
	NotifyConference       = sipFromSS("NOTIFY", conferenceNotify, initialEventIs("conference"))
	NotifyConferenceOK     = sipOK(NotifyConference)
)

func initialEventIs(event string) formula {
	return func(s *scene) bool { return isToken(event).accepts(s, s.term("initial:Event/value")) }
}

var progressFromSS = &table{number: "5.5.2.16.3.2-1", rows: []row{
	sessionProgress, earlyFromSS,
	at("P-Answer-State/value", isToken("unconfirmed")),
	at("P-Asserted-Identity/addr-spec", isURI("{PublicServiceId}"), at("port", absent)),
}}

var prackFromUE = &table{number: "5.5.2.10.1-1", rows: []row{
	requestLine("PRACK", isURI("{18x:Contact/addr-spec}")),
	group("Via/via-parm",
		at("sent-protocol", is("SIP/2.0/{transport}")),
		at("sent-by", is("{INVITE:Via/via-parm/sent-by}")),
		at("via-branch", branch),
	),
	at("Route", is("{route set}")),
	sameParty("From", "initial:From"), sameParty("To", "18x:To"),
	at("Call-ID", is("{initial:Call-ID}")),
	cseq("PRACK", nextCSeq),
	at("RAck", is("{18x:RSeq} {18x:CSeq/value} {18x:CSeq/method}")),
	maxForwards, accessNetwork, noBody,
}}

// updateFromUE lets a session refresh go without SDP, as RFC 4028 clause 7.4 recommends.
var updateFromUE = &table{number: "5.5.2.15.1-1", rows: []row{
	requestLine("UPDATE", isURI("{peer:Contact/addr-spec}")),
	viaOfUE,
	at("Via/via-parm/sent-by", is("{initial:Via/via-parm/sent-by}")).when(not(mtCall)),
	at("Route", is("{route set}")),
	inDialog(true), inDialog(false).when(mtCall),
	group("Contact", at("addr-spec", isURI("{initial:Contact/addr-spec}")), serviceFeatures),
	group("Contact", at("addr-spec", isURI("{2xx:Contact/addr-spec}")), serviceFeatures).when(mtCall),
	cseq("UPDATE", nextCSeq),
	secAgreeRequired, securityVerify, maxForwards, accessNetwork, contentLengthOfUE,
	together(
		at("Content-Type/media-type", isToken("application/sdp")),
		group("Message-body", described("sdp", sdpFromUE)),
	).when(or(hasBody, not(exists("this:Session-Expires")))),
}}

// updateFromSS lets a session refresh go without SDP, as updateFromUE does.
var updateFromSS = &table{number: "5.5.2.15.2-1", rows: []row{
	requestLine("UPDATE", isURI("{peer:Contact/addr-spec}")),
	routedFromSS("68"),
	inDialog(false), inDialog(true).when(mtCall),
	at("Contact", is("{2xx:Contact}")),
	at("Contact", is("{initial:Contact}")).when(mtCall),
	cseq("UPDATE", nextCSeq),
	contentLength,
	together(
		at("Content-Type/media-type", isToken("application/sdp")),
		group("Message-body", described("sdp", sdpFromSS)),
	).when(or(hasBody, not(exists("this:Session-Expires")))),
}}

// infoRequest has the addresses of its dialog. The table, which is marked for
// review, gives the SS's request the From, To and Via of the UE's.
var infoRequest = &table{number: "5.5.2.4-1", rows: []row{
	requestLine("INFO", isURI("{peer:Contact/addr-spec}")),
	routedFromSS("70"),
	inDialog(false), inDialog(true).when(mtCall),
	cseq("INFO", nextCSeq),
	contentLength,
}}

// The SUBSCRIBE and NOTIFY tables have no condition for the event of RFC 4575.
var conferenceSubscribe = &table{number: "5.5.2.14-1", rows: []row{
	initialFromUE("SUBSCRIBE", "{session identity}"),
	group("Contact", contactOfUE),
	at("Expires", number),
	at("Event/value", isToken("conference")),
	at("Accept", includes("application/conference-info+xml")),
	at("P-Preferred-Service", is("{ICSI}")),
	group("Message-body", ueInfoWith(requestURIIs("{Group_A_ID}")), signaturePart(signaturesFromUE)),
}}

var conferenceNotify = amended(notify,
	at("Event/value", isToken("conference")),
	group("Message-body", xmlPart("conference-info+xml", conferenceInfo), signaturePart(signaturesFromSS)),
)

// conferenceInfo has all members of Group A in any order, for the Users A, B and C of the table.
var conferenceInfo = &table{number: "5.5.3.15-1", rows: []row{
	document("conference-info", "urn:ietf:params:xml:ns:conference-info",
		encryptedEntity("{Group_A_ID}"),
		each(absent, "@state", "@version", "conference-description", "host-info", "conference-state", "sidebars-by-ref", "sidebars-by-val"),
		group("users", generated(conferenceUsers)),
	),
}}

func conferenceUsers(s *scene) []row {
	members := s.checker.group().Members
	rows := []row{at("user["+decimal(len(members)+1)+"]", absent)}
	for _, name := range members {
		user := s.checker.cfg.User(name)
		rows = append(rows, some("user",
			encryptedEntity(s.id(user.IDs)),
			each(absent, "@state", "display-text", "associated-aors", "roles", "languages", "cascaded-focus"),
			group("endpoint",
				at("@entity", isURI(user.PublicID)),
				at("status", is("connected")),
				each(absent, "@status", "display-text", "referred", "joining-method", "joining-info",
					"disconnection-method", "disconnection-info", "media", "call-info"),
			),
		))
	}
	return rows
}

func encryptedEntity(uri string) row {
	return at("@entity", is(uri), described("SIP URI", encryptedURI).when(xmlEncrypted))
}
