package content

import "strings"

// The IDs that a user gives to Groups B and T. {mc} stands for the service.
const (
	GroupBID = "sip:{mc}-created-group-b@mcxemu.test"
	GroupTID = "sip:{mc}-temporary-group-t@mcxemu.test"
)

// TempGroupCreate marks Table 5.3.22.3-1 as being for a creation, not a tear-down.
const TempGroupCreate Condition = "TEMPGROUPCREATE"

const creationFolder = "{GMSXCAPRootURI}/org.openmobilealliance.groups/users/{GroupCreationXUI}/"

// Tables 5.3.26.3-1, 5.3.27.3-1 and 5.3.28.3-1.
var (
	PutGroup     = groupRequest("PUT", "5.5.4.4-1", compared(strings.HasPrefix, creationFolder), payload("application/vnd.oma.poc.groups+xml", groupCreation))
	GroupCreated = finalResponse("HTTP 201 (Created)", &table{number: "5.5.4.7-1", rows: []row{
		httpStatusLine("201", "Created"),
		at("Cache-Control", includes("no-store")), at("Pragma", includes("no-cache")), at("ETag", anyValue),
		group("Location", target("{GMSXCAPRootURI}/org.openmobilealliance.groups/global/byGroupID/"+GroupBID)),
	}}, PutGroup)

	PostTemporaryGroup    = groupRequest("POST", "5.5.4.3-1", isURL(creationFolder+GroupTID), payload("application/vnd.3gpp.GMOP+xml", temporaryGroupCreation))
	TemporaryGroupCreated = finalResponse("HTTP 200 (OK)", amended(httpOK,
		at("ETag", anyValue), mediaType("application/vnd.3gpp.GMOP+xml"),
		group("Message-body", gmop(at("response/group-regroup-creation-response/@temporary-group-document-ETag", anyValue))),
	), PostTemporaryGroup)

	DeleteTemporaryGroup  = groupRequest("DELETE", "5.5.4.5-1", isURL(creationFolder+GroupTID))
	TemporaryGroupDeleted = finalResponse("HTTP 200 (OK)", httpOK, DeleteTemporaryGroup)
)

func groupRequest(method, number string, uri expectation, rows ...row) Rule {
	t := &table{number: number, rows: append([]row{httpRequestLine(method, at("uri", uri)), noCache, bearer}, rows...)}
	return Rule{name: "HTTP " + method, table: t, fromUE: true, recognise: func(s *scene) bool {
		return s.checker.purposeOf(s.message) == groupConfig && s.message.method != "GET"
	}}
}

func gmop(rows ...row) row { return document("document", "urn:3gpp:ns:mcpttGMOP:1.0", rows...) }

var (
	supportedService = group("supported-services/service",
		at("@enabler", is("{ICSI}")),
		at("@enabler", is("{ICSI}.sds")).when(MCData),
		group("group-media/mcptt-speech").when(MCPTT),
		group("group-media/mcvideo-video-media").when(MCVideo),
	)
	constituentGroups = group("constituent-MCPTT-group-IDs",
		at("constituent-MCPTT-group-ID[1]", is("{Group_A_ID}")), at("constituent-MCPTT-group-ID[2]", is(GroupBID)))
)

var groupCreation = &table{number: "5.5.7.4-1", rows: []row{
	document("group", "urn:oma:xml:poc:list-service", group("list-service",
		at("@uri", is(GroupBID)), at("display-name", anyValue), supportedService,
		generated(func(s *scene) (rows []row) {
			for i, user := range s.checker.cfg.Users[2:4] { // Users C and D
				rows = append(rows, group("list/entry["+decimal(i+1)+"]", at("@uri", literally(s.id(user.IDs))), at("display-name", absent)))
			}
			return rows
		}),
	)),
}}

var temporaryGroupCreation = &table{number: "5.5.7.4-2", rows: []row{
	gmop(group("request/group-regroup-creation/group/list-service",
		at("@uri", is(GroupTID)), each(absent, "display-name", "list"), group("on-network-temporary", constituentGroups), supportedService)),
}}

// RegroupedDocument and NotifyRegroupedKeys are steps 4 and 5 of Table 5.3.22.3-1.
var (
	RegroupedDocument = httpResponse("HTTP 200 (OK)", amended(httpOK, described("Message-body", groupConfiguration, together(
		at("group/list-service/on-network-regrouped", absent).from("5.3.22.4-5"),
		group("group/list-service/on-network-regrouped",
			at("@temporary-MCPTT-group-ID", is(GroupTID)),
			generated(func(s *scene) []row { return []row{at("@temporary-MCPTT-group-requestor", literally(s.userB()))} }),
			constituentGroups,
			at("protect-media", is("{SRTP on}")), at("protect-floor-control-signalling", is("{SRTCP on}")),
		).when(TempGroupCreate).from("5.3.22.4-5"),
	))), groupConfig)

	NotifyRegroupedKeys = sipFromSS("NOTIFY", amended(notify, group("Message-body/xcap-diff+xml/xcap-diff/element/GKTPs",
		at("GMK-GKTPs/GKTP/@id", satisfies("the id with which the key first came", sameKeyID)),
		at("on-network-regrouped-GKTPs", absent),
		group("on-network-regrouped-GKTPs",
			at("@temporary-MCPTT-group-ID", is(GroupTID)),
			described("GKTP", gmkMessage, at("@id", differsFrom("{this:"+firstKeyID+"}"))),
		).when(TempGroupCreate),
	).from("5.3.22.4-8")), and(aboutGroupA, not(carriesDocument)), groupConfig, groupKey)
)

const firstKeyID = "Message-body/xcap-diff+xml/xcap-diff/element/GKTPs/GMK-GKTPs/GKTP/@id"

func sameKeyID(s *scene, got string) bool {
	return got == s.message.latest(func(m *message) bool { return m.method == "NOTIFY" && m.find(firstKeyID) != nil }).get(firstKeyID)
}

// ofTemporaryGroup holds in the I_MESSAGE of Table 5.3.22.4-9.
var ofTemporaryGroup = formula(func(s *scene) bool {
	return s.top == s.lookUp("this:Message-body/xcap-diff+xml/xcap-diff/element/GKTPs/on-network-regrouped-GKTPs/GKTP")
})
