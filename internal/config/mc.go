package config

import (
	"net"
	"regexp"
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
)

// MC configures the MC server's HTTP port, its documents and service authorisation.
type MC struct {
	HTTPSPort uint16 `yaml:"https_port" want:"1..65535"` // px_MCX_HTTP_Proxy_Port, and the IdMS's
	HTTPPort  uint16 `yaml:"http_port" want:"1..65535"`  // the same, while security.tls is off

	InitialConfigPath string `yaml:"initial_config_path"` // px_MCX_InitialConfigServer_UriPath
	CMSRootPath       string `yaml:"cms_root_path"`       // of tsc_MCX_CMSXCAPRootURI
	GMSRootPath       string `yaml:"gms_root_path"`       // of tsc_MCX_GMSXCAPRootURI

	GroupCreationXUI string            `yaml:"group_creation_xui" want:"uri"`       // px_MCX_GroupCreationXUI
	FunctionalAlias  string            `yaml:"functional_alias" want:"|uri"`        // px_MCPTT_ID_FA_A
	ProSeGroupID     Hex               `yaml:"prose_group_id" want:"3 octets"`      // tsc_MCX_Group_A_ProSeLayer2GroupID
	ProfileIndex     uint8             `yaml:"profile_index"`                       // of every user's one profile
	ClientTimers     ParticipantTimers `yaml:"client_floor_timers"`                 // told to clients in the initial configuration
	LocationDelay    time.Duration     `yaml:"location_config_delay" want:"0s..1m"` // from the first PUBLISH
	GroupKeyWait     time.Duration     `yaml:"group_key_wait" want:"0s..30s"`       // for the GET of the group document

	ImplicitAffiliation bool `yaml:"implicit_affiliation"`
	AcceptUnprotected   bool `yaml:"accept_unprotected"`

	Data             DataLimits       `yaml:"data_limits"`
	LocationTriggers LocationTriggers `yaml:"location_triggers"`
}

// LocationTriggers make clients report their location unasked. A zero is off.
type LocationTriggers struct {
	Period             time.Duration `yaml:"period" want:"0s..24h"`
	Distance           uint32        `yaml:"distance"` // in metres
	CellChange         bool          `yaml:"cell_change"`
	TrackingAreaChange bool          `yaml:"tracking_area_change"`
	PLMNChange         bool          `yaml:"plmn_change"`
}

// ParticipantTimers are the timers of the floor participant (TS 24.380 clause 11.1.1).
// The initial configuration carries them in whole seconds.
type ParticipantTimers struct {
	T100 time.Duration `yaml:"t100" want:"1s..255s"`
	T101 time.Duration `yaml:"t101" want:"1s..255s"`
	T103 time.Duration `yaml:"t103" want:"1s..255s"`
	T104 time.Duration `yaml:"t104" want:"1s..255s"`
	T132 time.Duration `yaml:"t132" want:"1s..255s"`
}

var documentPathPattern = regexp.MustCompile(`^(/[\w~-][\w.~-]*)+$`)

func (m *MC) check(at place) {
	paths := unique{}
	path := func(key, value string) {
		if !documentPathPattern.MatchString(value) {
			at.key(key).failf("is %q, want a path such as /xcap, with no slash at its end", value)
		}
		paths.add(at.key(key), value)
	}
	path("initial_config_path", m.InitialConfigPath)
	path("cms_root_path", m.CMSRootPath)
	path("gms_root_path", m.GMSRootPath)
}

// MCClientBehaviour is how a UE's MC client behaves. Each field picks a lettered
// branch of TS 36.579-1 clause 5.3.2; the zero value takes the first of each.
type MCClientBehaviour struct {
	// Preconfigured clients do not download the initial configuration
	// (Table 5.3.2.3.1-1 step 1a1).
	Preconfigured bool `yaml:"preconfigured"`
	// Authorisation is the request that carries the access token.
	Authorisation Authorisation `yaml:"authorisation" want:"|register|publish"`
	// GroupKeys is how the client subscribes to its groups' keys.
	GroupKeys GroupKeySubscription `yaml:"group_keys" want:"|together|after|before|never"`
	// Unprotected clients neither encrypt nor sign XML, whatever the server announces.
	Unprotected bool `yaml:"unprotected"`
	// AnswerMode is the one that the client publishes; none means automatic.
	AnswerMode string `yaml:"answer_mode" want:"|automatic|manual"`
}

