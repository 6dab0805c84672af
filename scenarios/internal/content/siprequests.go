package content

// Rows that the tables of SIP requests have in common.
var (
	// viaOfUE is the Via of a request from a registered UE.
	viaOfUE = group("Via/via-parm",
		at("sent-protocol", is("SIP/2.0/{transport}")),
		at("sent-by/host", addressOfUE),
		at("sent-by/port", is("{UE port-s}")).when(secAgree),
		at("via-branch", branch),
	)
	contactOfUE = group("addr-spec",
		at("host", addressOfUE),
		at("port", is("{UE port-s}")).when(secAgree),
	)
	// pcscfURI is how a registered UE reaches the P-CSCF.
	pcscfURI = together(
		at("host", isAddress("{P-CSCF address}")),
		at("port", is("{SS port-s}")).when(secAgree),
		at("lr", present),
	)
	secAgreeRequired = each(includes("sec-agree"), "Require", "Proxy-Require").when(secAgree)
	securityVerify   = at("Security-Verify", is("{401:Security-Server}")).when(secAgree)
	accessNetwork    = at("P-Access-Network-Info", anyValue)
	maxForwards      = at("Max-Forwards", between(1, 255))
	multipartMixed   = at("Content-Type/media-type", isToken("multipart/mixed"))
	contentLength    = at("Content-Length", is("{body length}"))
	noBody           = together(at("Content-Length", is("0")), at("Message-body", absent))

	// contentLengthOfUE may be left out where no framing depends on it.
	contentLengthOfUE = together(
		at("Content-Length", ifPresent(is("{body length}"))),
		contentLength.when(not(overUDP), exists("this:Message-body")),
	)

	icsiFeature = at("+g.3gpp.icsi-ref", includes("{ICSI}"))
	// serviceFeatures are the feature parameters of a Contact.
	serviceFeatures = together(
		at("+g.3gpp.{tag}", present).when(or(not(MCData), SDS, FD)),
		icsiFeature,
		at("audio", present).when(not(MCData)),
		at("video", present).when(MCVideo),
		at("text", present).when(MCData),
	)
	acceptICSI    = at("Accept-Contact/+g.3gpp.icsi-ref", is("+g.3gpp.icsi-ref={ICSI};require;explicit"))
	acceptFeature = at("Accept-Contact/+g.3gpp.{tag}", is("+g.3gpp.{tag};require;explicit"))
	acceptInvite  = at("Accept", includes("application/sdp", "application/vnd.3gpp.{mc}-info+xml"))
	answerMode    = together(
		at("Answer-Mode/value", isToken("Auto")),
		at("Answer-Mode/value", isToken("Manual")).when(Manual),
	)
)

// infoPart is the name of the MIME part with the MCPTT, MCVideo or MCData Info.
const infoPart = "vnd.3gpp.{mc}-info+xml"

func requestLine(method string, uri expectation) row {
	return group("Request-Line", at("Method", is(method)), at("Request-URI", uri), at("SIP-Version", is("SIP/2.0")))
}

func cseq(method string, value expectation) row {
	return group("CSeq", at("value", value), at("method", is(method)))
}

// party is From or To outside a dialog.
func party(header, uri string, tag expectation) row {
	return group(header,
		group("addr-spec", at("user-info and host", isURI(uri)), at("port", absent)),
		at("tag", tag),
	)
}

// sameParty is From or To with the values of a header of an earlier message.
func sameParty(header, earlier string) row {
	return group(header, at("addr-spec", isURI("{"+earlier+"/addr-spec}")), at("tag", is("{"+earlier+"/tag}")))
}

// inDialog has the From, To and Call-ID of a request from the side that sent
// the dialog's initial request, or from the other side.
func inDialog(byInitiator bool) row {
	initiator, responder := "From", "To"
	if !byInitiator {
		initiator, responder = responder, initiator
	}
	return together(
		sameParty(initiator, "initial:From"),
		group(responder, at("addr-spec", isURI("{initial:To/addr-spec}")), at("tag", is("{2xx:To/tag}"))),
		at("Call-ID", is("{initial:Call-ID}")),
	)
}

