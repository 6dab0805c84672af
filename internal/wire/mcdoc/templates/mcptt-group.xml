{{/* TS 36.579-1 Table 5.5.7.1-1. The schema makes the PPPP values hexBinary, hence two digits. */}}
<group xmlns="urn:oma:xml:poc:list-service" xmlns:cp="urn:ietf:params:xml:ns:common-policy" xmlns:oxe="urn:oma:xml:xdm:extensions" xmlns:mcpttgi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="{{text .URI}}">
    <display-name>{{text .DisplayName}}</display-name>
    <list>
      {{range .Members}}
      <entry uri="{{text .URI}}">
        <mcpttgi:user-priority>{{.Priority}}</mcpttgi:user-priority>
        <mcpttgi:participant-type>{{text .ParticipantType}}</mcpttgi:participant-type>
        <mcpttgi:multi-talker-allowed/>
      </entry>
      {{end}}
    </list>
    <cp:ruleset>
      <cp:rule id="rule1">
        <cp:actions>
          <mcpttgi:on-network-allow-getting-member-list>true</mcpttgi:on-network-allow-getting-member-list>
          <allow-initiate-conference>true</allow-initiate-conference>
          <join-handling>true</join-handling>
          <mcpttgi:allow-MCPTT-emergency-call>true</mcpttgi:allow-MCPTT-emergency-call>
          <mcpttgi:allow-imminent-peril-call>true</mcpttgi:allow-imminent-peril-call>
          <mcpttgi:allow-MCPTT-emergency-alert>true</mcpttgi:allow-MCPTT-emergency-alert>
          <mcpttgi:on-network-allow-getting-affiliation-list>true</mcpttgi:on-network-allow-getting-affiliation-list>
          <mcpttgi:on-network-allow-conference-state>true</mcpttgi:on-network-allow-conference-state>
        </cp:actions>
      </cp:rule>
    </cp:ruleset>
    <oxe:supported-services>
      <oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcptt">
        <oxe:group-media><mcpttgi:mcptt-speech/></oxe:group-media>
      </oxe:service>
    </oxe:supported-services>
    <mcpttgi:owner>{{text .Owner}}</mcpttgi:owner>
    <mcpttgi:preferred-voice-encodings><mcpttgi:encoding name="AMR-WB"/></mcpttgi:preferred-voice-encodings>
    <mcpttgi:level-within-group-hierarchy>0</mcpttgi:level-within-group-hierarchy>
    <mcpttgi:level-within-user-hierarchy>0</mcpttgi:level-within-user-hierarchy>
    <mcpttgi:protect-media>{{.ProtectMedia}}</mcpttgi:protect-media>
    <mcpttgi:protect-floor-control-signalling>{{.ProtectFloorControl}}</mcpttgi:protect-floor-control-signalling>
    <mcpttgi:off-network-ProSe-layer-2-group-id>{{text .ProSeLayer2ID}}</mcpttgi:off-network-ProSe-layer-2-group-id>
    <mcpttgi:off-network-IP-multicast-address>0.0.0.0</mcpttgi:off-network-IP-multicast-address>
    <mcpttgi:off-network-ProSe-relay-service-code>123456</mcpttgi:off-network-ProSe-relay-service-code>
    <mcpttgi:off-network-in-progress-emergency-state-cancellation-timeout>PT18H12M15S</mcpttgi:off-network-in-progress-emergency-state-cancellation-timeout>
    <mcpttgi:off-network-in-progress-imminent-peril-state-cancellation-timeout>PT18H12M15S</mcpttgi:off-network-in-progress-imminent-peril-state-cancellation-timeout>
    <mcpttgi:off-network-hang-timer>PT5S</mcpttgi:off-network-hang-timer>
    <mcpttgi:off-network-maximum-duration>PT1M</mcpttgi:off-network-maximum-duration>
    <mcpttgi:off-network-queue-usage>true</mcpttgi:off-network-queue-usage>
    <mcpttgi:off-network-ProSe-signalling-PPPP>01</mcpttgi:off-network-ProSe-signalling-PPPP>
    <mcpttgi:off-network-ProSe-media-PPPP>01</mcpttgi:off-network-ProSe-media-PPPP>
    <mcpttgi:off-network-ProSe-emergency-call-signalling-PPPP>08</mcpttgi:off-network-ProSe-emergency-call-signalling-PPPP>
    <mcpttgi:off-network-ProSe-emergency-call-media-PPPP>08</mcpttgi:off-network-ProSe-emergency-call-media-PPPP>
    <mcpttgi:off-network-ProSe-imminent-peril-call-signalling-PPPP>07</mcpttgi:off-network-ProSe-imminent-peril-call-signalling-PPPP>
    <mcpttgi:off-network-ProSe-imminent-peril-call-media-PPPP>07</mcpttgi:off-network-ProSe-imminent-peril-call-media-PPPP>
    <mcpttgi:multi-talker-control>false</mcpttgi:multi-talker-control>
    <mcpttgi:max-number-simultaneous-talkers>1</mcpttgi:max-number-simultaneous-talkers>
  </list-service>
</group>
