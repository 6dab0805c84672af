{{/* TS 36.579-1 Table 5.5.8.1-1. Its counters CFP11 and CFP12 are CFG11 and CFG12 in the schema. */}}
<mcptt-UE-initial-configuration xmlns="urn:3gpp:mcptt:mcpttUEinitConfig:1.0" domain="{{text .Domain}}">
  <on-network>
    <Timers>
      <T100>{{.Timers.T100}}</T100>
      <T101>{{.Timers.T101}}</T101>
      <T103>{{.Timers.T103}}</T103>
      <T104>{{.Timers.T104}}</T104>
      <T132>{{.Timers.T132}}</T132>
    </Timers>
    <HPLMN PLMN="{{text .Home.PLMN}}">
      <service>
        <MCPTT-to-con-ref>{{text .Home.APN}}</MCPTT-to-con-ref>
        <MC-common-core-to-con-ref>{{text .Home.APN}}</MC-common-core-to-con-ref>
        <MC-ID-to-con-ref>{{text .Home.APN}}</MC-ID-to-con-ref>
      </service>
    </HPLMN>
    <App-Server-Info>
      <idms-auth-endpoint>{{text .Servers.AuthEndpoint}}</idms-auth-endpoint>
      <idms-token-endpoint>{{text .Servers.TokenEndpoint}}</idms-token-endpoint>
      <http-proxy>{{text .Servers.HTTPProxy}}</http-proxy>
      <gms>{{text .Servers.GMS}}</gms>
      <cms>{{text .Servers.CMS}}</cms>
      <kms>{{text .Servers.KMS}}</kms>
      <tls-tunnel-auth-method>
        <mutual-authentication>false</mutual-authentication>
      </tls-tunnel-auth-method>
    </App-Server-Info>
    <GMS-URI>{{text .GMSURI}}</GMS-URI>
    <group-creation-XUI>{{text .GroupCreationXUI}}</group-creation-XUI>
    <GMS-XCAP-root-URI>{{text .GMSRoot}}</GMS-XCAP-root-URI>
    <CMS-XCAP-root-URI>{{text .CMSRoot}}</CMS-XCAP-root-URI>
    <integrity-protection-enabled>{{.Integrity}}</integrity-protection-enabled>
    <confidentiality-protection-enabled>{{.Confidentiality}}</confidentiality-protection-enabled>
    <anyExt>
      <MCPTT-Service-Details>
        <IPv6-Required>false</IPv6-Required>
        <Server-URI>{{text .MCPTTServer}}</Server-URI>
      </MCPTT-Service-Details>
      <MCVideo-Service-Details>
        <IPv6-Required>false</IPv6-Required>
        <Server-URI>{{text .MCVideoServer}}</Server-URI>
      </MCVideo-Service-Details>
      <MCData-Service-Details>
        <IPv6-Required>false</IPv6-Required>
        <Server-URI>{{text .MCDataServer}}</Server-URI>
      </MCData-Service-Details>
    </anyExt>
  </on-network>
  <off-network>
    <Timers>
      <TFG1>150</TFG1>
      <TFG2>2000</TFG2>
      <TFG3>40</TFG3>
      <TFG4>20</TFG4>
      <TFG5>2</TFG5>
      <TFG11>3000</TFG11>
      <TFG12>3000</TFG12>
      <TFG13>1</TFG13>
      <TFG14>1</TFG14>
      <TFP1>2000</TFP1>
      <TFP2>50</TFP2>
      <TFP3>2000</TFP3>
      <TFP4>5000</TFP4>
      <TFP5>30</TFP5>
      <TFP6>3000</TFP6>
      <TFP7>6</TFP7>
      <TFB1>300</TFB1>
      <TFB2>10</TFB2>
      <TFB3>20</TFB3>
      <T201>1000</T201>
      <T203>5</T203>
      <T204>5</T204>
      <T205>1</T205>
      <T230>10</T230>
      <T233>10</T233>
      <TFE1>30</TFE1>
      <TFE2>10</TFE2>
    </Timers>
    <Counters>
      <CFP1>3</CFP1>
      <CFP3>5</CFP3>
      <CFP4>2</CFP4>
      <CFP6>2</CFP6>
      <CFG11>2</CFG11>
      <CFG12>2</CFG12>
      <C201>3</C201>
      <C204>2</C204>
      <C205>4</C205>
    </Counters>
  </off-network>
</mcptt-UE-initial-configuration>
