{{/* TS 36.579-1 Table 5.5.8.2-1. */}}
<mcptt-UE-configuration xmlns="urn:3gpp:mcptt:mcpttUEConfig:1.0" domain="{{text .Domain}}">
  <common>
    <private-call>
      <Max-Simul-Call-N10>2</Max-Simul-Call-N10>
    </private-call>
    <MCPTT-Group-Call>
      <Max-Simul-Call-N4>{{.MaxGroupCalls}}</Max-Simul-Call-N4>
      <Max-Simul-Trans-N5>5</Max-Simul-Trans-N5>
      <Prioritized-MCPTT-Group>
        {{range .Groups}}
        <MCPTT-Group-Priority>
          <MCPTT-Group-ID>{{text .}}</MCPTT-Group-ID>
          <group-priority-hierarchy>7</group-priority-hierarchy>
        </MCPTT-Group-Priority>
        {{end}}
      </Prioritized-MCPTT-Group>
    </MCPTT-Group-Call>
  </common>
  <on-network>
    <IPv6Preferred>false</IPv6Preferred>
    <Relay-Service>true</Relay-Service>
    {{range .Groups}}
    <Relayed-MCPTT-Group>
      <MCPTT-Group-ID>{{text .}}</MCPTT-Group-ID>
      <Relay-Service-Code>123456</Relay-Service-Code>
    </Relayed-MCPTT-Group>
    {{end}}
  </on-network>
</mcptt-UE-configuration>
