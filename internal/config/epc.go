package config

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// EPC configures the HSS, gateways and PCRF.
type EPC struct {
	Realm string `yaml:"realm" want:"host"`

	UEAMBR  Rates `yaml:"ue_ambr"`
	APNAMBR Rates `yaml:"apn_ambr"`
	// DefaultARP is the priority level of default bearers.
	DefaultARP uint8  `yaml:"default_arp" want:"1..15"`
	LinkMTU    uint16 `yaml:"link_mtu" want:"576..9000"`

	GTP        GTPTimers  `yaml:"gtp"`
	IdleBuffer IdleBuffer `yaml:"idle_buffer"`

	CallBearers CallBearers `yaml:"call_bearers"`
	// MediaRate is granted to a medium whose SDP states no bandwidth.
	MediaRate Kbps `yaml:"media_rate" want:"1..4000000"`
	// ReleaseDelay is how long a call's bearer outlives the call.
	ReleaseDelay time.Duration `yaml:"release_delay" want:"0s..1h"`
}

// Kbps is a bit rate in kbit/s.
type Kbps uint32

// BitRate returns k in bit/s.
func (k Kbps) BitRate() ident.BitRate { return 1000 * ident.BitRate(k) }

// Rates is a rate for each direction. The limit is what Diameter's 32 bits can hold.
type Rates struct {
	Uplink   Kbps `yaml:"uplink" want:"1..4000000"`
	Downlink Kbps `yaml:"downlink" want:"1..4000000"`
}

// BitRates returns r in bit/s.
func (r Rates) BitRates() ident.BitRates {
	return ident.BitRates{Uplink: r.Uplink.BitRate(), Downlink: r.Downlink.BitRate()}
}

// GTPTimers govern the retransmission of GTP-C requests. They convert to gtpc.Timers.
type GTPTimers struct {
	T3 time.Duration `yaml:"t3" want:"10ms..1m"`
	N3 int           `yaml:"n3" want:"0..20"`
}

// IdleBuffer limits what the SGW keeps for a UE while it is paged.
type IdleBuffer struct {
	Packets int           `yaml:"packets" want:"1..100000"`
	Time    time.Duration `yaml:"time" want:"100ms..1h"`
}

// CallBearers is the PCRF's policy: which dedicated bearer each kind of call gets.
type CallBearers struct {
	MCPTT   CallBearer `yaml:"mcptt"`
	MCVideo CallBearer `yaml:"mcvideo"`
	MCData  CallBearer `yaml:"mcdata"`
	Voice   CallBearer `yaml:"voice"`
	Video   CallBearer `yaml:"video"`
}

// CallBearer is the class and priority level of a dedicated bearer.
type CallBearer struct {
	QCI ident.QCI `yaml:"qci" want:"1..254"`
	ARP uint8     `yaml:"arp" want:"1..15"`
}

// Of returns the bearer for the calls of an MC service.
func (b CallBearers) Of(service mcservice.Service) CallBearer {
	switch service {
	case mcservice.MCVideo:
		return b.MCVideo
	case mcservice.MCData:
		return b.MCData
	}
	return b.MCPTT
}
