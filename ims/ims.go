// Package ims is the SIP core between the UEs and the MC server (TS 24.229): a
// P-CSCF and an S-CSCF, which are separate nodes that talk SIP over IP.
//
//	UE ─Gm─ P-CSCF ─Mw─ S-CSCF ─ISC─ MC server
//	          │Rx         │Cx
//	         PCRF        HSS
//
// With only one S-CSCF there is nothing for an I-CSCF to choose, so the S-CSCF
// makes that function's queries to the HSS itself.
package ims

import (
	"fmt"

	"github.com/mcxemu/mcxemu/ims/internal/pcscf"
	"github.com/mcxemu/mcxemu/ims/internal/scscf"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
)

// Core is a running P-CSCF and S-CSCF.
type Core struct {
	proxy   *pcscf.PCSCF
	serving *scscf.SCSCF
}

// New starts both nodes on b.
func New(b *bus.Bus, cfg *config.Config) (*Core, error) {
	proxy, err := pcscf.Start(b.Node(bus.PCSCF), cfg)
	if err != nil {
		return nil, fmt.Errorf("starting the P-CSCF: %w", err)
	}
	serving, err := scscf.New(b.Node(bus.SCSCF), cfg)
	if err != nil {
		return nil, fmt.Errorf("starting the S-CSCF: %w", err)
	}
	return &Core{proxy, serving}, nil
}

// Registered reports whether a public user identity is registered.
func (c *Core) Registered(publicID string) bool { return c.serving.Registered(publicID) }
