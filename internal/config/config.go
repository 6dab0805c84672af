// Package config is the description of a network: its identities, users,
// timers and switches.
//
// The defaults are the file configs/default.yaml. A user's file is laid over
// them: a mapping changes the keys that it names, and a list replaces the
// whole list.
//
// A field's "yaml" tag is its key. Its "want" tag limits its values:
//
//	want:"set"       not empty
//	want:"1..15"     a number, or a duration such as "1ms..1h", in that range
//	want:"udp|tcp"   one of these words; a leading "|" also allows none
//	want:"16 octets" a Hex of that length; "0|16 octets" also allows none
//	want:"uri"       a SIP URI; "|uri" also allows none
//	want:"host"      a DNS name
//
// On a list the limit holds for each entry, except that "set" asks for at
// least one. A struct that needs more has a method check(at place).
package config

import (
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// Format is the version of the file format that this program reads.
const Format = 1

// Config describes one network. Nodes only read it.
type Config struct {
	Format    int        `yaml:"format"`
	PLMN      ident.PLMN `yaml:"plmn"`
	Addresses Addresses  `yaml:"addresses"`
	Names     Names      `yaml:"names"`
	PDNs      PDNs       `yaml:"pdns"`
	IPv6      IPv6       `yaml:"ipv6"`
	Internet  Internet   `yaml:"internet"`
	Security  Security   `yaml:"security"`
	Users     []User     `yaml:"users" want:"set"`
	Groups    []Group    `yaml:"groups"`

	MBMS       MBMS       `yaml:"mbms"`
	Radio      Radio      `yaml:"radio"`
	MME        MME        `yaml:"mme"`
	EPC        EPC        `yaml:"epc"`
	IMS        IMS        `yaml:"ims"`
	MCSecurity MCSecurity `yaml:"mc_security"`
	MC         MC         `yaml:"mc"`
	Calls      Calls      `yaml:"calls"`
	MCVideo    MCVideo    `yaml:"mcvideo"`
	MCData     MCData     `yaml:"mcdata"`
	ProSe      ProSe      `yaml:"prose"`
	Serve      Serve      `yaml:"serve"`
}

func (c *Config) check(at place) {
	if c.Format != Format {
		at.key("format").failf("is %d, but this version of mcxemu reads format %d", c.Format, Format)
	}
	c.checkUsers(at.key("users"))
	c.checkGroups(at.key("groups"))
	c.checkAddresses(at)
	c.checkPools(at)
	c.checkNumbers(at)
	c.checkSubscribers(at)
}

// Addresses are the nodes' emulated addresses. None of them reaches the host.
type Addresses struct {
	ENB      netip.Addr `yaml:"enb" want:"set"`
	MME      netip.Addr `yaml:"mme" want:"set"`
	HSS      netip.Addr `yaml:"hss" want:"set"`
	SGW      netip.Addr `yaml:"sgw" want:"set"`
	PGW      netip.Addr `yaml:"pgw" want:"set"`
	PCRF     netip.Addr `yaml:"pcrf" want:"set"`
	DNS      netip.Addr `yaml:"dns" want:"set"`
	PCSCF    netip.Addr `yaml:"pcscf" want:"set"`
	SCSCF    netip.Addr `yaml:"scscf" want:"set"`
	MCServer netip.Addr `yaml:"mc_server" want:"set"`
}

// checkAddresses finds an address or pool that two parts of the network share.
func (c *Config) checkAddresses(at place) {
	type claim struct {
		at     place
		prefix netip.Prefix
	}
	var claims []claim
	node := func(key string, addr netip.Addr) {
		claims = append(claims, claim{at.key("addresses").key(key), netip.PrefixFrom(addr, addr.BitLen())})
	}
	a := c.Addresses
	node("enb", a.ENB)
	node("mme", a.MME)
	node("hss", a.HSS)
	node("sgw", a.SGW)
	node("pgw", a.PGW)
	node("pcrf", a.PCRF)
	node("dns", a.DNS)
	node("pcscf", a.PCSCF)
	node("scscf", a.SCSCF)
	node("mc_server", a.MCServer)
	if c.MBMS.Enabled {
		for i, addr := range []netip.Addr{c.MBMS.BMSC, c.MBMS.Gateway, c.MBMS.MME} {
			key := [...]string{"bmsc", "gateway", "mme"}[i]
			claims = append(claims, claim{at.key("mbms").key(key), netip.PrefixFrom(addr, addr.BitLen())})
		}
	}
	for _, t := range PDNTypes() {
		claims = append(claims, claim{at.key("pdns").key(string(t)).key("pool"), c.PDNs.Of(t).Pool})
	}
	claims = append(claims, claim{at.key("serve").key("plain_ip").key("pool"), c.Serve.PlainIP.Pool})
	for i, this := range claims {
		if this.prefix.IsValid() && !this.prefix.Addr().Is4() {
			this.at.failf("is IPv6, which belongs under the key ipv6")
		}
		for _, other := range claims[:i] {
			if this.prefix.Overlaps(other.prefix) {
				this.at.clash(other.at, "overlaps")
			}
		}
	}
}

// Names are the network's domains and hosts, which its own DNS resolves.
type Names struct {
	IMSDomain string `yaml:"ims_domain" want:"host"` // px_MCX_SIP_HomeDomain
	PCSCF     string `yaml:"pcscf" want:"host"`
	SCSCF     string `yaml:"scscf" want:"host"`
	MCDomain  string `yaml:"mc_domain" want:"host"` // px_MCX_DomainName_Organization_A
	MCServer  string `yaml:"mc_server" want:"host"`
	IdMS      string `yaml:"idms" want:"host"`
	KMS       string `yaml:"kms" want:"host"` // tsc_MCX_KMS_Hostname
	CMS       string `yaml:"cms" want:"host"` // tsc_MCX_CMS_Hostname
	GMS       string `yaml:"gms" want:"host"` // tsc_MCX_GMS_Hostname

	// PublicService is the participating function: tsc_MCPTT_PublicServiceId_A.
	PublicService ServiceIDs `yaml:"public_service"`
	// GMSURI is the GMS's subscription proxy: tsc_MCX_GMSURI, with its scheme.
	GMSURI string `yaml:"gms_uri" want:"uri"`
}

// MCServerHosts returns the names that the MC server answers to.
func (n Names) MCServerHosts() []string {
	return []string{n.MCServer, n.IdMS, n.KMS, n.CMS, n.GMS}
}

// Hosts returns the address of each host name in the network.
func (c *Config) Hosts() map[string]netip.Addr {
	hosts := map[string]netip.Addr{
		c.Names.PCSCF:     c.Addresses.PCSCF,
		c.Names.SCSCF:     c.Addresses.SCSCF,
		c.Names.IMSDomain: c.Addresses.SCSCF,
	}
	for _, name := range c.Names.MCServerHosts() {
		hosts[name] = c.Addresses.MCServer
	}
	return hosts
}

// ServiceIDs holds a SIP URI for each MC service. An empty one means that the
// service is not provided.
type ServiceIDs struct {
	MCPTT   string `yaml:"mcptt" want:"|uri"`
	MCVideo string `yaml:"mcvideo" want:"|uri"`
	MCData  string `yaml:"mcdata" want:"|uri"`
}

// Of returns the URI for one service.
func (s ServiceIDs) Of(service mcservice.Service) string {
	switch service {
	case mcservice.MCVideo:
		return s.MCVideo
	case mcservice.MCData:
		return s.MCData
	}
	return s.MCPTT
}

// Security has a switch for each layer above LTE, because real clients are
// brought up one layer at a time. NAS and AS security are switched by their
// lists of algorithms.
type Security struct {
	IMSAKA        bool `yaml:"ims_aka"`
	IPsec         bool `yaml:"ipsec"`
	TLS           bool `yaml:"tls"`
	OIDC          bool `yaml:"oidc"`
	MIKEY         bool `yaml:"mikey"`
	XMLEncryption bool `yaml:"xml_encryption"`
	XMLSignature  bool `yaml:"xml_signature"`
	SRTP          bool `yaml:"srtp"`
	SRTCP         bool `yaml:"srtcp"`
}

func (s *Security) check(at place) {
	needs := func(key string, on bool, source string, sourceOn bool) {
		if on && !sourceOn {
			at.key(key).clash(at.key(source), "takes its keys from, so cannot be on without,")
		}
	}
	needs("ipsec", s.IPsec, "ims_aka", s.IMSAKA)
	needs("xml_encryption", s.XMLEncryption, "mikey", s.MIKEY)
	needs("xml_signature", s.XMLSignature, "mikey", s.MIKEY)
	needs("srtp", s.SRTP, "mikey", s.MIKEY)
	needs("srtcp", s.SRTCP, "mikey", s.MIKEY)
}
