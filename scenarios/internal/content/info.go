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
	return parameter(encryptedDataFromSS, name, "{info}URI", is(uri))
}

func infoParams(rows ...row) row {
	return document("{info}info", "urn:3gpp:ns:{info}Info:1.0", group("{info}-Params",
		each(absent,
			"{info}-access-token", "session-type", "{info}-request-uri", "{info}-calling-user-id",
			"{info}-called-party-id", "{info}-calling-group-id", "required", "emergency-ind", "alert-ind",
			"imminentperil-ind", "broadcast-ind", "mc-org", "floor-state", "associated-group-id",
			"originated-by", "MKFC-GKTPs", "{info}-client-id", "alert-ind-rcvd", "anyExt",
			"request-type", "{info}-controller-psi"),
		together(rows...),
	))
}

// clientID is a UUID URN, and the same in all of a client's messages (NOTE 1).
var clientID = fromUEWith("{info}-client-id", "{info}String", expectation{
	text: "a UUID URN, the first one sent being {client ID}", values: []string{"{client ID}"},
	test: func(s *scene, got string, first []string) bool { return got == first[0] && uuidURN.accepts(s, got) },
})

var infoFromUE = &table{number: "5.5.3.2.1-1", service: MCPTT, others: renumbered("5.5.3.2.1-2", "5.5.3.2.1-3"), rows: []row{infoParams(
	optional(fromUEWith("{info}-calling-user-id", "{info}URI", is("{ID_User_A}"))),
	optional(fromUEWith("{info}-called-party-id", "{info}URI", is("{ID_User_A}"))).when(inviteRsp),
	optional(fromUEWith("emergency-ind", "{info}Boolean", is("false"))),
	optional(fromUEWith("alert-ind", "{info}Boolean", is("false"))),
	optional(fromUEWith("imminentperil-ind", "{info}Boolean", is("false"))),
	at("broadcast-ind", ifPresent(is("false"))),
	callInfoOfUE,
	together(
		fromUEWith("{info}-access-token", "{info}String", is("{Token Response:access_token}")),
		at("{info}-calling-user-id", absent),
		optional(clientID),
	).when(or(configuration, groupConfig)),
	clientID.when(configuration, registerPublish),
	at("{info}-client-id", absent).when(MCData, configuration, registerPublish, not(pocSettingsEvent)), // NOTE 3
	together(
		fromUEWith("{info}-request-uri", "{info}URI", is("{ID_User_A}")),
		at("{info}-calling-user-id", absent),
		clientID,
	).when(pocSettingsEvent),
)}}

var infoFromSS = &table{number: "5.5.3.2.2-1", service: MCPTT, others: renumbered("5.5.3.2.2-2", "5.5.3.2.2-3"), rows: []row{infoParams(
	fromSSWith("{info}-request-uri", "{ID_User_A}"),
	fromSSWith("{info}-calling-user-id", "{ID of the caller}"),
	parameter(encryptedDataFromSS, "emergency-ind", "{info}Boolean", is("false")).when(MCVideo),
	at("{info}-calling-user-id", absent).when(locationConfig).from("5.3.2.2.2-2"),
	callInfoOfSS,
)}}

func reportedLocation(name, interval string) row {
	return group(name,
		each(present, "ServingEcgi", "NeighbouringEcgi", "MbmsSaId", "MbsfnArea", "GeographicalCoordinate"),
		at("minimumIntervalLength", is(interval)),
	)
}

var noTriggers = together(
	each(absent, "CellChange", "TrackingAreaChange", "PlmnChange", "MbmsSaChange", "MbsfnAreaChange",
		"PeriodicReport", "TravelledDistance", "McpttSignallingEvent", "McvideoSignallingEvent", "McdataSignallingEvent"),
	group("GeographicalAreaChange", each(absent, "AnyAreaChange", "EnterSpecificAreaType", "ExitSpecificAreaType")),
)

// configuredTriggers overrides the table where the configuration sets a trigger.
func configuredTriggers(s *scene) (rows []row) {
	t := s.checker.cfg.MC.LocationTriggers
	if t.CellChange {
		rows = append(rows, group("CellChange", at("AnyCellChange/@TriggerId", anyValue)))
	}
	if t.TrackingAreaChange {
		rows = append(rows, group("TrackingAreaChange", at("AnyTrackingAreaChange/@TriggerId", anyValue)))
	}
	if t.PLMNChange {
		rows = append(rows, group("PlmnChange", at("AnyPlmnChange/@TriggerId", anyValue)))
	}
	if t.Period > 0 {
		rows = append(rows, at("PeriodicReport", is(decimal(int(t.Period.Seconds())))))
	}
	if t.Distance > 0 {
		rows = append(rows, at("TravelledDistance", is(decimal(t.Distance))))
	}
	return rows
}

var locationConfiguration = &table{number: "5.5.3.4.2-1", service: MCPTT, others: renumbered("5.5.3.4.2-2", "5.5.3.4.2-3"), rows: []row{
	document("location-info", "urn:3gpp:ns:{mc}LocationInfo:1.0", group("Configuration",
		at("@ConfigScope", is("Full")),
		reportedLocation("NonEmergencyLocationInformation", "10"),
		reportedLocation("EmergencyLocationInformation", "5"),
		group("TriggeringCriteria", noTriggers, generated(configuredTriggers)),
		group("anyExt/EmergencyTriggeringCriteria", noTriggers).when(MCPTT),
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
