{{/* What the group documents of all services share. */}}
{{define "group namespaces"}}xmlns="urn:oma:xml:poc:list-service" xmlns:cp="urn:ietf:params:xml:ns:common-policy" xmlns:oxe="urn:oma:xml:xdm:extensions" xmlns:mcpttgi="urn:3gpp:ns:mcpttGroupInfo:1.0"{{end}}
{{define "supported services"}}
  <oxe:supported-services>
    {{if eq .Service.String "mcdata"}}
    <oxe:service enabler="{{.Service.ICSI}}.sds"/>
    {{else}}
    <oxe:service enabler="{{.Service.ICSI}}">
      <oxe:group-media>{{if eq .Service.String "mcptt"}}<mcpttgi:mcptt-speech/>{{else}}<mcpttgi:mcvideo-video-media/>{{end}}</oxe:group-media>
    </oxe:service>
    {{end}}
  </oxe:supported-services>
{{end}}
{{define "members"}}
  <display-name>{{text .DisplayName}}</display-name>
  <list>
    {{range .Members}}
    <entry uri="{{text .URI}}">
      <mcpttgi:user-priority>{{.Priority}}</mcpttgi:user-priority>
      <mcpttgi:participant-type>{{text .ParticipantType}}</mcpttgi:participant-type>
      {{if eq $.Service.String "mcptt"}}<mcpttgi:multi-talker-allowed/>{{else}}<mcpttgi:{{$.Service}}-{{$.Service}}-id uri="{{text .URI}}"/>{{end}}
    </entry>
    {{end}}
  </list>
{{end}}
{{define "constituents"}}
  <mcpttgi:constituent-MCPTT-group-IDs>
    {{range .}}<mcpttgi:constituent-MCPTT-group-ID>{{text .}}</mcpttgi:constituent-MCPTT-group-ID>{{end}}
  </mcpttgi:constituent-MCPTT-group-IDs>
{{end}}
{{define "temporary"}}
  {{with .Constituents}}<mcpttgi:on-network-temporary>{{template "constituents" .}}</mcpttgi:on-network-temporary>{{end}}
{{end}}
{{define "group state"}}
  {{template "supported services" .}}
  {{if .Disabled}}<mcpttgi:on-network-disabled/>{{end}}
  {{template "temporary" .}}
  {{with .Regrouped}}
  <mcpttgi:on-network-regrouped temporary-MCPTT-group-ID="{{text .TemporaryID}}" temporary-MCPTT-group-requestor="{{text .Requestor}}">
    {{template "constituents" .Constituents}}
    <mcpttgi:protect-media>{{$.ProtectMedia}}</mcpttgi:protect-media>
    <mcpttgi:protect-floor-control-signalling>{{$.ProtectFloorControl}}</mcpttgi:protect-floor-control-signalling>
  </mcpttgi:on-network-regrouped>
  {{end}}
  <mcpttgi:owner>{{text .Owner}}</mcpttgi:owner>
  <mcpttgi:level-within-group-hierarchy>0</mcpttgi:level-within-group-hierarchy>
  <mcpttgi:level-within-user-hierarchy>0</mcpttgi:level-within-user-hierarchy>
  <mcpttgi:off-network-ProSe-layer-2-group-id>{{text .ProSeLayer2ID}}</mcpttgi:off-network-ProSe-layer-2-group-id>
  <mcpttgi:off-network-IP-multicast-address>0.0.0.0</mcpttgi:off-network-IP-multicast-address>
  <mcpttgi:off-network-ProSe-relay-service-code>123456</mcpttgi:off-network-ProSe-relay-service-code>
{{end}}
