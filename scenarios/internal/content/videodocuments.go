package content

var videoGroup = &table{number: "5.5.7.2-1", rows: []row{
	document("group", "urn:oma:xml:poc:list-service", group("list-service", groupInCommon, outline(`
		ruleset/rule
			xmlns = urn:ietf:params:xml:ns:common-policy
			@id = rule1
			actions
				on-network-allow-getting-member-list = true
				mcvideo-allow-emergency-call = {group allows emergency_call}
				mcvideo-allow-emergency-alert = {group allows emergency_alert}
				mcvideo-allow-imminent-peril-call = {group allows imminent_peril_call}
				mcvideo-on-network-allow-conference-state = {group allows conference_state}
				mcvideo-on-network-allow-getting-affiliation-list = true
		supported-services/service
			@enabler = urn:urn-7:3gpp-service.ims.icsi.mcvideo
			group-media/mcvideo-video-media
		mcvideo-on-network-invite-members = {invite members}
		mcvideo-on-network-maximum-duration = 1800
		mcvideo-urgent-real-time-video-mode = true
		mcvideo-non-urgent-real-time-video-mode = true
		mcvideo-non-real-time-video-mode = true
		mcvideo-active-real-time-video-mode = non-urgent-real-time
		mcvideo-maximum-simultaneous-mcvideo-transmitting-group-members = {talkers}
		mcvideo-on-network-minimum-number-to-start = 1
		mcvideo-on-network-group-priority = 1
		mcvideo-off-network-arbitration-approach = self
		mcvideo-off-network-maximum-simultaneous-transmissions = 1
		mcvideo-off-network-ProSe-signalling-PPPP = 1
		mcvideo-off-network-ProSe-emergency-call-signalling-PPPP = 8
		mcvideo-off-network-ProSe-imminent-peril-call-signalling-PPPP = 7
		mcvideo-off-network-ProSe-media-PPPP = 1
		mcvideo-off-network-ProSe-emergency-call-media-PPPP = 8
		mcvideo-off-network-ProSe-imminent-peril-call-media-PPPP = 7
		mcvideo-off-network-maximum-duration = 60
		mcvideo-off-network-in-progress-emergency-state-cancellation-timeout = 65535
		mcvideo-off-network-in-progress-imminent-peril-state-cancellation-timeout = 65535
	`))),
}}

var videoUEConfiguration = &table{number: "5.5.8.6-1", rows: []row{
	document("mcvideo-UE-configuration", "urn:3gpp:mcvideo:mcvideoUEConfig:1.0", outline(`
		@domain = {DomainName_Organization_A}
		common
			mcvideo-private-call/Max-Simul-Call-N10 = 2
			MCVideo-Group-Call
				Max-Simul-Call-Nc4 = 3
				Max-Simul-Trans-Nc5 = 5
				Prioritized-MCVideo-Group/MCVideo-Group-Priority
					MCVideo-Group-ID = {Group_A_ID}
					group-priority-hierarchy = 7
		on-network
			IPv6Preferred = false
			Relay-Service = true
			Relayed-MCVideo-Group
				MCVideo-Group-ID = {Group_A_ID}
				Relay-Service-Code = 123456
	`)),
}}

