package content

func statusLine(code, reason string) row {
	return group("Status-Line", at("SIP-Version", is("SIP/2.0")), at("Status-Code", is(code)), at("Reason-Phrase", is(reason)))
}

var (
	// echoed has what every response copies from its request.
	echoed = together(
		at("Via", is("{request:Via}")),
		sameParty("From", "request:From"),
		at("To/addr-spec", isURI("{request:To/addr-spec}")),
		at("Call-ID", is("{request:Call-ID}")),
		group("CSeq", at("value", is("{request:CSeq/value}")), at("method", is("{request:CSeq/method}"))),
	)
	toTag = together(
		at("To/tag", anyValue),
		at("To/tag", is("{request:To/tag}")).when(exists("request:To/tag")),
	)
)

var trying = &table{number: "5.5.2.16.1-1", rows: []row{
	statusLine("100", "Trying"),
	echoed, noBody,
	at("Content-Length", ifPresent(is("0"))).when(mtCall),
}}

var okFromUE = &table{number: "5.5.2.17.1.1-1", rows: []row{
	statusLine("200", "OK"),
	echoed, toTag, contentLengthOfUE,
	at("Message-body", absent),
	together(
		at("Record-Route", is("{request:Record-Route}")),
		group("Contact", contactOfUE, serviceFeatures),
		at("Require", includes("timer")),
		group("Session-Expires", at("value", is("{request:Session-Expires/value}")), at("refresher", isToken("uas"))),
		multipartMixed,
		at("P-Answer-State/value", ifPresent(isToken("confirmed"))).when(GroupCall),
		group("Message-body",
			described("sdp", sdpFromUE),
			xmlPart(infoPart, infoFromUE),
			signaturePart(signaturesFromUE),
		),
	).when(inviteRsp),
}}

var okFromSS = &table{number: "5.5.2.17.1.2-1", rows: []row{
	statusLine("200", "OK"),
	echoed, toTag, contentLength,
	at("Message-body", absent),
	recordRouteToUE.when(or(inviteRsp, subscribeRsp)),
	at("Expires", is("{request:Expires}")).when(or(subscribeRsp, publishRsp)),
	together(
		group("Contact",
			at("addr-spec", isURI("{request:Contact/addr-spec}")),
			at("+g.3gpp.{mc}", present).when(not(MCData)),
			each(present, "+g.3gpp.mcdata.sds", "+g.3gpp.mcdata.fd").when(MCData),
			at("expires", is("{registration interval}")),
		),
		at("P-Associated-URI/addr-spec", isURI("{PublicUserId}"), at("port", absent)),
		group("Service-Route/addr-spec", at("host", isToken("{S-CSCF}")), at("port", absent), at("lr", present)),
	).when(registerRsp),
	at("Contact/addr-spec", isURI("{request:Request-Line/Request-URI}"), at("port", absent)).when(subscribeRsp),
	at("SIP-ETag", anyValue).when(publishRsp),
	together(
		group("Contact", at("addr-spec", sipURI, at("port", absent)), serviceFeatures, at("isfocus", present)),
		at("Require", includes("timer")),
		group("Session-Expires", at("value", is("{session interval}")), at("refresher", isToken("uac"))),
		// The table prints "dialog", which is no option tag: RFC 4538 has tdialog.
		at("Supported", includes("tdialog", "norefersub", "explicitsub", "nosub")),
		at("Content-Type/media-type", isToken("application/sdp")),
		group("Message-body", described("sdp", sdpFromSS)),
	).when(inviteRsp),
}}

var unauthorized = &table{number: "5.5.2.19.7-1", rows: []row{
	statusLine("401", "Unauthorized"),
	echoed, toTag,
	group("WWW-Authenticate",
		at("realm", is("{DomainName_Organization_A}")),
		at("algorithm", isToken("AKAv1-MD5")),
		at("qop", is("auth")),
		at("nonce", satisfies("base64 of a RAND and an AUTN that the USIM accepts", func(s *scene, nonce string) bool {
			_, ok := s.res(nonce)
			return ok
		})),
		at("opaque", anyValue),
		// The S-CSCF sends the keys to the P-CSCF in this header, and no further.
		each(absent, "ck", "ik"),
	),
	group("Security-Server", generated(serverMechanisms)).when(secAgree),
	noBody,
}}

// serverMechanisms has a mechanism for each integrity algorithm of the P-CSCF,
// px_IpSecAlgorithm first.
func serverMechanisms(s *scene) []row {
	ims := s.checker.cfg.IMS
	var rows []row
	for i, q := range []string{"0.9", "0.7"}[:min(len(ims.Integrity), 2)] {
		rows = append(rows, group("sec-mechanism["+decimal(i+1)+"]",
			ipsecMechanism,
			at("alg", isToken(ims.Integrity[i])),
			at("ealg", isToken(ims.Encryption...)),
			at("q", is(q)),
		))
	}
	return rows
}
