package config

import (
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// Serve configures the live network's edge. Its addresses, unlike all others,
// are the host's. An empty one turns its listener off.
type Serve struct {
	S1         netip.AddrPort `yaml:"s1"`
	GTPU       GTPU           `yaml:"gtpu"`
	VirtualENB bool           `yaml:"virtual_enb"`
	PlainIP    PlainIP        `yaml:"plain_ip"`
	Core       OutsideCore    `yaml:"core"`
	Console    Console        `yaml:"console"`
	Capture    Capture        `yaml:"capture"`

	Subscribers     []Subscriber `yaml:"subscribers"`
	SubscriberFiles []string     `yaml:"subscriber_files"`
}

// GTPU is this process's end of S1-U.
type GTPU struct {
	Bind      netip.AddrPort `yaml:"bind" want:"set"`
	Advertise netip.Addr     `yaml:"advertise"`
}

// Address is what S1AP tells the peer to send to.
func (g GTPU) Address() netip.Addr { return advertised(g.Advertise, g.Bind) }

func (g *GTPU) check(at place) { checkAdvertised(at, g.Address()) }

func advertised(given netip.Addr, bind netip.AddrPort) netip.Addr {
	if given.IsValid() {
		return given
	}
	return bind.Addr()
}

func checkAdvertised(at place, addr netip.Addr) {
	if !addr.Is4() || addr.IsUnspecified() {
		at.failf("would tell peers to send to %v; set advertise to the IPv4 address at which they reach this host", addr)
	}
}

// PlainIP is the way in for MC clients that have no LTE.
type PlainIP struct {
	SIP        netip.AddrPort `yaml:"sip"`
	HTTPS      netip.AddrPort `yaml:"https"`
	Advertise  netip.Addr     `yaml:"advertise"`
	MediaPorts PortRange      `yaml:"media_ports"`
	// Pool gives each client an emulated address.
	Pool netip.Prefix `yaml:"pool" want:"set"`
}

// Address is what SIP and SDP tell a client to send to.
func (p PlainIP) Address() netip.Addr { return advertised(p.Advertise, p.SIP) }

func (p *PlainIP) check(at place) {
	if p.SIP.IsValid() {
		checkAdvertised(at, p.Address())
	}
	if p.Pool.Bits() > 29 {
		at.key("pool").failf("is %v, want an IPv4 prefix of /29 or wider", p.Pool)
	}
}

// OnPlainIP reports whether an emulated address stands for a client on plain
// IP, which has no bearers and cannot use ESP.
func (c *Config) OnPlainIP(addr netip.Addr) bool { return c.Serve.PlainIP.Pool.Contains(addr) }

// OutsideCore is the core that a process of only the virtual eNB and UEs uses.
type OutsideCore struct {
	MME       netip.AddrPort `yaml:"mme"`
	Transport string         `yaml:"transport" want:"sctp|tcp"`
	CA        string         `yaml:"ca"` // a PEM file
}

// Console is the HTTP port of the API, the metrics and the health route.
type Console struct {
	Listen netip.AddrPort `yaml:"listen"`
	Token  string         `yaml:"token"`
}

func (c *Console) check(at place) {
	const minToken = 16
	needed := c.Listen.IsValid() && !c.Listen.Addr().IsLoopback()
	if (needed || c.Token != "") && len(c.Token) < minToken {
		at.key("token").failf("needs at least %d characters; only a console on loopback can do without", minToken)
	}
}

// Capture is where the live network's frames are written.
type Capture struct {
	Path  string `yaml:"path"`
	MaxMB int    `yaml:"max_mb" want:"1..1000000"`
}

// Subscriber is a SIM without an MC user. It gets EPS and IMS service.
type Subscriber struct {
	IMSI   ident.IMSI `yaml:"imsi" want:"set"`
	USIM   USIM       `yaml:"usim"`
	MSISDN string     `yaml:"msisdn"`
}

func (s *Subscriber) check(at place) {
	if !msisdnPattern.MatchString(s.MSISDN) {
		at.key("msisdn").failf("is %q, want up to 15 digits, with the country code and no +", s.MSISDN)
	}
}

// Access is how a user reaches the live network.
type Access string

// The kinds of access. Empty is AccessVirtual.
const (
	AccessVirtual Access = "virtual"
	AccessSIM     Access = "sim"
	AccessIP      Access = "ip"
)

// IsVirtual reports whether the live network runs the user's UE itself.
func (u *User) IsVirtual() bool { return u.Access == "" || u.Access == AccessVirtual }

func (c *Config) checkSubscribers(at place) {
	imsis := unique{}
	for i, u := range c.Users {
		imsis[string(u.IMSI)] = at.key("users").index(i).key("imsi")
	}
	for i, s := range c.Serve.Subscribers {
		imsis.add(at.key("serve").key("subscribers").index(i).key("imsi"), string(s.IMSI))
	}
}
