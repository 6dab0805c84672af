{{/* TS 36.579-1 Table 5.5.8.6-1. */}}
<mcvideo-UE-configuration xmlns="urn:3gpp:mcvideo:mcvideoUEConfig:1.0" domain="{{text .Domain}}">
  <common>
    <mcvideo-private-call>
      <Max-Simul-Call-N10>2</Max-Simul-Call-N10>
    </mcvideo-private-call>
    <MCVideo-Group-Call>
      <Max-Simul-Call-Nc4>{{.MaxGroupCalls}}</Max-Simul-Call-Nc4>
      <Max-Simul-Trans-Nc5>5</Max-Simul-Trans-Nc5>
      <Prioritized-MCVideo-Group>
        {{range .Groups}}
        <MCVideo-Group-Priority>
          <MCVideo-Group-ID>{{text .}}</MCVideo-Group-ID>
          <group-priority-hierarchy>7</group-priority-hierarchy>
        </MCVideo-Group-Priority>
        {{end}}
      </Prioritized-MCVideo-Group>
    </MCVideo-Group-Call>
  </common>
  <on-network>
    <IPv6Preferred>false</IPv6Preferred>
    <Relay-Service>true</Relay-Service>
    {{range .Groups}}
    <Relayed-MCVideo-Group>
      <MCVideo-Group-ID>{{text .}}</MCVideo-Group-ID>
      <Relay-Service-Code>123456</Relay-Service-Code>
    </Relayed-MCVideo-Group>
    {{end}}
  </on-network>
</mcvideo-UE-configuration>
