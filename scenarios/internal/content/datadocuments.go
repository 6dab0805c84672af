package content

var dataGroup = &table{number: "5.5.7.3-1", rows: []row{
	document("group", "urn:oma:xml:poc:list-service", group("list-service", groupInCommon, outline(`
		ruleset/rule
			xmlns = urn:ietf:params:xml:ns:common-policy
			@id = rule1
			actions
				on-network-allow-getting-member-list = true
				mcdata-on-network-allow-getting-affiliation-list = true
				mcdata-allow-transmit-data-in-this-group = {group allows transmit_data}
		supported-services/service/@enabler = urn:urn-7:3gpp-service.ims.icsi.mcdata.sds
		mcdata-enhanced-status-operational-values
			status[1]
				@id = 0
				shortText
					langType = English
					langText = going
				description
					langType = English
					langText = going to the operation site
			status[2]
				@id = 1
				shortText
					langType = English
					langText = arrived
				description
					langType = English
					langText = just arrived at the operation site
		mcdata-on-network-group-priority = 1
		mcdata-on-network-max-data-size-for-SDS = {group SDS size}
		mcdata-on-network-max-data-size-for-FD = {group FD size}
		mcdata-on-network-max-data-size-auto-recv = {group auto-receive size}
		mcdata-off-network-ProSe-signalling-PPPP = 1
		mcdata-off-network-ProSe-media-PPPP = 1
	`))),
}}

var dataUEConfiguration = &table{number: "5.5.8.10-1", rows: []row{
	document("mcdata-UE-configuration", "urn:3gpp:mcdata:mcdataUEConfig:1.0", outline(`
		@domain = {DomainName_Organization_A}
		common
			short-data-service
				Max-Simul-SDS-Txns-Nc4 = 2
				SDS-Presentation-Priority/MCData-Group-Priority
					MCData-Group-ID = {Group_A_ID}
					group-priority-hierarchy = 7
			file-distribution
				Max-Simul-FD-Txns-Nc4 = 4
				FD-Presentation-Priority/MCData-Group-Priority
					MCData-Group-ID = {Group_A_ID}
					group-priority-hierarchy = 7
			conversation-management
				Conversation-Presentation-Priority/MCData-Group-Priority
					MCData-Group-ID = {Group_A_ID}
					group-priority-hierarchy = 7
			transmission-control
				Max-Simul-Data-Transmissions-Nc4 = 3
				Max-Data-Transmissions-In-Group-Nc5 = 3
				Data-Presentation-Priority/MCData-Group-Priority
					MCData-Group-ID = {Group_A_ID}
					group-priority-hierarchy = 7
			reception-control
				Max-Simul-Data_Reception-Nc4 = 3
				Max-Simul-Data_Receptions-In-Group-Nc5 = 5
		on-network
			IPv6Preferred = false
			Relay-Service = true
	`)),
}}

var dataUserProfile = &table{number: "5.5.8.11-1", rows: []row{
	document("mcdata-user-profile", "urn:3gpp:ns:mcdata:user-profile:1.0", profileHeading, outline(`
		Common
			@index = 0
			MissionCriticalOrganization = {DomainName_Organization_A}
			MCDataUserID/uri-entry = {ID_User_A}
			FileDistribution/FD-cancel-List-Entry
				MCData-ID/uri-entry = {ID_User_A}
				MCData_ID_KMSURI/uri-entry = {KMS_Hostname}
			TxRxControl
				MaxData1To1 = 65535
				MaxTime1to1 = 65535
				TxReleaseList/entry/uri-entry = {ID_User_A}
			GroupEmergencyAlert/entry/uri-entry = {ID_User_A}
		OnNetwork
			@index = 0
			MaxAffiliations = 10
			One-To-One-EmergencyAlert/entry/uri-entry = {ID_User_A}
			anyExt
				MCDataContentServerURI = {MSF_URI}
				MessageStoreHostname = {MSF_Hostname}
		OffNetwork
			@index = 0
			User-Info-Id = 555555555555
		ruleset/rule/actions
			allow-create-delete-user-alias = true
			allow-create-group-broadcast-group = {user may broadcast_call}
			allow-create-user-broadcast-group = {user may broadcast_call}
			allow-transmit-data = {user may transmit_data}
			allow-request-affiliated-groups = true
			allow-request-to-affiliate-other-users = {user may affiliate_others}
			allow-recommend-to-affiliate-other-users = {user may affiliate_others}
			allow-regroup = {user may regroup}
			allow-presence-status = true
			allow-request-presence = true
			allow-activate-emergency-alert = {user may emergency_alert}
			allow-cancel-emergency-alert = {user may cancel_alert}
			allow-cancel-emergency-alert-any-user = true
			allow-enable-disable-user = true
			allow-enable-disable-UE = true
			allow-off-network-manual-switch = true
			allow-off-network = true
			anyExt
				allow-query-functional-alias-other-user = true
				allow-takeover-functional-alias-other-user = true
				allow-one-to-one-communication-from-any-user = true
	`),
		groupInfo("OnNetwork/MCDataGroupInfo", "MCData-Group-ID", "GMS-App-Serv-Id", groupKMS),
		groupInfo("OffNetwork/MCDataGroupInfo", "MCData-Group-ID", "GMS-App-Serv-Id", groupKMS),
		userAlias("Common/"), group("OnNetwork[1]", profileAlias)),
}}

var dataServiceConfiguration = &table{number: "5.5.8.12-1", rows: []row{
	document("service-configuration-info", "urn:3gpp:ns:mcdataServiceConfig:1.0", group("service-configuration-params", outline(`
		@domain = {DomainName_Organization_A}
		on-network
			tx-and-rx-control
				max-data-size-sds-bytes = {SDS size}
				max-payload-size-sds-cplane-bytes = {signalling SDS size}
				max-data-size-fd-bytes = {FD size}
				max-data-size-auto-recv-bytes = {auto-receive size}
			protection-between-mcdata-servers/allow-signalling-protection = true
			file-availability
				default-file-availability = 10000000
				max-file-availability = 10000000
		off-network/default-prose-per-packet-priority
			mcdata-one-to-one-call-signalling = 1
			mcdata-one-to-one-call-media = 1
	`), signallingProtection, functionalAliasEntry(at("functional-alias-priority", isValue("1"))))),
}}
