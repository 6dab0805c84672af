package content

import (
	"slices"
	"strings"
)

// The conditions of the MCData tables.
const (
	SDS        Condition = "MCDATA_SDS"
	FD         Condition = "MCDATA_FD"
	OneToOne   Condition = "MCD_1to1"
	ToGroup    Condition = "MCD_grp"
	SDSSession Condition = "SDS_SESSION"

	// Table 5.5.3.8-1.
	Delivered     Condition = "DELIVERED"
	Read          Condition = "READ"
	DeliveredRead Condition = "DELIVERED_READ"
	FDAccepted    Condition = "FD_ACCEPTED"
	FDRejected    Condition = "FD_REJECTED"
	FDCompleted   Condition = "FD_COMPLETED"
	FDDeferred    Condition = "FD_DEFERRED"
	fdHTTP        Condition = "FD_HTTP"
	// NoDisposition is no condition of the tables: it is a file whose sender asks for no report.
	NoDisposition Condition = "no disposition request"
)

// The MESSAGE requests of Tables 5.3C.1.3-1, 5.3C.10.3-1 and 5.3C.11.3-1, and their like from the SS.
var (
	SDSFromUE = dataMessage(dataMessageFromUE(requestFromUE, onlyToUsers, pckPart(pckFromUE), signalling(sdsFromUE), dataPayloadFromUE), SDS, Uplink)
	SDSFromSS = dataMessage(dataMessageFromSS(requestFromSS, pckPart(pckFromSS), signalling(sdsFromSS), dataPayloadFromSS), SDS)
	FDFromUE  = dataMessage(dataMessageFromUE(requestFromUE, onlyToUsers, pckPart(pckFromUE), signalling(fdFromUE)), FD, fdHTTP, Uplink)
	FDFromSS  = dataMessage(dataMessageFromSS(requestFromSS, pckPart(pckFromSS), signalling(fdFromSS)), FD, fdHTTP)

	FDNotificationFromUE  = dataMessage(dataMessageFromUE(notificationInfo, calledPart, signalling(dataNotification("5.5.3.8.7-1", "06", true))), FD, Uplink)
	SDSNotificationFromUE = dataMessage(dataMessageFromUE(notificationInfo, calledPart, signalling(dataNotification("5.5.3.8.3-1", "05", true))), SDS, Uplink)
	FDNotificationFromSS  = dataMessage(dataMessageFromSS(notifierInfo, signalling(dataNotification("5.5.3.8.8-1", "06", false))), FD)
	SDSNotificationFromSS = dataMessage(dataMessageFromSS(notifierInfo, signalling(dataNotification("5.5.3.8.4-1", "05", false))), SDS)

	DataAccepted = finalResponse("SIP 202 (Accepted)", &table{number: "5.5.2.17.2-1", rows: []row{statusLine("202", "Accepted"), echoed, toTag, noBody}}, SDSFromUE)
	DataOKFromUE = sipOK(FDFromSS)
)

// Table 5.3C.8.3-1. The Request-URI of Table 5.3C.8.4-3 is the server's own, which no IMS would route to a UE.
var (
	StorageRequest = dataMessage(dataMessageFromUE(dataInfo("5.3C.8.4-2",
		at("request-type", is("msf-disc-req")),
		fromUEWith("mcdata-calling-group-id", "mcdataURI", is("{Group_A_ID}")).when(ToGroup).from("5.3C.9.4-2"),
	)), FD, Uplink)
	StorageRequestOK = sipOK(StorageRequest)
	StorageResponse  = dataMessage(changed(
		dataMessageFromSS(dataInfo("5.3C.8.4-4", at("request-type", is("msf-disc-res")), fromSSWith("mcdata-controller-psi", "{MSF_URI}"))),
		"5.3C.8.4-3", at("Accept-Contact/+g.3gpp.{tag}", absent), at("P-Asserted-Identity/addr-spec", isURI("{PublicUserId}")),
	), FD)
)

// Tables 5.3C.10.3-1 and 5.3C.11.3-1.
var (
	PostFile = fileRequest("POST", &table{number: "5.5.4.3-1", rows: []row{
		httpRequestLine("POST", target("{MSF_URI}")), noCache, bearer, mediaType("multipart/mixed"),
		at("Host", isToken("{MSF_Hostname}")).when(formula(func(s *scene) bool { return s.checker.cfg.MCPort() == 443 })),
		group("Message-body", described(infoPart, requestFromUE.table), group("octet-stream", protectedFile)),
	}})
	FileCreated = finalResponse("HTTP 201 (Created)", &table{number: "5.5.4.7-1", rows: []row{
		httpStatusLine("201", "Created"), noStore, at("ETag", anyValue), group("Location", target("{MSF_URI}/file-location-1")),
	}}, PostFile)
	GetFile = fileRequest("GET", &table{number: "5.5.4.2-1", rows: []row{
		httpRequestLine("GET", target("{file URL}")), noCache, bearer, each(absent, "Content-Type", "Message-body"),
	}})
	FileOK = finalResponse("HTTP 200 (OK)", &table{number: "5.5.4.6-1", rows: []row{
		httpStatusLine("200", "OK"), noStore, contentLength, mediaType("application/octet-stream"),
		group("Message-body/octet-stream", protectedFile, at(deciphered, present).when(keysExchanged)),
	}}, GetFile)

	noStore = together(at("Cache-Control", includes("no-store")), at("Pragma", includes("no-cache")))
)

