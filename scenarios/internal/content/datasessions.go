package content

import (
	"strings"

	"github.com/mcxemu/mcxemu/internal/trace"
)

const (
	standby      Condition = "PRE_ESTABLISHED_SESSION"
	emptySendReq Condition = "EMPTY_SEND_REQ"

	dataStream = "Media description[1]"
)

// Tables 5.3C.2.3-1 and 5.3C.3.3-1, and the MCData runs of clause 5.3.
var (
	DataInviteFromUE = sipFromUE("INVITE", extended(inviteFromUE, group("Message-body",
		described("sdp", dataSDPFromUE), requestFromUE, onlyToUsers, signalling(fdFromUE).when(FD), signaturePart(signaturesFromUE),
	)), nil, sdpOffer)
	DataInviteOKFromSS = finalResponse("SIP 200 (OK)", extended(okFromSS, group("Message-body", described("sdp", dataSDPFromSS))), InviteFromUE).With(inviteRsp, sdpAnswer)

	DataInviteFromSS = sipFromSS("INVITE", extended(inviteFromSS, group("Message-body",
		described("sdp", dataSDPFromSS), requestFromSS, signalling(fdFromSS).when(FD), signaturePart(signaturesFromSS),
	)), nil, sdpOffer)
	DataInviteOKFromUE = finalResponse("SIP 200 (OK)", extended(okFromUE, group("Message-body",
		described("sdp", dataSDPFromUE), dataInfo("5.5.3.2.1-3"), signaturePart(signaturesFromUE),
	)), InviteFromSS).With(inviteRsp, sdpAnswer)
)

// Tables 5.3.3.3-1, 5.3C.12.3-1 and 5.3C.13.3-1.
var (
	DataPreEstablish = sipFromUE("INVITE", changed(inviteFromUE, "5.3.3.4-1",
		at("Accept", includes("application/sdp")),
		at("Answer-Mode/value", absent),
		group("Message-body",
			described("sdp", dataSDPFromUE), dataInfo("5.5.3.2.1-3", at("anyExt", present, at("pre-established-session-ind", is("true")))),
			signaturePart(signaturesFromUE),
		),
	), nil, sdpOffer, SDS, SDSSession, standby)
	DataPreEstablishOK = DataInviteOKFromSS.With(SDS, SDSSession, standby)

	DataRefer = sipFromUE("REFER", extended(refer, group("Message-body",
		xmlPart("resource-lists+xml", referredData), signaturePart(signaturesFromUE),
	)), nil, SDS, SDSSession)

	DataEstablished = stateReport("5.3C.12.4-1", "5.3C.12.4-2", "establish-success")
	DataTerminated  = stateReport("5.3C.13.4-3", "5.3C.13.4-4", "terminated")
	DataReportOK    = finalResponse("SIP 200 (OK)", changed(okFromUE, "5.3C.12.4-3",
		each(absent, "Content-Type/media-type", "Message-body"), at("Message-body", absent),
		// A re-INVITE need not be record-routed.
		at("Record-Route", ifPresent(is("{request:Record-Route}"))),
	), InviteFromSS).With(inviteRsp, SDS)
)

// stateReport keeps the default Request-URI. That of the specific tables is the
// server's own session identity, which no IMS would route to a UE.
func stateReport(specific, info, state string) Rule {
	return sipFromSS("INVITE", changed(inviteFromSS, specific, group("Message-body",
		at("sdp", absent), dataInfo(info, at("anyExt", present, at("mcdata-communication-state", is(state)))), signaturePart(signaturesFromSS),
	)), nil, SDS, ReInvite)
}

var referredData = &table{number: "5.5.3.3.1-3", rows: []row{
	document("resource-lists", "urn:ietf:params:xml:ns:resource-lists", maybeEncrypted, group("list",
		maybeEncrypted,
		each(absent, "@name", "display-name", "entry[2]"),
		group("entry", at("display-name", absent), described("@uri", &table{number: "5.5.2.12-2", rows: []row{
			together(at("target", isURI("{Group_A_ID}")), acceptICSI, acceptFeature, at("Answer-Mode", absent)).when(ToGroup),
			together(at("target", isURI("{called user}")), answerMode).when(OneToOne),
			at("Priv-Answer-Mode", absent), multipartMixed,
			group("body", requestFromUE, pckPart(pckFromUE), signaturePart(signaturesFromUE)),
		}})),
	)),
}}

// ownPath is the MSRP URI of the description that is being judged.
var ownPath = satisfies("an msrp URI over TCP, with the port of the m= line", func(s *scene, got string) bool {
	authority, _, _ := strings.Cut(strings.TrimPrefix(got, "msrp://"), "/")
	return strings.HasPrefix(got, "msrp://") && strings.HasSuffix(got, ";tcp") && strings.HasSuffix(authority, ":"+s.top.get(dataStream+"/port"))
})

// dataStreamRows has what Tables 5.5.3.1.1-3 and 5.5.3.1.2-3 share.
func dataStreamRows(address string, foundation, priority expectation) row {
	return together(
		at("media", is("message")), at("port", port), at("proto", is("TCP/MSRP")), at("fmt", is("*")),
		each(absent, "a=sendonly", "a=recvonly", "a=sendrecv"),
		at("a=sendonly", empty).when(sdpOffer, not(SDSSession)),
		at("a=recvonly", empty).when(sdpAnswer, not(SDSSession)),
		at("a=sendrecv", empty).when(SDSSession),
		at("a=path", ownPath),
		at("a=accept-types", includes("application/"+signallingPart)),
		at("a=accept-types", includes("application/"+signallingPart, "application/"+payloadPart)).when(SDS),
		at("a=setup", is("actpass")).when(sdpOffer),
		together(
			at("a=file-transfer-id", anyValue),
			at("a=file-selector", matches("a name, size, type and SHA-1 hash", fileSelector)),
			at("a=file-date", matches("a date", `(creation|modification|read):`+fileDate+".*")),
		).when(FD, sdpOffer),
		together(
			at("a=file-transfer-id", is("{offer:"+dataStream+"/a=file-transfer-id}")),
			at("a=file-selector", is("{offer:"+dataStream+"/a=file-selector}")),
		).when(FD, sdpAnswer),
		group("a=candidate",
			at("foundation", foundation), at("component-id", is("1")), at("transport", is("TCP/MSRP")), at("priority", priority),
			at("connection-address", isAddress(address)), at("port", is("{top:"+dataStream+"/port}")), at("cand-type", is("host")),
		).when(standby),
	)
}

