{{/* TS 36.579-1 Table 5.5.8.3-1. */}}
{{define "entry"}}
  <uri-entry>{{text .URI}}</uri-entry>
  {{with .DisplayName}}<display-name>{{text .}}</display-name>{{end}}
{{end}}
{{define "entries"}}
  {{range $i, $entry := .}}<entry index="{{$i}}">{{template "entry" $entry}}</entry>{{end}}
{{end}}
{{define "selected group"}}
  <entry entry-info="UseCurrentlySelectedGroup" index="0">{{template "entry" index . 0}}</entry>
{{end}}
{{define "first contact"}}
  <entry entry-info="UsePreConfigured" index="0">{{template "entry" index . 0}}</entry>
{{end}}
{{/* Two circles of 50 m radius, 100 m apart; the argument is the longitude of the centre. */}}
{{define "circle"}}
  <EllipsoidArcArea>
    <Center><Longitude>{{.}}</Longitude><Latitude>3331608</Latitude></Center>
    <Radius>10</Radius>
    <OffsetAngle>0</OffsetAngle>
    <IncludedAngle>179</IncludedAngle>
  </EllipsoidArcArea>
{{end}}
{{define "going west"}}
  <EnterSpecificArea>{{template "circle" 6510349}}</EnterSpecificArea>
  <ExitSpecificArea>{{template "circle" 6510401}}</ExitSpecificArea>
{{end}}
{{define "going east"}}
  <EnterSpecificArea>{{template "circle" 6510401}}</EnterSpecificArea>
  <ExitSpecificArea>{{template "circle" 6510349}}</ExitSpecificArea>
{{end}}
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
      <RemoteGroupSelectionURIList>
        <entry><uri-entry>{{text .UserID}}</uri-entry></entry>
        {{range .Contacts}}<entry><uri-entry>{{text .URI}}</uri-entry></entry>{{end}}
      </RemoteGroupSelectionURIList>
      <FunctionalAliasList>
        {{range .FunctionalAliases}}
        <entry>
          {{template "entry" .}}
          <anyExt>
            <LocationCriteriaForActivation>{{template "going east"}}</LocationCriteriaForActivation>
            <LocationCriteriaForDeactivation>{{template "going west"}}</LocationCriteriaForDeactivation>
            <manual-deactivation-not-allowed-if-location-criteria-met>false</manual-deactivation-not-allowed-if-location-criteria-met>
          </anyExt>
        </entry>
        {{end}}
      </FunctionalAliasList>
    </anyExt>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="rule1">
      <cp:actions>
        <allow-create-delete-user-alias>true</allow-create-delete-user-alias>
        <allow-private-call>true</allow-private-call>
        <allow-private-call-to-any-user>true</allow-private-call-to-any-user>
        <allow-manual-commencement>true</allow-manual-commencement>
        <allow-automatic-commencement>true</allow-automatic-commencement>
        <allow-force-auto-answer>true</allow-force-auto-answer>
        <allow-failure-restriction>false</allow-failure-restriction>
        <allow-private-call-media-protection>true</allow-private-call-media-protection>
        <allow-private-call-floor-control-protection>true</allow-private-call-floor-control-protection>
        <allow-emergency-private-call>true</allow-emergency-private-call>
        <allow-cancel-private-emergency-call>true</allow-cancel-private-emergency-call>
        <allow-emergency-group-call>true</allow-emergency-group-call>
        <allow-cancel-group-emergency>true</allow-cancel-group-emergency>
        <allow-imminent-peril-call>true</allow-imminent-peril-call>
        <allow-cancel-imminent-peril>true</allow-cancel-imminent-peril>
        <allow-activate-emergency-alert>true</allow-activate-emergency-alert>
        <allow-cancel-emergency-alert>true</allow-cancel-emergency-alert>
        <allow-create-group-broadcast-group>true</allow-create-group-broadcast-group>
        <allow-create-user-broadcast-group>true</allow-create-user-broadcast-group>
        <allow-offnetwork>true</allow-offnetwork>
        <allow-listen-both-overriding-and-overridden>false</allow-listen-both-overriding-and-overridden>
        <allow-transmit-during-override>false</allow-transmit-during-override>
        <allow-off-network-group-call-change-to-emergency>true</allow-off-network-group-call-change-to-emergency>
        <allow-imminent-peril-change>true</allow-imminent-peril-change>
        <allow-regroup>true</allow-regroup>
        <allow-presence-status>true</allow-presence-status>
        <allow-request-presence>true</allow-request-presence>
        <allow-private-call-participation>true</allow-private-call-participation>
        <allow-override-of-transmission>true</allow-override-of-transmission>
        <allow-manual-off-network-switch>true</allow-manual-off-network-switch>
        <anyExt>
          <allow-request-private-call-call-back>true</allow-request-private-call-call-back>
          <allow-cancel-private-call-call-back>true</allow-cancel-private-call-call-back>
          <allow-request-remote-initiated-ambient-listening>true</allow-request-remote-initiated-ambient-listening>
          <allow-request-locally-initiated-ambient-listening>true</allow-request-locally-initiated-ambient-listening>
          <allow-request-first-to-answer-call>true</allow-request-first-to-answer-call>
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