func fileRequest(method string, t *table) Rule {
	return Rule{name: "HTTP " + method, table: t, fromUE: true, recognise: func(s *scene) bool {
		return s.message.sip == nil && strings.Contains(s.message.get("Request-Line/Request-URI/path"), "/files")
	}}
}

func dataMessage(t *table, conditions ...Condition) Rule {
	return sipFromSS("MESSAGE", t, nil).With(conditions...)
}

// extended is a table with further rows of its own.
func extended(t *table, rows ...row) *table {
	return &table{number: t.number, rows: slices.Concat(t.rows, rows)}
}

func dataMessageFromUE(parts ...row) *table {
	return &table{number: "5.5.2.7.1-1", rows: []row{
		initialFromUE("MESSAGE", "{PublicServiceId}"),
		acceptICSI, acceptFeature,
		at("P-Preferred-Service", is("{ICSI}")),
		at("P-Preferred-Identity/addr-spec", ifPresent(isURI("{this:From/addr-spec}"))),
		group("Message-body", together(parts...), signaturePart(signaturesFromUE)),
	}}
}

func dataMessageFromSS(parts ...row) *table {
	return extended(messageFromSS,
		at("P-Asserted-Service", is("{ICSI}")), acceptFeature,
		at("P-Asserted-Identity/addr-spec", isURI("{public ID of User B}")),
		group("Message-body", together(parts...), signaturePart(signaturesFromSS)),
	)
}

func dataInfo(number string, rows ...row) row {
	return xmlPart(infoPart, &table{number: number, rows: []row{infoParams(rows...)}})
}

var (
	// requestType has the values for a file and for a session too, which the tables leave to the test cases.
	requestType = together(
		together(
			at("request-type", is("one-to-one-sds")),
			at("request-type", is("one-to-one-sds-session")).when(SDSSession),
			at("request-type", is("one-to-one-fd")).when(FD),
		).when(OneToOne),
		together(
			at("request-type", is("group-sds")),
			at("request-type", is("group-sds-session")).when(SDSSession),
			at("request-type", is("group-fd")).when(FD),
		).when(ToGroup),
	)
	requestFromUE = dataInfo("5.5.3.2.1-3", requestType,
		together(fromUEWith("mcdata-request-uri", "mcdataURI", is("{Group_A_ID}")), fromUEWith("mcdata-client-id", "mcdataString", uuidURN)).when(ToGroup),
	)
	notificationInfo = dataInfo("5.5.3.2.1-3", fromUEWith("mcdata-calling-group-id", "mcdataURI", is("{Group_A_ID}")).when(ToGroup))

	fromUserB = together(
		fromSSWith("mcdata-request-uri", "{ID_User_A}"), fromSSWith("mcdata-calling-user-id", "{called user}"),
		fromSSWith("mcdata-calling-group-id", "{Group_A_ID}").when(ToGroup),
	)
	notifierInfo  = dataInfo("5.5.3.2.2-3", fromUserB)
	requestFromSS = dataInfo("5.5.3.2.2-3", requestType, fromUserB,
		parameter(encryptedDataFromSS, "mcdata-client-id", "mcdataString", is("{client ID of User B}")).when(ToGroup),
	)

	calledPart  = xmlPart("resource-lists+xml", calledUsers)
	onlyToUsers = calledPart.when(OneToOne)
)

func pckPart(t *table) row { return described("mikey", t).when(OneToOne, keysExchanged) }

// protectedBy is Table 5.5.3.10-1 or, from the SS, 5.5.3.10-2.
func protectedBy(fromUE bool, messageType expectation, keyTag row, contents ...row) row {
	// Some clients give the ciphertext the identifier 0, and no content type.
	number, fixed := "5.5.3.10-1", []row{at("Payload type", is("78", "00"))}
	if !fromUE {
		number, fixed = "5.5.3.10-2", []row{at("Payload type", is("78")), at("Payload ID", is("00000001")), at("Payload sequence number", is("01"))}
	}
	rows := slices.Concat([]row{
		at("Message Type", messageType), at("Payload algorithm", is("01")), keyTag, at("Payload content type", ifPresent(is("02"))),
	}, fixed)
	for i := range rows {
		rows[i] = rows[i].from(number)
	}
	return together(append(rows, contents...)...)
}

