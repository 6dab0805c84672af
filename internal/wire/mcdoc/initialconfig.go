package mcdoc

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// InitialConfigType is the MIME type of an [InitialConfig], for every service.
const InitialConfigType = "application/vnd.3gpp.mcptt-ue-init-config+xml"

// InitialConfig is the UE initial configuration (Table 5.5.8.1-1): all that a
// client must know before its user has logged in.
type InitialConfig struct {
	Domain           string      `xml:"domain,attr"`
	Timers           FloorTimers `xml:"on-network>Timers"`
	Home             HomeNetwork `xml:"on-network>HPLMN"`
	Servers          AppServers  `xml:"on-network>App-Server-Info"`
	GMSURI           string      `xml:"on-network>GMS-URI"`
	GroupCreationXUI string      `xml:"on-network>group-creation-XUI"`
	GMSRoot          string      `xml:"on-network>GMS-XCAP-root-URI"`
	CMSRoot          string      `xml:"on-network>CMS-XCAP-root-URI"`
	Integrity        bool        `xml:"on-network>integrity-protection-enabled"`
	Confidentiality  bool        `xml:"on-network>confidentiality-protection-enabled"`
	MCPTTServer      string      `xml:"on-network>anyExt>MCPTT-Service-Details>Server-URI"`
	MCVideoServer    string      `xml:"on-network>anyExt>MCVideo-Service-Details>Server-URI"`
	MCDataServer     string      `xml:"on-network>anyExt>MCData-Service-Details>Server-URI"`
}

// FloorTimers are the floor participant's timers (TS 24.380 clause 11.1.1), in seconds.
type FloorTimers struct {
	T100, T101, T103, T104, T132 uint8
}

// HomeNetwork is the PLMN in which the services are offered, and their APN there.
type HomeNetwork struct {
	PLMN string `xml:"PLMN,attr"` // MCC and MNC
	APN  string `xml:"service>MCPTT-to-con-ref"`
}

// AppServers are the addresses of the common servers: three URLs and three host names.
type AppServers struct {
	AuthEndpoint  string `xml:"idms-auth-endpoint"`
	TokenEndpoint string `xml:"idms-token-endpoint"`
	HTTPProxy     string `xml:"http-proxy"`
	GMS           string `xml:"gms"`
	CMS           string `xml:"cms"`
	KMS           string `xml:"kms"`
}

// ServerURI is the public service identity of the participating function of s.
func (c InitialConfig) ServerURI(s mcservice.Service) string {
	switch s {
	case mcservice.MCVideo:
		return c.MCVideoServer
	case mcservice.MCData:
		return c.MCDataServer
	default:
		return c.MCPTTServer
	}
}

// Marshal encodes the document.
func (c InitialConfig) Marshal() []byte { return render("initial-config.xml", c) }

// ParseInitialConfig decodes the document.
func ParseInitialConfig(b []byte) (InitialConfig, error) {
	// Signalling is protected unless the document says otherwise.
	c := InitialConfig{Integrity: true, Confidentiality: true}
	if err := parse(b, "mcptt-UE-initial-configuration", &c); err != nil {
		return InitialConfig{}, err
	}
	if c.Servers.AuthEndpoint == "" || c.Servers.TokenEndpoint == "" {
		return InitialConfig{}, errors.New("mcptt-UE-initial-configuration: no endpoints of the IdM server")
	}
	return c, nil
}