// Authorisation is a way to ask for service authorisation.
type Authorisation string

// The ways of Tables 5.3.2.4.1-1 and 5.3.2.5.1-1.
const (
	AuthoriseByRegister Authorisation = "register" // steps 3a1 and 1a1; the default
	AuthoriseByPublish  Authorisation = "publish"  // steps 3b1 and 1b1
)

// GroupKeySubscription places the subscription to group keys relative to that to
// group documents.
type GroupKeySubscription string

// The branches of Tables 5.3.2.7.1-1 and 5.3.2.7.1-2.
const (
	GroupKeysTogether GroupKeySubscription = "together" // step 1a1; the default
	GroupKeysAfter    GroupKeySubscription = "after"    // steps 1b1 and 2a1
	GroupKeysBefore   GroupKeySubscription = "before"   // steps 1c1 and 1c3
	GroupKeysNever    GroupKeySubscription = "never"    // steps 1b1 and 2b1
)

// InstanceID names the user's device by its IMEI (TS 23.003 clause 13.8): MCSUEID
// in the tables. The last digit is the spare one, not a check digit.
func (u *User) InstanceID() string {
	return "urn:gsma:imei:" + u.IMEISV[:8] + "-" + u.IMEISV[8:14] + "-0"
}

// MCPort is the port on which the MC server serves HTTP, with or without TLS.
func (c *Config) MCPort() uint16 {
	if c.Security.TLS {
		return c.MC.HTTPSPort
	}
	return c.MC.HTTPPort
}

// MCURL is the URL of a path on the MC server, under one of its names or its address.
func (c *Config) MCURL(host, path string) string {
	scheme := "http://"
	if c.Security.TLS {
		scheme = "https://"
	}
	return scheme + net.JoinHostPort(host, strconv.Itoa(int(c.MCPort()))) + path
}

// InitialConfigURL is where a client downloads [Config.InitialConfig].
func (c *Config) InitialConfigURL() string { return c.MCURL(c.Names.CMS, c.MC.InitialConfigPath) }

// InitialConfig is the UE initial configuration (Table 5.5.8.1-1), which the CMS
// serves and a preconfigured client has from the start.
func (c *Config) InitialConfig() mcdoc.InitialConfig {
	seconds := func(d time.Duration) uint8 { return uint8(d / time.Second) }
	timers, address := c.MC.ClientTimers, c.Addresses.MCServer.String()
	return mcdoc.InitialConfig{
		Domain: c.Names.MCDomain,
		Timers: mcdoc.FloorTimers{
			T100: seconds(timers.T100), T101: seconds(timers.T101), T103: seconds(timers.T103),
			T104: seconds(timers.T104), T132: seconds(timers.T132),
		},
		Home: mcdoc.HomeNetwork{PLMN: c.PLMN.MCC + c.PLMN.MNC, APN: string(c.PDNs.MCX.APN)},
		Servers: mcdoc.AppServers{
			AuthEndpoint:  c.MCURL(address, c.MCSecurity.IdMS.AuthPath),
			TokenEndpoint: c.MCURL(address, c.MCSecurity.IdMS.TokenPath),
			HTTPProxy:     c.MCURL(address, ""),
			GMS:           c.Names.GMS,
			CMS:           c.Names.CMS,
			KMS:           c.Names.KMS,
		},
		GMSURI:           c.Names.GMSURI,
		GroupCreationXUI: c.MC.GroupCreationXUI,
		GMSRoot:          c.MCURL(c.Names.GMS, c.MC.GMSRootPath),
		CMSRoot:          c.MCURL(c.Names.CMS, c.MC.CMSRootPath),
		Integrity:        c.Security.XMLSignature,
		Confidentiality:  c.Security.XMLEncryption,
		MCPTTServer:      c.Names.PublicService.MCPTT,
		MCVideoServer:    c.Names.PublicService.MCVideo,
		MCDataServer:     c.Names.PublicService.MCData,
	}
}
