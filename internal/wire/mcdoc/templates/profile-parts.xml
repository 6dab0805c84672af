{{/* What the user profiles of all services share. */}}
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
{{define "functional aliases"}}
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
{{end}}
{{define "remote selection"}}
  {{if .May "remote_change"}}
  <RemoteGroupSelectionURIList>
    <entry><uri-entry>{{text .UserID}}</uri-entry></entry>
    {{range .Contacts}}<entry><uri-entry>{{text .URI}}</uri-entry></entry>{{end}}
  </RemoteGroupSelectionURIList>
  {{end}}
{{end}}
{{define "group servers"}}
  <IdMS-Token-Endpoint><uri-entry>{{text .TokenEndpoint}}</uri-entry></IdMS-Token-Endpoint>
  <RelativePresentationPriority>7</RelativePresentationPriority>
  <GroupKMSURI><uri-entry>{{text .KMS}}</uri-entry></GroupKMSURI>
{{end}}
