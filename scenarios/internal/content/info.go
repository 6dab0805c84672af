package content

// parameter is an MCPTT-Info parameter that wraps its value in a child, and is
// encrypted as Tables 5.5.3.2.1-1A and 5.5.3.2.2-1A have it.
func parameter(encryptedData *table, name, child string, value expectation) row {
	return group(name,
		at("@type", ifPresent(is("Normal"))),
		at("@type", is("Encrypted")).when(xmlEncrypted),
		encryptedContent(encryptedData),
		at(child, value),
	)
}

func fromUEWith(name, child string, value expectation) row {
	return parameter(encryptedDataFromUE, name, child, value)
}

func fromSSWith(name, uri string) row {
	return parameter(encryptedDataFromSS, name, "mcpttURI", is(uri))
}

func mcpttParams(rows ...row) row {
	return document("mcpttinfo", "urn:3gpp:ns:mcpttInfo:1.0", group("mcptt-Params",
		each(absent,
			"mcptt-access-token", "session-type", "mcptt-request-uri", "mcptt-calling-user-id",
			"mcptt-called-party-id", "mcptt-calling-group-id", "required", "emergency-ind", "alert-ind",
			"imminentperil-ind", "broadcast-ind", "mc-org", "floor-state", "associated-group-id",
			"originated-by", "MKFC-GKTPs", "mcptt-client-id", "alert-ind-rcvd", "anyExt"),
		together(rows...),
	))
}

// clientID is a UUID URN, and the same in all of a client's messages (NOTE 1).
var clientID = fromUEWith("mcptt-client-id", "mcpttString", expectation{
	text: "a UUID URN, the first one sent being {client ID}", values: []string{"{client ID}"},
	test: func(s *scene, got string, first []string) bool { return got == first[0] && uuidURN.accepts(s, got) },
})

var infoFromUE = &table{number: "5.5.3.2.1-1", service: MCPTT, rows: []row{mcpttParams(
	optional(fromUEWith("mcptt-calling-user-id", "mcpttURI", is("{ID_User_A}"))),
	optional(fromUEWith("mcptt-called-party-id", "mcpttURI", is("{ID_User_A}"))).when(inviteRsp),
	optional(fromUEWith("emergency-ind", "mcpttBoolean", is("false"))),
	optional(fromUEWith("alert-ind", "mcpttBoolean", is("false"))),
	optional(fromUEWith("imminentperil-ind", "mcpttBoolean", is("false"))),
	at("broadcast-ind", ifPresent(is("false"))),
	together(
		at("session-type", is("prearranged")),
		fromUEWith("mcptt-request-uri", "mcpttURI", is("{Group_A_ID}")),
		clientID,
	).when(GroupCall, inviteRefer),
	together(
		fromUEWith("mcptt-access-token", "mcpttString", is("{Token Response:access_token}")),
		at("mcptt-calling-user-id", absent),
		optional(clientID),
	).when(or(configuration, groupConfig)),
	clientID.when(configuration, registerPublish),
	together(
		fromUEWith("mcptt-request-uri", "mcpttURI", is("{ID_User_A}")),
		at("mcptt-calling-user-id", absent),
		clientID,
	).when(pocSettingsEvent),
)}}

var infoFromSS = &table{number: "5.5.3.2.2-1", service: MCPTT, rows: []row{mcpttParams(
	fromSSWith("mcptt-request-uri", "{ID_User_A}"),
	fromSSWith("mcptt-calling-user-id", "{ID of the caller}"),
	at("mcptt-calling-user-id", absent).when(locationConfig).from("5.3.2.2.2-2"),
	together(
		at("session-type", is("prearranged")),
		fromSSWith("mcptt-calling-group-id", "{Group_A_ID}"),
	).when(GroupCall),
)}}

func reportedLocation(name, interval string) row {
	return group(name,
		each(present, "ServingEcgi", "NeighbouringEcgi", "MbmsSaId", "MbsfnArea", "GeographicalCoordinate"),
		at("minimumIntervalLength", is(interval)),
	)
}

var noTriggers = together(
	each(absent, "CellChange", "TrackingAreaChange", "PlmnChange", "MbmsSaChange", "MbsfnAreaChange",
		"PeriodicReport", "TravelledDistance", "McpttSignallingEvent"),
	group("GeographicalAreaChange", each(absent, "AnyAreaChange", "EnterSpecificAreaType", "ExitSpecificAreaType")),
)

var locationConfiguration = &table{number: "5.5.3.4.2-1", service: MCPTT, rows: []row{
	document("location-info", "urn:3gpp:ns:mcpttLocationInfo:1.0", group("Configuration",
		at("@ConfigScope", is("Full")),
		reportedLocation("NonEmergencyLocationInformation", "10"),
		reportedLocation("EmergencyLocationInformation", "5"),
		group("TriggeringCriteria", noTriggers),
		group("anyExt/EmergencyTriggeringCriteria", noTriggers),
	)),
}}

var pocSettings = &table{number: "5.5.3.11.1-1", rows: []row{
	document("poc-settings", "urn:oma:params:xml:ns:poc:poc-settings", group("entity",
		at("@id", anyValue),
		at("am-settings/answer-mode", is("automatic", "manual")),
		at("am-settings/answer-mode", is("manual")).when(Manual),
		at("selected-user-profile-index/user-profile-index", is("{profile-index}")),
	)),
}}