// initialFromUE has the rows of a request that the UE sends outside a dialog.
func initialFromUE(method, uri string) row {
	return together(
		requestLine(method, isURI(uri)),
		viaOfUE,
		group("Route",
			group("addr-spec[1]", pcscfURI),
			at("addr-spec[2]", isURI("{registered:Service-Route/addr-spec}"), at("port", absent), at("lr", present)),
			at("addr-spec[3]", absent),
		),
		party("From", "{PublicUserId}", anyValue),
		party("To", "{this:Request-Line/Request-URI/user-info and host}", absent),
		at("Call-ID", anyValue),
		cseq(method, number),
		secAgreeRequired, securityVerify, maxForwards, accessNetwork,
		multipartMixed, contentLengthOfUE,
	)
}

// routedFromSS has the Via and Max-Forwards of a request from the SS. The
// tables invent the hops behind the P-CSCF; here they are real, so their
// number is whatever the route makes it.
func routedFromSS(maxForwards string) row {
	return together(
		group("Via",
			group("via-parm[1]",
				at("sent-protocol", is("SIP/2.0/{transport to UE}")),
				at("sent-by/host", isAddress("{P-CSCF address}")),
				at("sent-by/port", is("{SS port-s}")).when(secAgree),
				at("via-branch", branch),
			),
			at("via-parm[2]/via-branch", branch),
			at("via-parm[last]/via-branch", branch),
		),
		at("Max-Forwards", is(maxForwards, "{hops left}")),
	)
}

// xmlPart is a MIME part that a signature can refer to.
func xmlPart(name string, t *table) row {
	return described(name, t, at("Content-ID", anyValue).when(xmlSigned))
}

func signaturePart(t *table) row {
	return described("vnd.3gpp.mcptt-signed+xml", t).when(xmlSigned)
}

var cskPart = described("mikey", cskMessage).when(keysExchanged)

var ackFromUE = &table{number: "5.5.2.1.1-1", rows: []row{
	requestLine("ACK", isURI("{peer:Contact/addr-spec}")),
	group("Via/via-parm",
		at("sent-protocol", is("SIP/2.0/{transport}")),
		at("sent-by", is("{INVITE:Via/via-parm/sent-by}")),
		at("via-branch", branch),
	),
	at("Route", is("{route set}")),
	inDialog(true), inDialog(false).when(mtCall),
	cseq("ACK", is("{INVITE:CSeq/value}")),
	maxForwards, noBody,
}}

var ackFromSS = &table{number: "5.5.2.1.2-1", rows: []row{
	requestLine("ACK", isURI("{peer:Contact/addr-spec}")),
	routedFromSS("68"),
	at("Via/via-parm/via-branch", differsFrom("{INVITE:Via/via-parm/via-branch}")),
	at("Route", absent),
	inDialog(false), inDialog(true).when(mtCall),
	cseq("ACK", is("{INVITE:CSeq/value}")),
	noBody,
}}

// nextCSeq is the number of a request within a dialog.
var nextCSeq = expectation{
	text: "{next CSeq}", values: []string{"{next CSeq}"},
	test: func(s *scene, got string, want []string) bool {
		return got == want[0] || want[0] == anyNumber && number.accepts(s, got)
	},
}

var byeFromUE = &table{number: "5.5.2.2.1-1", rows: []row{
	requestLine("BYE", isURI("{2xx:Contact/addr-spec}")),
	requestLine("BYE", isURI("{initial:Contact/addr-spec}")).when(mtCall),
	viaOfUE,
	at("Via/via-parm/sent-by", is("{initial:Via/via-parm/sent-by}")).when(not(mtCall)),
	at("Route", is("{route set}")),
	inDialog(true),
	inDialog(false).when(mtCall),
	cseq("BYE", nextCSeq),
	secAgreeRequired, securityVerify, maxForwards, accessNetwork,
	at("Content-Length", ifPresent(is("0"))),
	at("Message-body", absent),
}}

var byeFromSS = &table{number: "5.5.2.2.2-1", rows: []row{
	requestLine("BYE", isURI("{initial:Contact/addr-spec}")),
	requestLine("BYE", isURI("{2xx:Contact/addr-spec}")).when(mtCall),
	routedFromSS("68"),
	at("Route", absent),
	inDialog(false),
	inDialog(true).when(mtCall),
	cseq("BYE", nextCSeq),
	noBody,
}}

