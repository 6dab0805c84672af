{{/* TS 36.579-1 Table 5.5.8.10-1. */}}
{{define "data priorities"}}
  {{range .Groups}}
  <MCData-Group-Priority>
    <MCData-Group-ID>{{text .}}</MCData-Group-ID>
    <group-priority-hierarchy>7</group-priority-hierarchy>
  </MCData-Group-Priority>
  {{end}}
{{end}}
<mcdata-UE-configuration xmlns="urn:3gpp:mcdata:mcdataUEConfig:1.0" domain="{{text .Domain}}">
  <common>
    <short-data-service>
      <Max-Simul-SDS-Txns-Nc4>2</Max-Simul-SDS-Txns-Nc4>
      <SDS-Presentation-Priority>{{template "data priorities" .}}</SDS-Presentation-Priority>
    </short-data-service>
    <file-distribution>
      <Max-Simul-FD-Txns-Nc4>4</Max-Simul-FD-Txns-Nc4>
      <FD-Presentation-Priority>{{template "data priorities" .}}</FD-Presentation-Priority>
    </file-distribution>
    <conversation-management>
      <Conversation-Presentation-Priority>{{template "data priorities" .}}</Conversation-Presentation-Priority>
    </conversation-management>
    <transmission-control>
      <Max-Simul-Data-Transmissions-Nc4>{{.MaxGroupCalls}}</Max-Simul-Data-Transmissions-Nc4>
      <Max-Data-Transmissions-In-Group-Nc5>3</Max-Data-Transmissions-In-Group-Nc5>
      <Data-Presentation-Priority>{{template "data priorities" .}}</Data-Presentation-Priority>
    </transmission-control>
    <reception-control>
      <Max-Simul-Data_Reception-Nc4>3</Max-Simul-Data_Reception-Nc4>
      <Max-Simul-Data_Receptions-In-Group-Nc5>5</Max-Simul-Data_Receptions-In-Group-Nc5>
    </reception-control>
  </common>
  <on-network>
    <IPv6Preferred>false</IPv6Preferred>
    <Relay-Service>true</Relay-Service>
  </on-network>
</mcdata-UE-configuration>
