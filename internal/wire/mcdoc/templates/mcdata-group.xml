{{/* TS 36.579-1 Table 5.5.7.3-1. */}}
<group {{template "group namespaces"}}>
  <list-service uri="{{text .URI}}">
    {{template "members" .}}
    <cp:ruleset>
      <cp:rule id="rule1">
        <cp:actions>
          <mcpttgi:on-network-allow-getting-member-list>true</mcpttgi:on-network-allow-getting-member-list>
          <mcpttgi:mcdata-on-network-allow-getting-affiliation-list>true</mcpttgi:mcdata-on-network-allow-getting-affiliation-list>
          {{action "mcpttgi:mcdata-allow-transmit-data-in-this-group" .Denied}}
        </cp:actions>
      </cp:rule>
    </cp:ruleset>
    {{template "group state" .}}
    <mcpttgi:mcdata-enhanced-status-operational-values>
      <mcpttgi:status id="0">
        <mcpttgi:shortText>
          <mcpttgi:langType>English</mcpttgi:langType>
          <mcpttgi:langText>going</mcpttgi:langText>
        </mcpttgi:shortText>
        <mcpttgi:description>
          <mcpttgi:langType>English</mcpttgi:langType>
          <mcpttgi:langText>going to the operation site</mcpttgi:langText>
        </mcpttgi:description>
      </mcpttgi:status>
      <mcpttgi:status id="1">
        <mcpttgi:shortText>
          <mcpttgi:langType>English</mcpttgi:langType>
          <mcpttgi:langText>arrived</mcpttgi:langText>
        </mcpttgi:shortText>
        <mcpttgi:description>
          <mcpttgi:langType>English</mcpttgi:langType>
          <mcpttgi:langText>just arrived at the operation site</mcpttgi:langText>
        </mcpttgi:description>
      </mcpttgi:status>
    </mcpttgi:mcdata-enhanced-status-operational-values>
    <mcpttgi:mcdata-on-network-group-priority>1</mcpttgi:mcdata-on-network-group-priority>
    <mcpttgi:mcdata-on-network-max-data-size-for-SDS>{{.MaxSDS}}</mcpttgi:mcdata-on-network-max-data-size-for-SDS>
    <mcpttgi:mcdata-on-network-max-data-size-for-FD>{{.MaxFile}}</mcpttgi:mcdata-on-network-max-data-size-for-FD>
    <mcpttgi:mcdata-on-network-max-data-size-auto-recv>{{.MaxAutoReceive}}</mcpttgi:mcdata-on-network-max-data-size-auto-recv>
    <mcpttgi:mcdata-off-network-ProSe-signalling-PPPP>01</mcpttgi:mcdata-off-network-ProSe-signalling-PPPP>
    <mcpttgi:mcdata-off-network-ProSe-media-PPPP>01</mcpttgi:mcdata-off-network-ProSe-media-PPPP>
  </list-service>
</group>
