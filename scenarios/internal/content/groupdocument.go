package content

import (
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
)

var groupConfiguration = &table{number: "5.5.7.1-1", service: MCPTT, others: map[Condition]*table{MCVideo: videoGroup, MCData: dataGroup}, rows: []row{
	document("group", "urn:oma:xml:poc:list-service", group("list-service",
		groupInCommon,
		outline(`
@uri = {Group_A_ID}
display-name = {Group_A_Name}
ruleset/rule
	xmlns = urn:ietf:params:xml:ns:common-policy
	@id = rule1
	actions
		on-network-allow-getting-member-list = true
		allow-initiate-conference = true
		join-handling = true
		allow-MCPTT-emergency-call = {group allows emergency_call}
		allow-imminent-peril-call = {group allows imminent_peril_call}
		allow-MCPTT-emergency-alert = {group allows emergency_alert}
		on-network-allow-getting-affiliation-list = true
		on-network-allow-conference-state = {group allows conference_state}
supported-services/service
	xmlns = urn:oma:xml:xdm:extensions
	@enabler = urn:urn-7:3gpp-service.ims.icsi.mcptt
	group-media/mcptt-speech
owner = {Group_A_Owner}
preferred-voice-encodings/encoding/@name = AMR-WB
level-within-group-hierarchy = 0
level-within-user-hierarchy = 0
protect-media = {SRTP on}
protect-floor-control-signalling = {SRTCP on}
off-network-IP-multicast-address = 0.0.0.0
off-network-ProSe-relay-service-code = 123456
off-network-in-progress-emergency-state-cancellation-timeout = PT18H12M15S
off-network-in-progress-imminent-peril-state-cancellation-timeout = PT18H12M15S
off-network-hang-timer = PT5S
off-network-maximum-duration = PT1M
off-network-queue-usage = true
off-network-ProSe-signalling-PPPP = 1
off-network-ProSe-media-PPPP = 1
off-network-ProSe-emergency-call-signalling-PPPP = 8
off-network-ProSe-emergency-call-media-PPPP = 8
off-network-ProSe-imminent-peril-call-signalling-PPPP = 7
off-network-ProSe-imminent-peril-call-media-PPPP = 7
multi-talker-control = {multi-talker}
max-number-simultaneous-talkers = {talkers}
audio-mixing-entity -
`),
	)),
}}

// groupInCommon has the rows that the three services' tables share.
var groupInCommon = together(generated(members), generated(layer2GroupID), outline(`
			@uri = {Group_A_ID}
			display-name = {Group_A_Name}
			owner = {Group_A_Owner}
				xmlns = urn:3gpp:ns:mcpttGroupInfo:1.0
			level-within-group-hierarchy = 0
			level-within-user-hierarchy = 0
			off-network-IP-multicast-address = 0.0.0.0
			off-network-ProSe-relay-service-code = 123456
		`))

// members has a row for each member of Group A.
func members(s *scene) []row {
	g := s.checker.group()
	entry := func(i int) string { return "list/entry[" + decimal(i+1) + "]" }
	var rows []row
	for i, name := range g.Members {
		user := s.checker.cfg.User(name)
		rows = append(rows, group(entry(i),
			at("@uri", literally(s.id(user.IDs))),
			at("display-name", absent),
			at("user-priority", is(decimal(priority(g, name)))),
			at("participant-type", literally(user.ParticipantType)),
			at("multi-talker-allowed", present).when(MCPTT),
			at("{mc}-{mc}-id/@uri", literally(s.id(user.IDs))).when(not(MCPTT)),
		))
	}
	return append(rows, at(entry(len(g.Members)), absent))
}

// layer2GroupID is tsc_MCX_Group_A_ProSeLayer2GroupID for the first group, and
// counts up from there.
func layer2GroupID(s *scene) []row {
	cfg, first := s.checker.cfg, s.checker.cfg.MC.ProSeGroupID
	place := slices.IndexFunc(cfg.Groups, func(g config.Group) bool { return g.Name == s.checker.group().Name })
	id := (int(first[0])<<16 | int(first[1])<<8 | int(first[2])) + place
	return []row{at("off-network-ProSe-layer-2-group-id", isToken(fmt.Sprintf("%06x", id&0xffffff)))}
}
