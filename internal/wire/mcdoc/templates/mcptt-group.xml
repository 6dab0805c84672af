{{/* TS 36.579-1 Table 5.5.7.1-1. The schema makes the PPPP values hexBinary, hence two digits. */}}
<group {{template "group namespaces"}}>
  <list-service uri="{{text .URI}}">
    {{template "members" .}}
    <cp:ruleset>
      <cp:rule id="rule1">
        <cp:actions>
          <mcpttgi:on-network-allow-getting-member-list>true</mcpttgi:on-network-allow-getting-member-list>
          <allow-initiate-conference>true</allow-initiate-conference>
          <join-handling>true</join-handling>
          {{action "mcpttgi:allow-MCPTT-emergency-call" .Denied}}
          {{action "mcpttgi:allow-imminent-peril-call" .Denied}}
          {{action "mcpttgi:allow-MCPTT-emergency-alert" .Denied}}
          <mcpttgi:on-network-allow-getting-affiliation-list>true</mcpttgi:on-network-allow-getting-affiliation-list>
          {{action "mcpttgi:on-network-allow-conference-state" .Denied}}
        </cp:actions>
      </cp:rule>
    </cp:ruleset>
    {{template "group state" .}}
    {{if .Chat}}<mcpttgi:on-network-invite-members>false</mcpttgi:on-network-invite-members>{{end}}
    <mcpttgi:preferred-voice-encodings><mcpttgi:encoding name="AMR-WB"/></mcpttgi:preferred-voice-encodings>
    <mcpttgi:protect-media>{{.ProtectMedia}}</mcpttgi:protect-media>
    <mcpttgi:protect-floor-control-signalling>{{.ProtectFloorControl}}</mcpttgi:protect-floor-control-signalling>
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
    <mcpttgi:multi-talker-control>{{gt .MaxTalkers 1}}</mcpttgi:multi-talker-control>
    <mcpttgi:max-number-simultaneous-talkers>{{.MaxTalkers}}</mcpttgi:max-number-simultaneous-talkers>
  </list-service>
</group>
