package content

import "slices"

var userProfile = &table{number: "5.5.8.3-1", service: MCPTT, rows: []row{
	document("mcptt-user-profile", "urn:3gpp:mcptt:user-profile:1.0",
		outline(`
@XUI-URI = {XUID}
@user-profile-index = {profile-index}
Status = true
ProfileName = mcptt-user-profile-{profile-index}.xml
`),
		group("Common",
			outline(`
@index = 0
MCPTTUserID
	@index = 0
	uri-entry = {ID_User_A}
ParticipantType = {ParticipantType}
MissionCriticalOrganization = {DomainName_Organization_A}
`),
			generated(func(s *scene) []row { return []row{at("UserAlias/alias-entry", literally(s.checker.user.Alias))} }),
			group("MCPTT-group-call",
				at("MaxSimultaneousCallsN6", is("3")),
				group("EmergencyCall/MCPTTGroupInitiation/entry", selectedGroup),
				group("ImminentPerilCall/MCPTTGroupInitiation/entry", selectedGroup),
				group("EmergencyAlert/entry", selectedGroup),
				at("Priority", is("10")),
			),
		),
		group("OffNetwork",
			at("@index", is("0")),
			group("MCPTTGroupInfo/entry", groupA),
			at("User-Info-ID", is("555555555555")),
		),
		group("OnNetwork",
			at("@index", is("0")),
			group("MCPTTGroupInfo/entry", groupA, group("anyExt",
				group("RulesForAffiliation/ListOfLocationCriteria", areas(westernCircle, easternCircle)),
				group("RulesForDeaffiliation/ListOfLocationCriteria", areas(easternCircle, westernCircle)),
				at("manual-deaffiliation-not-allowed-if-affiliation-rules-are-met", is("false")),
			)),
			each(is("20"), "MaxAffiliationsN2", "MaxSimultaneousTransmissionsN7"),
			group("ImplicitAffiliations/entry", groupA).when(formula(func(s *scene) bool { return s.checker.cfg.MC.ImplicitAffiliation })),
			at("anyExt/RemoteGroupSelectionURIList/entry[1]/uri-entry", is("{ID_User_A}")),
			group("anyExt/FunctionalAliasList/entry",
				at("uri-entry", is("{ID_FA_A}")),
				group("anyExt",
					group("LocationCriteriaForActivation", areas(easternCircle, westernCircle)),
					group("LocationCriteriaForDeactivation", areas(westernCircle, easternCircle)),
					at("manual-deactivation-not-allowed-if-location-criteria-met", is("false")),
				),
			).when(hasFunctionalAlias),
		),
		generated(contacts),
		outline(`
ruleset/rule
	xmlns = urn:ietf:params:xml:ns:common-policy
	@id = rule1
	actions
		allow-create-delete-user-alias = true
		allow-private-call = true
		allow-private-call-to-any-user = true
		allow-manual-commencement = true
		allow-automatic-commencement = true
		allow-force-auto-answer = true
		allow-failure-restriction = false
		allow-private-call-media-protection = true
		allow-private-call-floor-control-protection = true
		allow-emergency-private-call = true
		allow-cancel-private-emergency-call = true
		allow-emergency-group-call = true
		allow-cancel-group-emergency = true
		allow-imminent-peril-call = true
		allow-cancel-imminent-peril = true
		allow-activate-emergency-alert = true
		allow-cancel-emergency-alert = true
		allow-create-group-broadcast-group = true
		allow-create-user-broadcast-group = true
		allow-offnetwork = true
		allow-listen-both-overriding-and-overridden = false
		allow-transmit-during-override = false
		allow-off-network-group-call-change-to-emergency = true
		allow-imminent-peril-change = true
		allow-regroup = true
		allow-presence-status = true
		allow-request-presence = true
		allow-private-call-participation = true
		allow-override-of-transmission = true
		allow-manual-off-network-switch = true
		anyExt
			allow-request-private-call-call-back = true
			allow-cancel-private-call-call-back = true
			allow-request-remote-initiated-ambient-listening = true
			allow-request-locally-initiated-ambient-listening = true
			allow-request-first-to-answer-call = true
			allow-request-remote-init-private-call = true
			allow-request-remote-init-group-call = true
			allow-query-functional-alias-other-user = true
			allow-takeover-functional-alias-other-user = true
			allow-location-info-when-talking = false
`),
	),
}}

var (
	groupA        = together(at("@index", is("0")), at("uri-entry", is("{Group_A_ID}")), at("display-name", is("{Group_A_Name}")))
	selectedGroup = together(at("@entry-info", is("UseCurrentlySelectedGroup")), groupA)
)

// The longitudes of the profile's two areas.
const (
	westernCircle = "6510349"
	easternCircle = "6510401"
)

func areas(enter, exit string) row {
	circle := func(name, longitude string) row {
		return group(name+"/EllipsoidArcArea",
			group("Center", at("Latitude", is("3331608")), at("Longitude", is(longitude))),
			at("Radius", is("10")), at("OffsetAngle", is("0")), at("IncludedAngle", is("179")),
		)
	}
	return together(circle("EnterSpecificArea", enter), circle("ExitSpecificArea", exit))
}

// contacts has the rows about Users B and C, who are the first two other
// members of Group A.
func contacts(s *scene) []row {
	others := slices.DeleteFunc(slices.Clone(s.checker.group().Members), func(name string) bool { return name == s.checker.user.Name })
	var rows []row
	for i, name := range others[:min(len(others), 2)] {
		user := s.checker.cfg.User(name)
		index, position := at("@index", is(decimal(i))), "["+decimal(i+1)+"]"
		uri := at("uri-entry", literally(s.id(user.IDs)))
		entry := together(index, uri, at("display-name", literally("User "+user.Name+" Name")))
		proSe := together(index,
			at("DiscoveryGroupID", is("123456")),
			at("User-Info-ID", is([]string{"555555555555", "666666666666"}[i])),
		)
		rows = append(rows,
			group("Common/PrivateCall/PrivateCallList/PrivateCallURI"+position, entry),
			group("Common/PrivateCall/PrivateCallList/PrivateCallProSeUser"+position, proSe),
			group("OnNetwork/anyExt/RemoteGroupSelectionURIList/entry["+decimal(i+2)+"]", uri),
		)
		if i == 0 {
			preconfigured := together(at("@entry-info", is("UsePreConfigured")), entry)
			rows = append(rows,
				group("Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient", group("entry", preconfigured), group("ProSeUserID-entry", proSe)),
				group("OnNetwork/PrivateEmergencyAlert/entry", preconfigured),
			)
		}
	}
	return rows
}
