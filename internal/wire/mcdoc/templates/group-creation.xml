{{/* TS 36.579-1 Table 5.5.7.4-1. */}}
<group {{template "group namespaces"}}>
  <list-service uri="{{text .URI}}">
    <display-name>{{text .DisplayName}}</display-name>
    <list>{{range .Members}}<entry uri="{{text .URI}}"/>{{end}}</list>
    {{template "supported services" .}}
  </list-service>
</group>