var inviteFromUE = &table{number: "5.5.2.5.1-1", rows: []row{
	initialFromUE("INVITE", "{PublicServiceId}"),
	at("Supported", includes("timer")),
	at("Session-Expires/value", nonZero),
	group("Contact", contactOfUE, serviceFeatures),
	acceptInvite,
	at("P-Preferred-Service", is("{ICSI}")),
	at("P-Preferred-Identity/addr-spec", ifPresent(isURI("{this:From/addr-spec}"))),
	acceptICSI, acceptFeature,
	at("Priv-Answer-Mode", absent),
	answerMode, callRowsOfUE,
	group("Message-body",
		described("sdp", sdpFromUE),
		xmlPart(infoPart, infoFromUE),
		callPartsOfUE,
		signaturePart(signaturesFromUE),
	),
}}

var inviteFromSS = &table{number: "5.5.2.5.2-1", rows: []row{
	requestLine("INVITE", isURI("{REGISTER:Contact/addr-spec}")),
	routedFromSS("68"),
	group("Record-Route", group("addr-spec[1]", pcscfURI), at("addr-spec[last]/lr", present)),
	party("From", "{PublicServiceId}", anyValue),
	party("To", "{PublicUserId}", absent),
	at("Call-ID", anyValue),
	cseq("INVITE", number),
	at("Supported", includes("100rel", "timer", "tdialog", "norefersub")),
	at("P-Called-Party-ID/addr-spec", isURI("{this:To/addr-spec}")),
	at("Session-Expires/value", is("{invited session interval}")),
	at("P-Early-Media", isToken("inactive")),
	secAgreeRequired,
	at("P-Asserted-Identity/addr-spec", isURI("{this:From/addr-spec}"), at("port", absent)),
	group("Contact", at("addr-spec", sipURI), serviceFeatures, at("isfocus", present)),
	acceptInvite, acceptICSI, acceptFeature, answerMode, callRowsOfSS,
	multipartMixed, contentLength,
	group("Message-body",
		described("sdp", sdpFromSS),
		xmlPart(infoPart, infoFromSS),
		signaturePart(signaturesFromSS),
	),
}}

var messageFromSS = &table{number: "5.5.2.7.2-1", rows: []row{
	requestLine("MESSAGE", isURI("{PublicUserId}")),
	routedFromSS("67"),
	party("From", "{PublicServiceId}", anyValue),
	party("To", "{PublicUserId}", absent),
	at("Call-ID", anyValue),
	cseq("MESSAGE", number),
	at("P-Asserted-Service", is("{ICSI}")).when(locationConfig),
	acceptICSI,
	at("P-Asserted-Identity/addr-spec", isURI("{PublicServiceId}")).when(locationConfig),
	multipartMixed, contentLength,
	group("Message-body",
		xmlPart(infoPart, infoFromSS),
		xmlPart("vnd.3gpp.{mc}-location-info+xml", locationConfiguration).when(locationConfig),
		signaturePart(signaturesFromSS),
	),
}}

var notify = &table{number: "5.5.2.8-1", rows: []row{
	requestLine("NOTIFY", isURI("{initial:Contact/addr-spec}")),
	routedFromSS("67"),
	at("Via/via-parm[last]/sent-by/host", isToken("{CMS_Hostname}")).when(configuration),
	at("Via/via-parm[last]/sent-by/host", isToken("{GMS_Hostname}")).when(groupConfig),
	inDialog(false),
	cseq("NOTIFY", nextCSeq),
	at("Contact/addr-spec", isURI("{2xx:Contact/addr-spec}"), at("port", absent)),
	at("Event/value", isToken("xcap-diff")),
	group("Subscription-State", at("value", isToken("active")), at("expires", is("7200"))),
	multipartMixed, contentLength,
	group("Message-body",
		xmlPart("xcap-diff+xml", configurationDiff).when(configuration),
		xmlPart("xcap-diff+xml", groupDiff).when(groupConfig),
		signaturePart(signaturesFromSS),
	),
}}

var publish = &table{number: "5.5.2.11-1", rows: []row{
	initialFromUE("PUBLISH", "{PublicServiceId}"),
	at("Expires", is("4294967295")),
	at("Event/value", isToken("poc-settings")).when(pocSettingsEvent),
	at("P-Preferred-Service", is("{ICSI}")),
	group("Message-body",
		xmlPart(infoPart, infoFromUE),
		cskPart.when(serviceAuth),
		xmlPart("poc-settings+xml", pocSettings).when(pocSettingsEvent),
		signaturePart(signaturesFromUE),
	),
}}

// ipsecMechanism has the rows that Security-Client and Security-Server share.
var ipsecMechanism = together(
	at("mechanism-name", is("ipsec-3gpp")),
	each(nonZero, "spi-c", "spi-s"),
	each(port, "port-c", "port-s"),
)

