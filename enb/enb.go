// Package enb is the emulated eNB: its cells, RRC and PDCP towards the UEs,
// S1AP towards the MME and GTP-U towards the SGW.
//
// The eNB sets up S1 by itself, and keeps its cells on the air for as long as
// S1 is up. Each radio link gets a UE context. The context takes the MME's
// requests one at a time, because each needs an exchange over RRC and the NAS
// messages in them have to reach the UE in order. An inactivity timer asks the
// MME to release a UE that has no traffic.
//
// RLC, MAC and PHY are not emulated, so there is no scheduling, no limit on bit
// rates and no handover.
package enb

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// ENB is a running eNB. Its methods are called on its node's loop.
type ENB struct {
	node  *bus.Node
	radio config.Radio
	plmn  ident.PLMN
	cells []*cell

	s1         *bus.Assoc // nil between attempts
	inService  bool       // S1 Setup has succeeded on s1
	setupTimer *clock.Timer

	ues     map[s1ap.ENBUEID]*ueContext
	byMMEID map[s1ap.MMEUEID]*ueContext
	lastID  s1ap.ENBUEID

	s1u      *bus.UDPSocket
	downlink map[ident.TEID]*bearer
	uplink   map[tunnelEnd]*bearer
	lastTEID ident.TEID
}

// New starts an eNB. It first calls the MME once the loop runs, and keeps
// trying until it is accepted.
func New(node *bus.Node, cfg *config.Config) (*ENB, error) {
	e := &ENB{
		node: node, radio: cfg.Radio, plmn: cfg.PLMN,
		ues:      map[s1ap.ENBUEID]*ueContext{},
		byMMEID:  map[s1ap.MMEUEID]*ueContext{},
		downlink: map[ident.TEID]*bearer{},
		uplink:   map[tunnelEnd]*bearer{},
	}
	for _, settings := range cfg.Radio.Cells {
		e.cells = append(e.cells, newCell(e, settings))
	}
	var err error
	if e.s1u, err = node.BindUDP(netip.AddrPortFrom(cfg.Addresses.ENB, gtpu.Port), e.receiveGTP); err != nil {
		return nil, fmt.Errorf("eNB cannot open S1-U: %w", err)
	}
	node.Loop.Post(e.setUpS1)
	return e, nil
}

// InService reports whether the MME has accepted the eNB.
func (e *ENB) InService() bool { return e.inService }

// Connections returns the number of UE contexts.
func (e *ENB) Connections() int { return len(e.ues) }

// SwitchCell turns the cell with that configured id on or off. The UEs
// connected to a cell that goes off lose their radio links.
func (e *ENB) SwitchCell(id uint8, on bool) error {
	i := slices.IndexFunc(e.cells, func(c *cell) bool { return c.ID == id })
	if i < 0 {
		return fmt.Errorf("the eNB has no cell %d", id)
	}
	e.cells[i].Off = !on
	e.cells[i].updateAir()
	return nil
}

// dropAll ends every UE context without a word to the MME.
func (e *ENB) dropAll() {
	for _, id := range slices.Sorted(maps.Keys(e.ues)) {
		e.ues[id].drop(s1ap.CauseUnspecified)
	}
}
