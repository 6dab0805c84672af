{{/* TS 36.579-1 Table 5.5.8.12-1. */}}
<service-configuration-info xmlns="urn:3gpp:ns:mcdataServiceConfig:1.0">
  <service-configuration-params domain="{{text .Domain}}">
    <on-network>
      <tx-and-rx-control>
        <max-data-size-sds-bytes>{{.Data.MaxSDS}}</max-data-size-sds-bytes>
        <max-payload-size-sds-cplane-bytes>{{.Data.MaxSignallingSDS}}</max-payload-size-sds-cplane-bytes>
        <max-data-size-fd-bytes>{{.Data.MaxFile}}</max-data-size-fd-bytes>
        <max-data-size-auto-recv-bytes>{{.Data.MaxAutoReceive}}</max-data-size-auto-recv-bytes>
      </tx-and-rx-control>
      <signalling-protection>
        <confidentiality-protection>{{.Confidentiality}}</confidentiality-protection>
        <integrity-protection>{{.Integrity}}</integrity-protection>
      </signalling-protection>
      <protection-between-mcdata-servers>
        <allow-signalling-protection>true</allow-signalling-protection>
      </protection-between-mcdata-servers>
      <file-availability>
        <default-file-availability>10000000</default-file-availability>
        <max-file-availability>10000000</max-file-availability>
      </file-availability>
      <anyExt>
        <functional-alias-list>
          {{range .FunctionalAliases}}
          <functional-alias-entry>
            <functional-alias>{{text .URI}}</functional-alias>
            <max-simultaneous-activations>1</max-simultaneous-activations>
            <allow-takeover>true</allow-takeover>
            <mcdata-user-list>{{range .Users}}<entry><uri-entry>{{text .}}</uri-entry></entry>{{end}}</mcdata-user-list>
            <functional-alias-priority>1</functional-alias-priority>
          </functional-alias-entry>
          {{end}}
        </functional-alias-list>
      </anyExt>
    </on-network>
    <off-network>
      <default-prose-per-packet-priority>
        <mcdata-one-to-one-call-signalling>1</mcdata-one-to-one-call-signalling>
        <mcdata-one-to-one-call-media>1</mcdata-one-to-one-call-media>
      </default-prose-per-packet-priority>
    </off-network>
  </service-configuration-params>
</service-configuration-info>