var register = &table{number: "5.5.2.13-1", rows: []row{
	requestLine("REGISTER", isURI("sip:{HomeDomain}", "sip:{IMSI domain}")),
	at("Route", absent),
	group("Via/via-parm",
		at("sent-protocol", is("SIP/2.0/{transport}")),
		at("sent-by/host", addressOfUE),
		at("sent-by/port", is("{UE port-s}")).when(secAgree, overUDP, not(registerInitial)),
		at("via-branch", branch),
	),
	party("From", "{REGISTER:From/addr-spec}", anyValue),
	group("From",
		at("addr-spec", isURI("{PublicUserId}", "sip:{IMSI}@{IMSI domain}"), at("port", absent)),
		at("tag", anyValue),
	).when(or(registerInitial, not(imsAKA))),
	group("To", at("addr-spec", isURI("{this:From/addr-spec}")), at("tag", absent)),
	group("Contact",
		contactOfUE,
		group("addr-spec", at("host", addressOfUE)).when(registerInitial),
		serviceFeatures,
		together(
			each(present, "+g.3gpp.mcdata.sds", "+g.3gpp.mcdata.fd"),
			at("+g.3gpp.icsi-ref", includes("{ICSI}", "{ICSI}.sds", "{ICSI}.fd")),
		).when(MCData),
		at("expires", ifPresent(is("600000"))),
	),
	at("Expires", ifPresent(is("600000"))),
	at("Expires", is("600000")).when(not(exists("this:Contact/expires"))),
	secAgreeRequired,
	at("Supported", includes("path", "timer")),
	cseq("REGISTER", nextCSeq),
	cseq("REGISTER", number).when(registerInitial),
	at("Call-ID", anyValue),
	group("Security-Client", some("sec-mechanism",
		ipsecMechanism,
		at("alg", isToken("hmac-sha-1-96")),
		at("ealg", isToken("des-ede3-cbc", "aes-cbc")),
		at("prot", ifPresent(isToken("esp"))),
		at("mod", ifPresent(isToken("trans"))),
	)).when(secAgree),
	securityVerify,
	at("Security-Verify", absent).when(registerInitial),
	group("Authorization",
		at("username", is("{REGISTER:Authorization/username}")),
		at("realm", is("{401:WWW-Authenticate/realm}")),
		at("nonce", is("{401:WWW-Authenticate/nonce}")),
		at("uri", isURI("{this:Request-Line/Request-URI}")),
		at("opaque", is("{401:WWW-Authenticate/opaque}")),
		at("qop", is("auth")),
		at("cnonce", anyValue),
		at("nc", is("{nonce count}")),
		at("algorithm", isToken("AKAv1-MD5")),
		at("response", is("{digest response}")),
	).when(imsAKA),
	group("Authorization",
		at("username", is("{PrivateUserId}", "{IMSI}@{IMSI domain}")),
		at("realm", isToken("{this:Request-Line/Request-URI/host}")),
		at("uri", isURI("{this:Request-Line/Request-URI}")),
		each(empty, "nonce", "response"),
	).when(registerInitial),
	maxForwards, accessNetwork, contentLengthOfUE,
	multipartMixed.when(serviceAuth),
	at("Message-body", absent),
	group("Message-body", xmlPart(infoPart, infoFromUE), cskPart, signaturePart(signaturesFromUE)).when(serviceAuth),
}}

// subscribe has the rows for CONFIG and GROUPCONFIG. Under these the table
// asks for the MCPTT identifiers whatever the service.
var subscribe = &table{number: "5.5.2.14-1", rows: []row{
	initialFromUE("SUBSCRIBE", "sip:{CMS_Hostname}").when(configuration),
	initialFromUE("SUBSCRIBE", "{GMSURI}").when(groupConfig),
	group("Contact", contactOfUE, at("+g.3gpp.icsi-ref", includes(icsiPrefix+"mcptt"))),
	at("Expires", number),
	at("Event/value", isToken("xcap-diff")),
	at("Accept", includes("application/xcap-diff+xml")),
	at("P-Preferred-Service", is(icsiPrefix+"mcptt")),
	group("Message-body",
		xmlPart("vnd.3gpp.mcptt-info+xml", infoFromUE),
		xmlPart("resource-lists+xml", resourceLists),
		cskPart,
		signaturePart(signaturesFromUE),
	),
}}
