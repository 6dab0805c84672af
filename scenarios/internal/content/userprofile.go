package content

import "github.com/mcxemu/mcxemu/internal/config"

var userProfile = &table{number: "5.5.8.3-1", service: MCPTT, others: map[Condition]*table{MCVideo: videoUserProfile, MCData: dataUserProfile}, rows: []row{
	document("mcptt-user-profile", "urn:3gpp:mcptt:user-profile:1.0",
		profileHeading,
		group("Common",
			outline(`
@index = 0
MCPTTUserID
	@index = 0
	uri-entry = {ID_User_A}
ParticipantType = {ParticipantType}
MissionCriticalOrganization = {DomainName_Organization_A}
`),
			userAlias(""),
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
			at("anyExt/RemoteGroupSelectionURIList/entry[1]/uri-entry", is("{ID_User_A}")).when(mayChangeRemotely),
			profileAlias,
		),
		generated(contacts),
		outline(`
ruleset/rule
	xmlns = urn:ietf:params:xml:ns:common-policy
	@id = rule1
	actions
		allow-create-delete-user-alias = true
		allow-private-call = {user may private_call}
		allow-private-call-to-any-user = {user may private_call_to_anyone}
		allow-manual-commencement = {user may manual_commencement}
		allow-automatic-commencement = {user may automatic_commencement}
		allow-force-auto-answer = {user may force_auto_answer}
		allow-failure-restriction = false
		allow-private-call-media-protection = true
		allow-private-call-floor-control-protection = true
		allow-emergency-private-call = {user may emergency_private_call}
		allow-cancel-private-emergency-call = {user may cancel_emergency}
		allow-emergency-group-call = {user may emergency_call}
		allow-cancel-group-emergency = {user may cancel_emergency}
		allow-imminent-peril-call = {user may imminent_peril_call}
		allow-cancel-imminent-peril = {user may cancel_imminent_peril}
		allow-activate-emergency-alert = {user may emergency_alert}
		allow-cancel-emergency-alert = {user may cancel_alert}
		allow-create-group-broadcast-group = {user may broadcast_call}
		allow-create-user-broadcast-group = {user may broadcast_call}
		allow-offnetwork = true
		allow-listen-both-overriding-and-overridden = false
		allow-transmit-during-override = false
		allow-off-network-group-call-change-to-emergency = true
		allow-imminent-peril-change = true
		allow-regroup = {user may regroup}
		allow-presence-status = true
		allow-request-presence = true
		allow-private-call-participation = {user may receive_private_call}
		allow-override-of-transmission = true
		allow-manual-off-network-switch = true
		anyExt
			allow-request-private-call-call-back = {user may call_back}
			allow-cancel-private-call-call-back = {user may call_back}
			allow-request-remote-initiated-ambient-listening = {user may ambient_listening}
			allow-request-locally-initiated-ambient-listening = {user may ambient_listening}
			allow-request-first-to-answer-call = {user may first_to_answer}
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

var mayChangeRemotely = formula(func(s *scene) bool { return s.term("user may remote_change") == "true" })

func userAlias(parent string) row {
	return generated(func(s *scene) []row {
		return []row{at(parent+"UserAlias/alias-entry", literally(s.checker.user.Alias))}
	})
}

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

// peers returns Users B and C, who are the first two other members of Group A.
func (c *Checker) peers() (users []*config.User) {
	for _, name := range c.group().Members {
		if name != c.user.Name && len(users) < 2 {
			users = append(users, c.cfg.User(name))
		}
	}
	return users
}

// contacts has the rows about Users B and C.
func contacts(s *scene) (rows []row) {
	for i, user := range s.checker.peers() {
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
			group("OnNetwork/anyExt/RemoteGroupSelectionURIList/entry["+decimal(i+2)+"]", uri).when(mayChangeRemotely),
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

var profileAlias = group("anyExt/FunctionalAliasList/entry",
	at("uri-entry", is("{ID_FA_A}")),
	group("anyExt",
		group("LocationCriteriaForActivation", areas(easternCircle, westernCircle)),
		group("LocationCriteriaForDeactivation", areas(westernCircle, easternCircle)),
		at("manual-deactivation-not-allowed-if-location-criteria-met", is("false")),
	),
).when(hasFunctionalAlias)