var (
	underCSK = at("DPPK-ID/purpose tag", is("0010"))
	underPCK = at("DPPK-ID/purpose tag", is("0001"))
	underGMK = at("DPPK-ID/purpose tag", is("0000"))

	protectedFile = protectedBy(true, matches("a type with bit 7 set", `[4-7].`), together(underPCK, underGMK.when(ToGroup))).when(keysExchanged)
)

// dataTable is a table of clause 5.5.3.8.
type dataTable struct {
	*table
	identity string
	fromUE   bool
}

func signalling(t dataTable) row {
	return together(
		described(signallingPart, t.table),
		group(signallingPart, protectedBy(t.fromUE, is("4"+t.identity[1:]), underCSK, described(deciphered, t.table))).when(keysExchanged),
	)
}

// signal leaves the IDs of the SS free, since they are another user's.
func signal(number, identity string, fromUE bool, rows ...row) dataTable {
	date := about("{now}")
	if fromUE {
		date = present
	}
	return dataTable{&table{number: number, rows: append([]row{
		at("message identity", is(identity)), at("Date and time", date), each(present, "Conversation ID", "Message ID"),
		each(absent, "InReplyTo message ID", "Application ID", "Extended application ID", "Sender MCData user ID"),
	}, rows...)}, identity, fromUE}
}

func dataNotification(number, identity string, fromUE bool) dataTable {
	const name = "disposition notification type"
	return signal(number, identity, fromUE,
		at(name, is("01")).when(FDAccepted), at(name, is("02")).when(FDRejected),
		at(name, is("03")).when(FDCompleted), at(name, is("04")).when(FDDeferred),
		at(name, is("02")).when(Delivered), at(name, is("03")).when(Read), at(name, is("04")).when(DeliveredRead),
		at("Conversation ID", is("{its Conversation ID}")), at("Message ID", is("{its Message ID}")),
	)
}

const (
	fileSelector = `name:"[^"]+" size:[0-9]+ type:\S+/\S+ hash:sha-1(:[0-9A-F]{2}){20}`
	fileDate     = `"\w{3}, \d\d? \w{3} \d{4} \d\d:\d\d:\d\d [+-]\d{4}"`
)

var (
	sdsRequest = together(
		at("SDS disposition request type", absent),
		at("SDS disposition request type", is("0001")).when(Delivered),
		at("SDS disposition request type", is("0010")).when(Read),
		at("SDS disposition request type", is("0011")).when(DeliveredRead),
	)
	sdsFromUE = signal("5.5.3.8.1-1", "01", true, sdsRequest)
	sdsFromSS = signal("5.5.3.8.2-1", "01", false, sdsRequest, each(absent, "User location", "Application metadata container"))

	fdRequest = together(
		at("FD disposition request type", is("0001")),
		at("FD disposition request type", absent).when(NoDisposition),
		together(at("Mandatory download", is("0001")), at("Payload", absent)).when(not(fdHTTP)),
		together(at("Mandatory download", absent), at("Payload/Payload content type", is("00000100"))).when(fdHTTP),
	)
	fdFromUE = signal("5.5.3.8.5-1", "02", true, fdRequest, at("Payload/Payload data", is("{file URL}")).when(fdHTTP))
	fdFromSS = signal("5.5.3.8.6-1", "02", false, fdRequest, together(
		at("Payload/Payload data", matches("a URL below the media storage function", `https?://\S+/files/\S+`)),
		at("Metadata", matches("file-selector, file-date and file-availability", `file-selector:`+fileSelector+`\r\nfile-date:creation:`+fileDate+`\r\nfile-availability:(?s).+`)),
	).when(fdHTTP))

	dataPayloadFromUE = dataPayload(true, "5.5.3.9.1-1", "5.5.3.9.2-1", anyValue)
	dataPayloadFromSS = dataPayload(false, "5.5.3.9.1-2", "5.5.3.9.2-2", is("Test"))
)

// dataPayload is clause 5.5.3.9.
func dataPayload(fromUE bool, toGroup, toUser string, text expectation) row {
	header := together(at("message identity", is("03")), at("Number of payloads", is("01")))
	content := group("Payload", at("Payload content type", is("00000001")), at("Payload data", text))
	plain := &table{number: toGroup, rows: []row{header, content}}
	return together(
		described(payloadPart, plain),
		group(payloadPart, protectedBy(fromUE, is("43"), underGMK, described(deciphered, plain))).when(ToGroup, keysExchanged),
		described(payloadPart, &table{number: toUser, rows: []row{
			header, at("Payload", absent),
			group("Security parameters and Payload", protectedBy(fromUE, is("7A"), underPCK, group(deciphered, content))),
		}}).when(OneToOne, keysExchanged),
	)
}
