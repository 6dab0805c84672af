// Package epc is the evolved packet core of TS 23.401, with a PCRF and a name
// server. Each of its functions is a node of its own, and they meet only on the bus.
//
//	eNB ─S1-MME─ MME ─S6a─ HSS ─Cx─ S-CSCF
//	 │            │S11
//	 └───S1-U─── SGW ─S5─ PGW ─SGi─ DNS, P-CSCF, MC server
//	                       │Gx
//	                      PCRF ─Rx─ P-CSCF
package epc

import (
	"fmt"

	"github.com/mcxemu/mcxemu/epc/internal/dns"
	"github.com/mcxemu/mcxemu/epc/internal/hss"
	"github.com/mcxemu/mcxemu/epc/internal/mbmsrelay"
	"github.com/mcxemu/mcxemu/epc/internal/mme"
	"github.com/mcxemu/mcxemu/epc/internal/pcrf"
	"github.com/mcxemu/mcxemu/epc/internal/pgw"
	"github.com/mcxemu/mcxemu/epc/internal/sgw"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
)

// EPC is a running core. It stops when its bus closes.
type EPC struct {
	mme  *mme.MME
	pcrf *pcrf.PCRF
	pgw  *pgw.PGW
	sgw  *sgw.SGW
}

// New starts the core's nodes on b.
func New(b *bus.Bus, cfg *config.Config) (*EPC, error) {
	hss.New(b.Node(bus.HSS), cfg)
	e := &EPC{pcrf: pcrf.New(b.Node(bus.PCRF), cfg)}
	var err error
	if e.pgw, err = pgw.New(b.Node(bus.PGW), cfg); err != nil {
		return nil, fmt.Errorf("starting the PGW: %w", err)
	}
	if e.sgw, err = sgw.New(b.Node(bus.SGW), cfg); err != nil {
		return nil, fmt.Errorf("starting the SGW: %w", err)
	}
	if _, err := dns.New(b.Node(bus.DNS), cfg); err != nil {
		return nil, fmt.Errorf("starting the name server: %w", err)
	}
	if cfg.MBMS.Enabled {
		if err := mbmsrelay.Start(b.Node(bus.MME), cfg); err != nil {
			return nil, fmt.Errorf("starting Sm and M3 at the MME: %w", err)
		}
	}
	if e.mme, err = mme.New(b.Node(bus.MME), cfg); err != nil {
		return nil, fmt.Errorf("starting the MME: %w", err)
	}
	return e, nil
}

// Detach makes the UE with that IMSI leave the network and, if reattach is set,
// attach again. An idle UE is paged first.
func (e *EPC) Detach(imsi string, reattach bool) error {
	return e.mme.Detach(ident.IMSI(imsi), reattach)
}
