package mcdoc

import (
	"encoding/xml"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// ServiceConfig is a service configuration (Tables 5.5.8.4-1, 5.5.8.8-1 and
// 5.5.8.12-1): the rules that hold for all users of an organisation.
type ServiceConfig struct {
	Service           mcservice.Service `xml:"-"`
	Domain            string            `xml:"domain,attr"`
	QueueDepth        int               `xml:"on-network>floor-control-queue>depth"`
	Floor             ArbiterTimers     `xml:"on-network>fc-timers-counters"`
	Confidentiality   bool              `xml:"on-network>signalling-protection>confidentiality-protection"`
	Integrity         bool              `xml:"on-network>signalling-protection>integrity-protection"`
	FunctionalAliases []FunctionalAlias `xml:"on-network>anyExt>functional-alias-list>functional-alias-entry"`
	Data              DataLimits        `xml:"on-network>tx-and-rx-control"`
	PrivateCallLimit  Duration          `xml:"on-network>private-call>max-duration-with-floor-control"`

	// The other time limits of MCPTT. Its template fixes them, so they are only read.
	DuplexCallLimit       Duration `xml:"on-network>private-call>max-duration-without-floor-control"`
	PrivateEmergencyLimit Duration `xml:"on-network>emergency-call>private-cancel-timeout"`
	GroupEmergencyLimit   Duration `xml:"on-network>emergency-call>group-time-limit"`

	// The Resource-Priority of each kind of call. The templates fix them, so they are only read.
	Emergency     ResourcePriority `xml:"on-network>emergency-resource-priority"`
	ImminentPeril ResourcePriority `xml:"on-network>imminent-peril-resource-priority"`
	Normal        ResourcePriority `xml:"on-network>normal-resource-priority"`
}

// ResourcePriority is a value of the header field of that name (RFC 8101).
type ResourcePriority struct {
	Namespace string `xml:"resource-priority-namespace"`
	Priority  uint8  `xml:"resource-priority-priority"`
}

func (p ResourcePriority) String() string { return fmt.Sprintf("%s.%d", p.Namespace, p.Priority) }

// DataLimits are the largest sizes in MCData, in octets.
type DataLimits struct {
	MaxSDS           int `xml:"max-data-size-sds-bytes"`
	MaxSignallingSDS int `xml:"max-payload-size-sds-cplane-bytes"`
	MaxFile          int `xml:"max-data-size-fd-bytes"`
	MaxAutoReceive   int `xml:"max-data-size-auto-recv-bytes"`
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
func (c ServiceConfig) Marshal() []byte { return render(c.Service.String()+"-service-config.xml", c) }

// ParseServiceConfig decodes the document.
func ParseServiceConfig(b []byte) (ServiceConfig, error) {
	var info struct {
		XMLName xml.Name
		Params  ServiceConfig `xml:"service-configuration-params"`
	}
	info.Params = ServiceConfig{Confidentiality: true, Integrity: true} // the schema's defaults
	err := parse(b, "service-configuration-info", &info)
	info.Params.Service = serviceOf(info.XMLName.Space)
	return info.Params, err
}
