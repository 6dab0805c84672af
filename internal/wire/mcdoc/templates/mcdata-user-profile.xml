{{/* TS 36.579-1 Table 5.5.8.11-1. */}}
<mcdata-user-profile xmlns="urn:3gpp:ns:mcdata:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy" XUI-URI="{{text .XUI}}" user-profile-index="{{.Index}}">
  <Status>{{.Enabled}}</Status>
  <ProfileName>mcdata-user-profile-{{.Index}}.xml</ProfileName>
  <Common index="0">
    <UserAlias><alias-entry>{{text .Alias}}</alias-entry></UserAlias>
    <MCDataUserID><uri-entry>{{text .UserID}}</uri-entry></MCDataUserID>
    <MissionCriticalOrganization>{{text .Organization}}</MissionCriticalOrganization>
    <FileDistribution>
      <FD-cancel-List-Entry>
        <MCData-ID><uri-entry>{{text .UserID}}</uri-entry></MCData-ID>
        <MCData_ID_KMSURI><uri-entry>{{text .KMS}}</uri-entry></MCData_ID_KMSURI>
      </FD-cancel-List-Entry>
    </FileDistribution>
    <TxRxControl>
      <MaxData1To1>65535</MaxData1To1>
      <MaxTime1to1>65535</MaxTime1to1>
      <TxReleaseList><entry><uri-entry>{{text .UserID}}</uri-entry></entry></TxReleaseList>
    </TxRxControl>
    <GroupEmergencyAlert><entry><uri-entry>{{text .UserID}}</uri-entry></entry></GroupEmergencyAlert>
  </Common>
  <OnNetwork index="0">
    {{range .Groups}}
    <MCDataGroupInfo>
      <MCData-Group-ID>{{template "entry" .}}</MCData-Group-ID>
      <GMS-App-Serv-Id><uri-entry>{{text $.GMS}}</uri-entry></GMS-App-Serv-Id>
      {{template "group servers" $}}
    </MCDataGroupInfo>
    {{end}}
    <MaxAffiliations>10</MaxAffiliations>
    {{with .ImplicitGroups}}<ImplicitAffiliations>{{template "entries" .}}</ImplicitAffiliations>{{end}}
    <One-To-One-EmergencyAlert><entry><uri-entry>{{text .UserID}}</uri-entry></entry></One-To-One-EmergencyAlert>
    <anyExt>
      <MCDataContentServerURI>{{text .ContentServer}}</MCDataContentServerURI>
      {{template "functional aliases" .}}
      <MessageStoreHostname>{{text .MessageStore}}</MessageStoreHostname>
    </anyExt>
  </OnNetwork>
  <OffNetwork index="0">
    {{range .Groups}}
    <MCDataGroupInfo>
      <MCData-Group-ID>{{template "entry" .}}</MCData-Group-ID>
      <GMS-App-Serv-Id><uri-entry>{{text $.GMS}}</uri-entry></GMS-App-Serv-Id>
      {{template "group servers" $}}
    </MCDataGroupInfo>
    {{end}}
    <User-Info-Id>555555555555</User-Info-Id>
  </OffNetwork>
  <cp:ruleset>
    <cp:rule id="rule1">
      <cp:actions>
        <allow-create-delete-user-alias>true</allow-create-delete-user-alias>
        {{action "allow-create-group-broadcast-group" .Denied}}
        {{action "allow-create-user-broadcast-group" .Denied}}
        {{action "allow-transmit-data" .Denied}}
        <allow-request-affiliated-groups>true</allow-request-affiliated-groups>
        {{action "allow-request-to-affiliate-other-users" .Denied}}
        {{action "allow-recommend-to-affiliate-other-users" .Denied}}
        {{action "allow-regroup" .Denied}}
        <allow-presence-status>true</allow-presence-status>
        <allow-request-presence>true</allow-request-presence>
        {{action "allow-activate-emergency-alert" .Denied}}
        {{action "allow-cancel-emergency-alert" .Denied}}
        <allow-cancel-emergency-alert-any-user>true</allow-cancel-emergency-alert-any-user>
        <allow-enable-disable-user>true</allow-enable-disable-user>
        <allow-enable-disable-UE>true</allow-enable-disable-UE>
        <allow-off-network-manual-switch>true</allow-off-network-manual-switch>
        <allow-off-network>true</allow-off-network>
        <anyExt>
          <allow-query-functional-alias-other-user>true</allow-query-functional-alias-other-user>
          <allow-takeover-functional-alias-other-user>true</allow-takeover-functional-alias-other-user>
          <allow-one-to-one-communication-from-any-user>true</allow-one-to-one-communication-from-any-user>
        </anyExt>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcdata-user-profile>
