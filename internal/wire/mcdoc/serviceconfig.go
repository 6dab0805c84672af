package mcdoc

// ServiceConfig is the MCPTT service configuration (Table 5.5.8.4-1): the rules
// that hold for all users of an organisation.
type ServiceConfig struct {
	Domain            string            `xml:"domain,attr"`
	QueueDepth        int               `xml:"on-network>floor-control-queue>depth"`
	Floor             ArbiterTimers     `xml:"on-network>fc-timers-counters"`
	Confidentiality   bool              `xml:"on-network>signalling-protection>confidentiality-protection"`
	Integrity         bool              `xml:"on-network>signalling-protection>integrity-protection"`
	FunctionalAliases []FunctionalAlias `xml:"on-network>anyExt>functional-alias-list>functional-alias-entry"`
}

// ArbiterTimers are timers and counters of the floor control server (TS 24.380 clause 11).
type ArbiterTimers struct {
	T1  Duration `xml:"T1-end-of-rtp-media"`
	T3  Duration `xml:"T3-stop-talking-grace"`
	T7  Duration `xml:"T7-floor-idle"`
	T8  Duration `xml:"T8-floor-revoke"`
	T20 Duration `xml:"T20-floor-granted"`
	C7  int      `xml:"C7-floor-idle"`
	C20 int      `xml:"C20-floor-granted"`
}

// FunctionalAlias is a role and the users who may take it.
type FunctionalAlias struct {
	URI   string   `xml:"functional-alias"`
	Users []string `xml:"mcptt-user-list>entry>uri-entry"`
}

// Marshal encodes the document.
func (c ServiceConfig) Marshal() []byte { return render("mcptt-service-config.xml", c) }

// ParseServiceConfig decodes the document.
func ParseServiceConfig(b []byte) (ServiceConfig, error) {
	var info struct {
		Params ServiceConfig `xml:"service-configuration-params"`
	}
	info.Params = ServiceConfig{Confidentiality: true, Integrity: true} // the schema's defaults
	err := parse(b, "service-configuration-info", &info)
	return info.Params, err
}