var videoUserProfile = &table{number: "5.5.8.7-1", rows: []row{
	document("mcvideo-user-profile", "urn:3gpp:ns:mcvideo:user-profile:1.0", profileHeading, outline(`
		Common
			@index = 0
			MissionCriticalOrganization = {DomainName_Organization_A}
			MCVideoUserID
				@index = 0
				uri-entry = {ID_User_A}
			ParticipantType = {ParticipantType}
			MCVideo-group-call
				MaxSimultaneousCallsN6 = 3
				Priority = 10
		OnNetwork
			@index = 1
			MaxAffiliationsN2 = 10
			anyExt -
		OffNetwork
			@index = 1
			User-Info-Id = 555555555555
		ruleset/rule
			xmlns = urn:ietf:params:xml:ns:common-policy
			@id = rule1
			actions
				allow-presence-status = true
				allow-request-presence = true
				allow-query-availability-for-private-calls = true
				allow-enable-disable-user = true
				allow-enable-disable-UE = true
				allow-private-call = {user may private_call}
				allow-manual-commencement = {user may manual_commencement}
				allow-automatic-commencement = {user may automatic_commencement}
				allow-force-auto-answer = {user may force_auto_answer}
				allow-failure-restriction = true
				allow-emergency-group-call = {user may emergency_call}
				allow-emergency-private-call = {user may emergency_private_call}
				allow-cancel-group-emergency = {user may cancel_emergency}
				allow-cancel-private-emergency-call = {user may cancel_emergency}
				allow-imminent-peril-call = {user may imminent_peril_call}
				allow-cancel-imminent-peril = {user may cancel_imminent_peril}
				allow-activate-emergency-alert = {user may emergency_alert}
				allow-cancel-emergency-alert = {user may cancel_alert}
				allow-offnetwork = true
				allow-imminent-peril-change = true
				allow-private-call-media-protection = true
				allow-request-affiliated-groups = true
				allow-request-to-affiliate-other-users = {user may affiliate_others}
				allow-recommend-to-affiliate-other-users = {user may affiliate_others}
				allow-private-call-to-any-user = {user may private_call_to_anyone}
				allow-regroup = {user may regroup}
				allow-private-call-participation = {user may receive_private_call}
				allow-manual-off-network-switch = true
				allow-off-network-group-call-change-to-emergency = true
				allow-revoke-transmit = true
				allow-create-group-broadcast-group = {user may broadcast_call}
				allow-create-user-broadcast-group = {user may broadcast_call}
				anyExt
					allow-request-remote-initiated-ambient-viewing = {user may ambient_listening}
					allow-request-locally-initiated-ambient-viewing = {user may ambient_listening}
	`),
		groupInfo("OnNetwork/MCVideoGroupInfo", "MCVideo-Group-ID", "GMS-Serv-Id", groupKMS),
		groupInfo("OffNetwork/MCVideoGroupInfo", "MCVideo-Group-ID", "GMS-App-Serv-Id"),
		userAlias("Common/"), generated(videoContacts),
		group("Common/MCVideo-group-call/EmergencyCall/MCVideoGroupInitiation/entry", selectedGroup),
		group("Common/MCVideo-group-call/ImminentPerilCall/MCVideoGroupInitiation/entry", selectedGroup),
		group("Common/MCVideo-group-call/EmergencyAlert/MCVideoGroupInitiation/entry", selectedGroup),
		at("OnNetwork/RemoteGroupSelectionURIList/entry[1]/uri-entry", is("{ID_User_A}")).when(mayChangeRemotely)),
}}

// videoContacts has the rows about Users B and C.
func videoContacts(s *scene) (rows []row) {
	for i, user := range s.checker.peers() {
		uri := at("uri-entry", literally(user.IDs.MCVideo))
		entry := together(at("@index", is(decimal(i))), uri, at("display-name", literally("User "+user.Name+" Name")))
		rows = append(rows,
			group("Common/PrivateCall/PrivateCallList/PrivateCallOnNetwork["+decimal(i+1)+"]", group("PrivateCallURI", entry), at("PrivateCallKMSURI/uri-entry", empty)),
			group("OnNetwork/RemoteGroupSelectionURIList/entry["+decimal(i+2)+"]", uri).when(mayChangeRemotely),
		)
		if i == 0 {
			preconfigured := group("entry", at("@entry-info", is("UsePreConfigured")), entry)
			rows = append(rows,
				at("Common/PrivateCall/PrivateCallList/PrivateCallOffNetwork", absent),
				group("Common/PrivateCall/EmergencyCall/MCVideoPrivateRecipient", preconfigured,
					group("ProSeUserID-entry", at("@index", is("0")), at("DiscoveryGroupID", is("123456")), at("User-Info-ID", is("555555555555")))),
				group("OnNetwork/PrivateEmergencyAlert", preconfigured),
			)
		}
	}
	return rows
}

var videoServiceConfiguration = &table{number: "5.5.8.8-1", rows: []row{
	document("service-configuration-info", "urn:3gpp:ns:mcvideoServiceConfig:1.0", group("service-configuration-params", outline(`
		@domain = {DomainName_Organization_A}
		common
			min-length-alias = 2
			broadcast-group
				num-levels-group-hierarchy = 1
				num-levels-user-hierarchy = 1
		on-network
			protection-between-mcvideo-servers
				allow-signalling-protection = true
				allow-transmission-control-protection = true
		off-network
			default-prose-per-packet-priority
				mcvideo-private-call-signalling = 1
				mcvideo-private-call-media = 1
				mcvideo-emergency-private-call-signalling = 8
				mcvideo-emergency-private-call-media = 8
			private-call/mcvideo-max-duration = 600
			num-levels-priority-hierarchy = 4
	`), signallingProtection, resourcePriorities("7", "4", "0"))),
}}
