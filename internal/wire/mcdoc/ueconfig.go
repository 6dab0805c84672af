package mcdoc

// UEConfig is the MCPTT UE configuration (Table 5.5.8.2-1): the limits of a device.
type UEConfig struct {
	Domain        string `xml:"domain,attr"`
	MaxGroupCalls uint   `xml:"common>MCPTT-Group-Call>Max-Simul-Call-N4"`
	// Groups are presented to the user first, and may be relayed.
	Groups []string `xml:"common>MCPTT-Group-Call>Prioritized-MCPTT-Group>MCPTT-Group-Priority>MCPTT-Group-ID"`
}

// Marshal encodes the document.
func (c UEConfig) Marshal() []byte { return render("mcptt-ue-config.xml", c) }

// ParseUEConfig decodes the document.
func ParseUEConfig(b []byte) (UEConfig, error) {
	var c UEConfig
	err := parse(b, "mcptt-UE-configuration", &c)
	return c, err
}
