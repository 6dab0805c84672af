{{/* TS 36.579-1 Table 5.5.7.2-1. */}}
<group {{template "group namespaces"}}>
  <list-service uri="{{text .URI}}">
    {{template "members" .}}
    <cp:ruleset>
      <cp:rule id="rule1">
        <cp:actions>
          <mcpttgi:on-network-allow-getting-member-list>true</mcpttgi:on-network-allow-getting-member-list>
          {{action "mcpttgi:mcvideo-allow-emergency-call" .Denied}}
          {{action "mcpttgi:mcvideo-allow-emergency-alert" .Denied}}
          {{action "mcpttgi:mcvideo-allow-imminent-peril-call" .Denied}}
          {{action "mcpttgi:mcvideo-on-network-allow-conference-state" .Denied}}
          <mcpttgi:mcvideo-on-network-allow-getting-affiliation-list>true</mcpttgi:mcvideo-on-network-allow-getting-affiliation-list>
        </cp:actions>
      </cp:rule>
    </cp:ruleset>
    {{template "group state" .}}
    {{if not .ProtectMedia}}<mcpttgi:protect-media>false</mcpttgi:protect-media>{{end}}
    {{if not .ProtectFloorControl}}<mcpttgi:protect-floor-control-signalling>false</mcpttgi:protect-floor-control-signalling>{{end}}
    <mcpttgi:mcvideo-on-network-invite-members>{{not .Chat}}</mcpttgi:mcvideo-on-network-invite-members>
    <mcpttgi:mcvideo-on-network-maximum-duration>1800</mcpttgi:mcvideo-on-network-maximum-duration>
    <mcpttgi:mcvideo-urgent-real-time-video-mode>true</mcpttgi:mcvideo-urgent-real-time-video-mode>
    <mcpttgi:mcvideo-non-urgent-real-time-video-mode>true</mcpttgi:mcvideo-non-urgent-real-time-video-mode>
    <mcpttgi:mcvideo-non-real-time-video-mode>true</mcpttgi:mcvideo-non-real-time-video-mode>
    <mcpttgi:mcvideo-active-real-time-video-mode>non-urgent-real-time</mcpttgi:mcvideo-active-real-time-video-mode>
    <mcpttgi:mcvideo-maximum-simultaneous-mcvideo-transmitting-group-members>{{.MaxTalkers}}</mcpttgi:mcvideo-maximum-simultaneous-mcvideo-transmitting-group-members>
    <mcpttgi:mcvideo-on-network-minimum-number-to-start>1</mcpttgi:mcvideo-on-network-minimum-number-to-start>
    <mcpttgi:mcvideo-on-network-group-priority>1</mcpttgi:mcvideo-on-network-group-priority>
    <mcpttgi:mcvideo-off-network-arbitration-approach>self</mcpttgi:mcvideo-off-network-arbitration-approach>
    <mcpttgi:mcvideo-off-network-maximum-simultaneous-transmissions>1</mcpttgi:mcvideo-off-network-maximum-simultaneous-transmissions>
    <mcpttgi:mcvideo-off-network-ProSe-signalling-PPPP>01</mcpttgi:mcvideo-off-network-ProSe-signalling-PPPP>
    <mcpttgi:mcvideo-off-network-ProSe-emergency-call-signalling-PPPP>08</mcpttgi:mcvideo-off-network-ProSe-emergency-call-signalling-PPPP>
    <mcpttgi:mcvideo-off-network-ProSe-imminent-peril-call-signalling-PPPP>07</mcpttgi:mcvideo-off-network-ProSe-imminent-peril-call-signalling-PPPP>
    <mcpttgi:mcvideo-off-network-ProSe-media-PPPP>01</mcpttgi:mcvideo-off-network-ProSe-media-PPPP>
    <mcpttgi:mcvideo-off-network-ProSe-emergency-call-media-PPPP>08</mcpttgi:mcvideo-off-network-ProSe-emergency-call-media-PPPP>
    <mcpttgi:mcvideo-off-network-ProSe-imminent-peril-call-media-PPPP>07</mcpttgi:mcvideo-off-network-ProSe-imminent-peril-call-media-PPPP>
    <mcpttgi:mcvideo-off-network-maximum-duration>60</mcpttgi:mcvideo-off-network-maximum-duration>
    <mcpttgi:mcvideo-off-network-in-progress-emergency-state-cancellation-timeout>65535</mcpttgi:mcvideo-off-network-in-progress-emergency-state-cancellation-timeout>
    <mcpttgi:mcvideo-off-network-in-progress-imminent-peril-state-cancellation-timeout>65535</mcpttgi:mcvideo-off-network-in-progress-imminent-peril-state-cancellation-timeout>
  </list-service>
</group>
