{{/* TS 36.579-1 Table 5.5.8.3-1. */}}
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy" XUI-URI="{{text .XUI}}" user-profile-index="{{.Index}}">
  <Status>{{.Enabled}}</Status>
  <ProfileName>mcptt-user-profile-{{.Index}}.xml</ProfileName>
  <Common index="0">
    <MCPTTUserID index="0"><uri-entry>{{text .UserID}}</uri-entry></MCPTTUserID>
    <UserAlias><alias-entry>{{text .Alias}}</alias-entry></UserAlias>
    <ParticipantType>{{text .ParticipantType}}</ParticipantType>
    <MissionCriticalOrganization>{{text .Organization}}</MissionCriticalOrganization>
    {{if .Contacts}}
    <PrivateCall>
      <PrivateCallList>
        {{range $i, $contact := .Contacts}}
        <PrivateCallURI index="{{$i}}">{{template "entry" $contact}}</PrivateCallURI>
        {{end}}
        {{range $i, $_ := .Contacts}}
        <PrivateCallProSeUser index="{{$i}}">
          <DiscoveryGroupID>123456</DiscoveryGroupID>
          <User-Info-ID>{{$.ProSeUserInfoID $i}}</User-Info-ID>
        </PrivateCallProSeUser>
        {{end}}
      </PrivateCallList>
      <EmergencyCall>
        <MCPTTPrivateRecipient>
          {{template "first contact" .Contacts}}
          <ProSeUserID-entry index="0">
            <DiscoveryGroupID>123456</DiscoveryGroupID>
            <User-Info-ID>{{.ProSeUserInfoID 0}}</User-Info-ID>
          </ProSeUserID-entry>
        </MCPTTPrivateRecipient>
      </EmergencyCall>
    </PrivateCall>
    {{end}}
    <MCPTT-group-call>
      <MaxSimultaneousCallsN6>3</MaxSimultaneousCallsN6>
      {{with .Groups}}
      <EmergencyCall><MCPTTGroupInitiation>{{template "selected group" .}}</MCPTTGroupInitiation></EmergencyCall>
      <ImminentPerilCall><MCPTTGroupInitiation>{{template "selected group" .}}</MCPTTGroupInitiation></ImminentPerilCall>
      {{/* The schema has no MCPTTGroupInitiation here, though the table does. */}}
      <EmergencyAlert>{{template "selected group" .}}</EmergencyAlert>
      {{end}}
      <Priority>10</Priority>
    </MCPTT-group-call>
  </Common>
  <OffNetwork index="0">
    <MCPTTGroupInfo>{{template "entries" .Groups}}</MCPTTGroupInfo>
    <User-Info-ID>555555555555</User-Info-ID>
  </OffNetwork>
  <OnNetwork index="0">
    <MCPTTGroupInfo>
      {{range $i, $group := .Groups}}
      <entry index="{{$i}}">
        {{template "entry" $group}}
        <anyExt>
          <RulesForAffiliation><ListOfLocationCriteria>{{template "going west"}}</ListOfLocationCriteria></RulesForAffiliation>
          <RulesForDeaffiliation><ListOfLocationCriteria>{{template "going east"}}</ListOfLocationCriteria></RulesForDeaffiliation>
          <manual-deaffiliation-not-allowed-if-affiliation-rules-are-met>false</manual-deaffiliation-not-allowed-if-affiliation-rules-are-met>
        </anyExt>
      </entry>
      {{end}}
    </MCPTTGroupInfo>
    <MaxAffiliationsN2>20</MaxAffiliationsN2>
    <MaxSimultaneousTransmissionsN7>20</MaxSimultaneousTransmissionsN7>
    <ImplicitAffiliations>{{template "entries" .ImplicitGroups}}</ImplicitAffiliations>
    {{with .Contacts}}<PrivateEmergencyAlert>{{template "first contact" .}}</PrivateEmergencyAlert>{{end}}
    <anyExt>
      {{template "remote selection" .}}
      {{template "functional aliases" .}}
    </anyExt>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="rule1">
      <cp:actions>
        <allow-create-delete-user-alias>true</allow-create-delete-user-alias>
        {{action "allow-private-call" .Denied}}
        {{action "allow-private-call-to-any-user" .Denied}}
        {{action "allow-manual-commencement" .Denied}}
        {{action "allow-automatic-commencement" .Denied}}
        {{action "allow-force-auto-answer" .Denied}}
        <allow-failure-restriction>false</allow-failure-restriction>
        <allow-private-call-media-protection>true</allow-private-call-media-protection>
        <allow-private-call-floor-control-protection>true</allow-private-call-floor-control-protection>
        {{action "allow-emergency-private-call" .Denied}}
        {{action "allow-cancel-private-emergency-call" .Denied}}
        {{action "allow-emergency-group-call" .Denied}}
        {{action "allow-cancel-group-emergency" .Denied}}
        {{action "allow-imminent-peril-call" .Denied}}
        {{action "allow-cancel-imminent-peril" .Denied}}
        {{action "allow-activate-emergency-alert" .Denied}}
        {{action "allow-cancel-emergency-alert" .Denied}}
        {{action "allow-create-group-broadcast-group" .Denied}}
        {{action "allow-create-user-broadcast-group" .Denied}}
        <allow-offnetwork>true</allow-offnetwork>
        <allow-listen-both-overriding-and-overridden>false</allow-listen-both-overriding-and-overridden>
        <allow-transmit-during-override>false</allow-transmit-during-override>
        <allow-off-network-group-call-change-to-emergency>true</allow-off-network-group-call-change-to-emergency>
        <allow-imminent-peril-change>true</allow-imminent-peril-change>
        {{action "allow-regroup" .Denied}}
        <allow-presence-status>true</allow-presence-status>
        <allow-request-presence>true</allow-request-presence>
        {{action "allow-private-call-participation" .Denied}}
        <allow-override-of-transmission>true</allow-override-of-transmission>
        <allow-manual-off-network-switch>true</allow-manual-off-network-switch>
        <anyExt>
          {{action "allow-request-private-call-call-back" .Denied}}
          {{action "allow-cancel-private-call-call-back" .Denied}}
          {{action "allow-request-remote-initiated-ambient-listening" .Denied}}
          {{action "allow-request-locally-initiated-ambient-listening" .Denied}}
          {{action "allow-request-first-to-answer-call" .Denied}}
          <allow-request-remote-init-private-call>true</allow-request-remote-init-private-call>
          <allow-request-remote-init-group-call>true</allow-request-remote-init-group-call>
          <allow-query-functional-alias-other-user>true</allow-query-functional-alias-other-user>
          <allow-takeover-functional-alias-other-user>true</allow-takeover-functional-alias-other-user>
          <allow-location-info-when-talking>false</allow-location-info-when-talking>
        </anyExt>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
