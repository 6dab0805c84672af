{{/* TS 36.579-1 Table 5.5.8.7-1. */}}
<mcvideo-user-profile xmlns="urn:3gpp:ns:mcvideo:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy" XUI-URI="{{text .XUI}}" user-profile-index="{{.Index}}">
  <Status>{{.Enabled}}</Status>
  <ProfileName>mcvideo-user-profile-{{.Index}}.xml</ProfileName>
  <Common index="0">
    <MCVideoUserID index="0"><uri-entry>{{text .UserID}}</uri-entry></MCVideoUserID>
    <UserAlias><alias-entry>{{text .Alias}}</alias-entry></UserAlias>
    <ParticipantType>{{text .ParticipantType}}</ParticipantType>
    <MissionCriticalOrganization>{{text .Organization}}</MissionCriticalOrganization>
    {{if .Contacts}}
    <PrivateCall>
      <PrivateCallList>
        {{range $i, $contact := .Contacts}}
        <PrivateCallOnNetwork>
          <PrivateCallURI index="{{$i}}">{{template "entry" $contact}}</PrivateCallURI>
          <PrivateCallKMSURI><uri-entry/></PrivateCallKMSURI>
        </PrivateCallOnNetwork>
        {{end}}
      </PrivateCallList>
      <EmergencyCall>
        <MCVideoPrivateRecipient>
          {{template "first contact" .Contacts}}
          <ProSeUserID-entry index="0">
            <DiscoveryGroupID>123456</DiscoveryGroupID>
            <User-Info-ID>{{.ProSeUserInfoID 0}}</User-Info-ID>
          </ProSeUserID-entry>
        </MCVideoPrivateRecipient>
      </EmergencyCall>
    </PrivateCall>
    {{end}}
    <MCVideo-group-call>
      <MaxSimultaneousCallsN6>3</MaxSimultaneousCallsN6>
      {{with .Groups}}
      <EmergencyCall><MCVideoGroupInitiation>{{template "selected group" .}}</MCVideoGroupInitiation></EmergencyCall>
      <ImminentPerilCall><MCVideoGroupInitiation>{{template "selected group" .}}</MCVideoGroupInitiation></ImminentPerilCall>
      <EmergencyAlert><MCVideoGroupInitiation>{{template "selected group" .}}</MCVideoGroupInitiation></EmergencyAlert>
      {{end}}
      <Priority>10</Priority>
    </MCVideo-group-call>
  </Common>
  <OnNetwork index="1">
    {{range .Groups}}
    <MCVideoGroupInfo>
      <MCVideo-Group-ID>{{template "entry" .}}</MCVideo-Group-ID>
      <GMS-Serv-Id><uri-entry>{{text $.GMS}}</uri-entry></GMS-Serv-Id>
      {{template "group servers" $}}
    </MCVideoGroupInfo>
    {{end}}
    <MaxAffiliationsN2>10</MaxAffiliationsN2>
    {{with .ImplicitGroups}}<ImplicitAffiliations>{{template "entries" .}}</ImplicitAffiliations>{{end}}
    {{with .Contacts}}<PrivateEmergencyAlert>{{template "first contact" .}}</PrivateEmergencyAlert>{{end}}
    {{template "remote selection" .}}
  </OnNetwork>
  <OffNetwork index="1">
    {{range .Groups}}
    <MCVideoGroupInfo>
      <MCVideo-Group-ID>{{template "entry" .}}</MCVideo-Group-ID>
      <GMS-App-Serv-Id><uri-entry>{{text $.GMS}}</uri-entry></GMS-App-Serv-Id>
      {{template "group servers" $}}
    </MCVideoGroupInfo>
    {{end}}
    <User-Info-Id>555555555555</User-Info-Id>
  </OffNetwork>
  <cp:ruleset>
    <cp:rule id="rule1">
      <cp:actions>
        <allow-presence-status>true</allow-presence-status>
        <allow-request-presence>true</allow-request-presence>
        <allow-query-availability-for-private-calls>true</allow-query-availability-for-private-calls>
        <allow-enable-disable-user>true</allow-enable-disable-user>
        <allow-enable-disable-UE>true</allow-enable-disable-UE>
        {{action "allow-private-call" .Denied}}
        {{action "allow-manual-commencement" .Denied}}
        {{action "allow-automatic-commencement" .Denied}}
        {{action "allow-force-auto-answer" .Denied}}
        <allow-failure-restriction>true</allow-failure-restriction>
        {{action "allow-emergency-group-call" .Denied}}
        {{action "allow-emergency-private-call" .Denied}}
        {{action "allow-cancel-group-emergency" .Denied}}
        {{action "allow-cancel-private-emergency-call" .Denied}}
        {{action "allow-imminent-peril-call" .Denied}}
        {{action "allow-cancel-imminent-peril" .Denied}}
        {{action "allow-activate-emergency-alert" .Denied}}
        {{action "allow-cancel-emergency-alert" .Denied}}
        <allow-offnetwork>true</allow-offnetwork>
        <allow-imminent-peril-change>true</allow-imminent-peril-change>
        <allow-private-call-media-protection>true</allow-private-call-media-protection>
        <allow-request-affiliated-groups>true</allow-request-affiliated-groups>
        {{action "allow-request-to-affiliate-other-users" .Denied}}
        {{action "allow-recommend-to-affiliate-other-users" .Denied}}
        {{action "allow-private-call-to-any-user" .Denied}}
        {{action "allow-regroup" .Denied}}
        {{action "allow-private-call-participation" .Denied}}
        <allow-manual-off-network-switch>true</allow-manual-off-network-switch>
        <allow-off-network-group-call-change-to-emergency>true</allow-off-network-group-call-change-to-emergency>
        <allow-revoke-transmit>true</allow-revoke-transmit>
        {{action "allow-create-group-broadcast-group" .Denied}}
        {{action "allow-create-user-broadcast-group" .Denied}}
        <anyExt>
          {{action "allow-request-remote-initiated-ambient-viewing" .Denied}}
          {{action "allow-request-locally-initiated-ambient-viewing" .Denied}}
        </anyExt>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcvideo-user-profile>
