package mcdoc

import (
	"encoding/xml"
	"slices"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// UEConfig is a UE configuration (Tables 5.5.8.2-1, 5.5.8.6-1 and 5.5.8.10-1): the
// limits of a device.
type UEConfig struct {
	Service       mcservice.Service `xml:"-"`
	Domain        string            `xml:"domain,attr"`
	MaxGroupCalls uint              `xml:"common>MCPTT-Group-Call>Max-Simul-Call-N4"`
	// Groups are presented to the user first, and may be relayed.
	Groups []string `xml:"common>MCPTT-Group-Call>Prioritized-MCPTT-Group>MCPTT-Group-Priority>MCPTT-Group-ID"`
}

// Marshal encodes the document.
func (c UEConfig) Marshal() []byte { return render(c.Service.String()+"-ue-config.xml", c) }

// ParseUEConfig decodes the document of any service.
func ParseUEConfig(b []byte) (UEConfig, error) {
	var doc struct {
		XMLName xml.Name
		UEConfig
		VideoCalls  uint     `xml:"common>MCVideo-Group-Call>Max-Simul-Call-Nc4"`
		DataCalls   uint     `xml:"common>transmission-control>Max-Simul-Data-Transmissions-Nc4"`
		VideoGroups []string `xml:"common>MCVideo-Group-Call>Prioritized-MCVideo-Group>MCVideo-Group-Priority>MCVideo-Group-ID"`
		DataGroups  []string `xml:"common>transmission-control>Data-Presentation-Priority>MCData-Group-Priority>MCData-Group-ID"`
	}
	err := parse(b, "*-UE-configuration", &doc)
	c := doc.UEConfig
	c.Service, c.MaxGroupCalls = serviceOf(doc.XMLName.Local), max(c.MaxGroupCalls, doc.VideoCalls, doc.DataCalls)
	c.Groups = slices.Concat(c.Groups, doc.VideoGroups, doc.DataGroups)
	return c, err
}
