// Package enb is the emulated eNB: its cells, RRC and PDCP towards the UEs,
// S1AP towards the MME, GTP-U towards the SGW, and M2AP and M1 for MBMS.
//
// The eNB sets up S1 by itself, and keeps its cells on the air for as long as
// S1 is up. Each radio link gets a UE context. The context takes the MME's
// requests one at a time, because each needs an exchange over RRC and the NAS
// messages in them have to reach the UE in order. An inactivity timer asks the
// MME to release a UE that has no traffic.
//
// A UE that reports a better cell is handed over, by S1 if the cell is another
// eNB's. RLC, MAC and PHY are not emulated, so bit rates count in admission
// control, but are not enforced.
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
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// ENB is a running eNB. Its methods are called on its node's loop.
type ENB struct {
	node  *bus.Node
	id    uint32
	radio config.Radio
	plmn  ident.PLMN
	cells []*cell

	measurements *rrc.MeasConfig // nil without neighbours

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

// New starts the eNB of the first cell. It first calls the MME once the loop
// runs, and keeps trying until it is accepted.
func New(node *bus.Node, cfg *config.Config) (*ENB, error) {
	return start(node, cfg, cfg.Radio.ENBs()[0], cfg.Addresses.ENB)
}

// NewNeighbours starts the eNBs of the cells that the first does not have.
func NewNeighbours(b *bus.Bus, cfg *config.Config) ([]*ENB, error) {
	var neighbours []*ENB
	addr := cfg.Addresses.ENB
	for _, id := range cfg.Radio.ENBs()[1:] {
		addr = addr.Next()
		e, err := start(b.Node(fmt.Sprint(bus.ENB, " ", id)), cfg, id, addr)
		if err != nil {
			return nil, err
		}
		neighbours = append(neighbours, e)
	}
	return neighbours, nil
}

func start(node *bus.Node, cfg *config.Config, id uint32, addr netip.Addr) (*ENB, error) {
	e := &ENB{
		node: node, id: id, measurements: measurements(cfg.Radio), radio: cfg.Radio, plmn: cfg.PLMN,
		ues:      map[s1ap.ENBUEID]*ueContext{},
		byMMEID:  map[s1ap.MMEUEID]*ueContext{},
		downlink: map[ident.TEID]*bearer{},
		uplink:   map[tunnelEnd]*bearer{},
	}
	for _, settings := range cfg.Radio.Cells {
		if cfg.Radio.ENBOf(settings) == id {
			e.cells = append(e.cells, newCell(e, settings))
		}
	}
	var err error
	if e.s1u, err = node.BindUDP(netip.AddrPortFrom(addr, gtpu.Port), e.receiveGTP); err != nil {
		return nil, fmt.Errorf("eNB cannot open S1-U: %w", err)
	}
	if cfg.MBMS.Enabled {
		node.Loop.Post((&m2{enb: e}).setUp)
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
	c := e.cell(id)
	if c == nil {
		return fmt.Errorf("the eNB has no cell %d", id)
	}
	c.Off = !on
	c.updateAir()
	return nil
}

// SetPower sets a cell's strength in dBm at the UEs with those node names or,
// with none, at every UE.
func (e *ENB) SetPower(id uint8, dBm int, ues ...string) error {
	c := e.cell(id)
	if c == nil {
		return fmt.Errorf("the eNB has no cell %d", id)
	}
	c.transmitter().SetPower(dBm, ues...)
	c.updateAir()
	return nil
}

// HasCell reports whether the cell with that configured id is this eNB's.
func (e *ENB) HasCell(id uint8) bool { return e.cell(id) != nil }

func (e *ENB) cell(id uint8) *cell {
	if i := slices.IndexFunc(e.cells, func(c *cell) bool { return c.ID == id }); i >= 0 {
		return e.cells[i]
	}
	return nil
}

// dropAll ends every UE context without a word to the MME.
func (e *ENB) dropAll() {
	for _, id := range slices.Sorted(maps.Keys(e.ues)) {
		e.ues[id].drop(s1ap.CauseUnspecified)
	}
}