var (
	offersPCK = and(sdpOffer, OneToOne, keysExchanged)

	dataSDPFromUE = &table{number: "5.5.3.1.1-3", rows: []row{
		group("o=", at("username", anyValue), each(number, "sess-id", "sess-version"), connection("{UE address}")),
		laterOrigin,
		at("s=", anyValue),
		at("c=", ifPresent(present), connection("{UE address}")),
		unbounded,
		group(dataStream, dataStreamRows("{UE address}", anyValue, number), connectionOfUE, at("a=setup", is("active", "passive")).when(sdpAnswer)),
		together(
			described(dataStream+"/a=key-mgmt", pckFromUE).when(not(exists("top:a=key-mgmt"))),
			together(described("a=key-mgmt", pckFromUE), at(dataStream+"/a=key-mgmt", absent)).when(exists("top:a=key-mgmt")),
		).when(offersPCK),
	}}
	dataSDPFromSS = &table{number: "5.5.3.1.2-3", rows: []row{
		group("o=", at("username", is("-")), each(number, "sess-id", "sess-version"), connection("{SS address}")),
		laterOrigin,
		at("s=", is(" ")),
		unbounded,
		at("a=ice-lite", empty).when(standby),
		group(dataStream,
			dataStreamRows("{SS address}", is("1234"), is("2130706431")),
			group("c=", connection("{SS address}")),
			at("a=setup", is("passive")).when(sdpAnswer),
			described("a=key-mgmt", pckFromSS).when(offersPCK),
		),
	}}
)

// Clause 5.5.12.
var (
	SendFromUE   = msrpSend(sendFromUE, Uplink)
	BindFromUE   = SendFromUE.With(emptySendReq)
	SendFromSS   = msrpSend(sendFromSS)
	BindFromSS   = SendFromSS.With(emptySendReq)
	SendOKFromSS = finalResponse("MSRP 200 (OK)", msrpOK("5.5.12.2.2-1", "{path of the SS}"), SendFromUE)
	SendOKFromUE = finalResponse("MSRP 200 (OK)", msrpOK("5.5.12.2.1-1", "{path of the UE}"), SendFromSS)
)

func msrpSend(t *table, conditions ...Condition) Rule {
	return Rule{name: "MSRP SEND", table: t, recognise: func(s *scene) bool {
		return s.message.frame.Protocol == trace.MSRP && s.message.method == "SEND"
	}}.With(conditions...)
}

func msrpOK(number, from string) *table {
	return &table{number: number, rows: []row{
		at("Status-Line/Status-Code", is("200")),
		at("Transaction Identifier", is("{request:Transaction Identifier}")),
		at("To-Path", is("{request:From-Path}")), at("From-Path", is(from)),
		at("continuation-flag", is("$")),
	}}
}

var (
	lastChunk = formula(func(s *scene) bool { return s.message.get("continuation-flag") == "$" })
	emptySend = together(
		group("Byte-Range", at("range-start", is("1")), each(is("0"), "range-end", "total length")),
		each(absent, "Content-Type", "data"),
		at("continuation-flag", is("$")),
	).when(emptySendReq)
	fileData = group("data", group(filePart, protectedFile, at(deciphered, present).when(keysExchanged))).when(FD, lastChunk)

	sendFromUE = &table{number: "5.5.12.1.1-1", rows: []row{
		at("To-Path", is("{path of the SS}")), at("From-Path", is("{path of the UE}")),
		at("Message-ID", asInEarlierChunks("Message-ID")), at("Content-Type", asInEarlierChunks("Content-Type")),
		group("Byte-Range", at("range-start", is("{next octet}")), each(matches("a number or *", `[0-9]+|\*`), "range-end", "total length")),
		at("data", present),
		group("data", signalling(sdsFromUE), dataPayloadFromUE).when(SDS, lastChunk), fileData,
		at("continuation-flag", is("+", "$")),
		emptySend,
	}}
	sendFromSS = &table{number: "5.5.12.1.2-1", rows: []row{
		at("To-Path", is("{path of the UE}")), at("From-Path", is("{path of the SS}")),
		each(fresh, "Message-ID", "Transaction Identifier"), at("Content-Type", anyValue),
		group("Byte-Range", at("range-start", is("1")), each(is("{body length}"), "range-end", "total length")),
		group("data", signalling(sdsFromSS), dataPayloadFromSS).when(SDS), fileData,
		at("continuation-flag", is("$")),
		emptySend,
	}}

	fresh = satisfies("a value that no earlier SEND had", func(s *scene, got string) bool {
		return s.message.latest(func(r *message) bool { return r.get("Message-ID") == got || r.get("Transaction Identifier") == got }) == nil
	})
)

func asInEarlierChunks(path string) expectation {
	return satisfies("the same value in all chunks", func(s *scene, got string) bool {
		before := s.message.previousChunk()
		return before.get("continuation-flag") != "+" || before.get(path) == got
	})
}
