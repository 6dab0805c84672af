package config

import (
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// PDNType is one of the three PDNs of TS 36.579-1 clause 5.4.1A.
type PDNType string

// The PDNs.
const (
	PDNMCX      PDNType = "mcx"
	PDNIMS      PDNType = "ims"
	PDNInternet PDNType = "internet"
)

// PDNTypes returns the three PDNs.
func PDNTypes() []PDNType { return []PDNType{PDNMCX, PDNIMS, PDNInternet} }

// PDNs are the packet data networks, to which every user subscribes.
type PDNs struct {
	// Default is the PDN of a UE that names no APN.
	Default  PDNType `yaml:"default" want:"mcx|ims|internet"`
	MCX      PDN     `yaml:"mcx"`
	IMS      PDN     `yaml:"ims"`
	Internet PDN     `yaml:"internet"`
}

// PDN is one packet data network.
type PDN struct {
	APN  ident.APN    `yaml:"apn" want:"host"`
	QCI  ident.QCI    `yaml:"qci" want:"1..254"` // of its default bearer
	Pool netip.Prefix `yaml:"pool"`              // of the UEs' IPv4 addresses
}

// Of returns one of the PDNs.
func (p PDNs) Of(t PDNType) PDN {
	switch t {
	case PDNIMS:
		return p.IMS
	case PDNInternet:
		return p.Internet
	}
	return p.MCX
}

// Find returns the PDN that has an APN.
func (p PDNs) Find(apn ident.APN) (PDNType, bool) {
	for _, t := range PDNTypes() {
		if p.Of(t).APN.Canonical() == apn.Canonical() {
			return t, true
		}
	}
	return "", false
}

func (p *PDNs) check(at place) {
	apns := unique{}
	for _, t := range PDNTypes() {
		apns.add(at.key(string(t)).key("apn"), string(p.Of(t).APN.Canonical()))
	}
}

func (p *PDN) check(at place) {
	if p.QCI.GBR() {
		at.key("qci").failf("is %d, a GBR class, which a default bearer cannot have", p.QCI)
	}
	if p.Pool.IsValid() && p.Pool.Addr().BitLen()-p.Pool.Bits() < 3 {
		at.key("pool").failf("is too small; give at least a /29")
	}
}
