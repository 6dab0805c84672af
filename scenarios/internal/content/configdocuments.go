package content

var initialConfiguration = &table{number: "5.5.8.1-1", rows: []row{
	document("mcptt-UE-initial-configuration", "urn:3gpp:mcptt:mcpttUEinitConfig:1.0", outline(`
@domain = {DomainName_Organization_A}
Default-user-profile -
on-network
	Timers
		T100 = {T100}
		T101 = {T101}
		T103 = {T103}
		T104 = {T104}
		T132 = {T132}
	HPLMN
		@PLMN = {PLMN}
		service
			MCPTT-to-con-ref = {APN}
			MC-common-core-to-con-ref = {APN}
			MC-ID-to-con-ref = {APN}
	VPLMN -
	App-Server-Info
		idms-auth-endpoint = {IdMS}{IdMS_auth_UriPath}
		idms-token-endpoint = {IdMS}{IdMS_token_UriPath}
		http-proxy = {HTTP_Proxy}
		gms = {GMS_Hostname}
		cms = {CMS_Hostname}
		kms = {KMS_Hostname}
		tls-tunnel-auth-method
			mutual-authentication = false
			x509 -
			key -
	GMS-URI = {GMSURI}
	group-creation-XUI = {GroupCreationXUI}
	GMS-XCAP-root-URI = {GMSXCAPRootURI}
	CMS-XCAP-root-URI = {CMSXCAPRootURI}
	integrity-protection-enabled = {integrity on}
	confidentiality-protection-enabled = {confidentiality on}
off-network
	Timers
		TFG1 = 150
		TFG2 = 2000
		TFG3 = 40
		TFG4 = 20
		TFG5 = 2
		TFG11 = 3000
		TFG12 = 3000
		TFG13 = 1
		TFG14 = 1
		TFP1 = 2000
		TFP2 = 50
		TFP3 = 2000
		TFP4 = 5000
		TFP5 = 30
		TFP6 = 3000
		TFP7 = 6
		TFB1 = 300
		TFB2 = 10
		TFB3 = 20
		T201 = 1000
		T203 = 5
		T204 = 5
		T205 = 1
		T230 = 10
		T233 = 10
		TFE1 = 30
		TFE2 = 10
	Counters
		CFP1 = 3
		CFP3 = 5
		CFP4 = 2
		CFP6 = 2
		CFG11 = 2
		CFG12 = 2
		C201 = 3
		C204 = 2
		C205 = 4
`),
		generated(func(s *scene) []row {
			servers := s.checker.cfg.Names.PublicService
			return []row{serviceDetails("MCPTT", servers.MCPTT), serviceDetails("MCVideo", servers.MCVideo), serviceDetails("MCData", servers.MCData)}
		}),
	),
}}

func serviceDetails(service, server string) row {
	return group("on-network/anyExt/"+service+"-Service-Details", at("IPv6-Required", is("false")), at("Server-URI", literally(server)))
}

var ueConfiguration = &table{number: "5.5.8.2-1", service: MCPTT, others: map[Condition]*table{MCVideo: videoUEConfiguration, MCData: dataUEConfiguration}, rows: []row{
	document("mcptt-UE-configuration", "urn:3gpp:mcptt:mcpttUEConfig:1.0", outline(`
@domain = {DomainName_Organization_A}
common
	private-call/Max-Simul-Call-N10 = 2
	MCPTT-Group-Call
		Max-Simul-Call-N4 = 3
		Max-Simul-Trans-N5 = 5
		Prioritized-MCPTT-Group/MCPTT-Group-Priority
			MCPTT-Group-ID = {Group_A_ID}
			group-priority-hierarchy = 7
on-network
	IPv6Preferred = false
	Relay-Service = true
	Relayed-MCPTT-Group
		MCPTT-Group-ID = {Group_A_ID}
		Relay-Service-Code = 123456
`)),
}}

var serviceConfiguration = &table{number: "5.5.8.4-1", service: MCPTT, others: map[Condition]*table{MCVideo: videoServiceConfiguration, MCData: dataServiceConfiguration}, rows: []row{
	document("service-configuration-info", "urn:3gpp:ns:mcpttServiceConfig:1.0", group("service-configuration-params", outline(`
@domain = {DomainName_Organization_A}
common
	min-length-alias = 2
	broadcast-group
		num-levels-group-hierarchy = 1
		num-levels-user-hierarchy = 1
on-network
	emergency-call
		private-cancel-timeout = PT30M
		group-time-limit = PT20M
	private-call
		hang-time = PT30S
		max-duration-with-floor-control = {private call limit}
		max-duration-without-floor-control = PT20M
	num-levels-priority-hierarchy = 10
	transmit-time
		time-limit = PT30S
		time-warning = PT20M
	hang-time-warning = PT20M
	floor-control-queue
		depth = {queue depth}
		max-user-request-time = PT20M
	fc-timers-counters
		T1-end-of-rtp-media = {T1}
		T3-stop-talking-grace = {T3}
		T7-floor-idle = {T7}
		T8-floor-revoke = {T8}
		T11-end-of-RTP-dual = PT4S
		T12-stop-talking-dual = PT30S
		T15-conversation = PT30S
		T16-map-group-to-bearer = PT0.5S
		T17-unmap-group-to-bearer = PT0.2S
		T20-floor-granted = {T20}
		T55-connect = PT2S
		T56-disconnect = PT2S
		C7-floor-idle = {C7}
		C17-unmap-group-to-bearer = 3
		C20-floor-granted = {C20}
		C55-connect = 3
		C56-disconnect = 3
	protection-between-mcptt-servers
		allow-signalling-protection = true
		allow-floor-control-protection = true
off-network
	emergency-call
		private-cancel-timeout = PT5S
		group-time-limit = PT5S
	private-call
		hang-time = PT5S
		max-duration-with-floor-control = PT60S
	num-levels-priority-hierarchy = 4
	transmit-time
		time-limit = PT60S
		time-warning = PT50S
	hang-time-warning = PT4S
	default-prose-per-packet-priority
		mcptt-private-call-signalling = 1
		mcptt-private-call-media = 1
		mcptt-emergency-private-call-signalling = 8
		mcptt-emergency-private-call-media = 8
	allow-log-metadata = true
`), signallingProtection, resourcePriorities("8", "5", "1"), functionalAliasEntry())),
}}

// hasFunctionalAlias holds for the one user who may take px_MCPTT_ID_FA_A.
var hasFunctionalAlias = formula(func(s *scene) bool {
	c := s.checker
	return c.cfg.MC.FunctionalAlias != "" && c.user.Name == c.cfg.Users[0].Name
})
