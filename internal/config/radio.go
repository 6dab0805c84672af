package config

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// Radio configures the virtual eNBs.
type Radio struct {
	ENBID uint32 `yaml:"enb_id" want:"0..1048575"`
	Cells []Cell `yaml:"cells" want:"set"`

	// The numbers of the EEAs and EIAs for AS security, best first.
	Ciphering []uint8 `yaml:"ciphering" want:"0..3"`
	Integrity []uint8 `yaml:"integrity" want:"0..3"`

	Inactivity       time.Duration `yaml:"inactivity" want:"0s..24h"`
	InactivityInCall time.Duration `yaml:"inactivity_in_call" want:"0s..24h"`
	MediaQCIs        []ident.QCI   `yaml:"media_qcis" want:"1..254"`
	PagingCycle      int           `yaml:"paging_cycle" want:"32|64|128|256"`
	HandoverMargin   int           `yaml:"handover_margin" want:"0..15"`
	MaxConnections   int           `yaml:"max_connections" want:"1..1000000"`
}

func (r *Radio) check(at place) {
	if len(r.Ciphering) == 0 {
		at.key("ciphering").failf("is empty; [0] turns ciphering off")
	}
	if len(r.Integrity) == 0 {
		at.key("integrity").failf("is empty; [0] turns integrity protection off")
	}
	const maxCarriers = 32 // that a UE can be told to measure
	if len(r.Carriers()) > maxCarriers {
		at.key("cells").failf("use more than %d EARFCNs", maxCarriers)
	}
	ids, signals := unique{}, unique{}
	for i, cell := range r.Cells {
		ids.add(at.key("cells").index(i).key("id"), strconv.Itoa(int(cell.ID)))
		signals.add(at.key("cells").index(i).key("pci"), fmt.Sprintf("%d on EARFCN %d", cell.PCI, cell.EARFCN))
	}
}

// ECI returns the identity that a cell broadcasts.
func (r Radio) ECI(cell Cell) ident.ECI { return ident.ECI(r.ENBOf(cell)<<8 | uint32(cell.ID)) }

// ENBOf returns the identity of the eNB that has a cell.
func (r Radio) ENBOf(cell Cell) uint32 { return cmp.Or(cell.ENB, r.ENBID) }

// ENBs returns the identities of the eNBs that have cells, in the order of those.
func (r Radio) ENBs() []uint32 { return ofCells(r, r.ENBOf) }

// Carriers returns the EARFCNs in use.
func (r Radio) Carriers() []uint32 { return ofCells(r, func(c Cell) uint32 { return c.EARFCN }) }

// ServiceAreas returns the MBMS service areas that have cells.
func (r Radio) ServiceAreas() ident.ServiceAreas {
	areas := ofCells(r, func(c Cell) ident.ServiceArea { return c.ServiceArea })
	return slices.DeleteFunc(areas, func(a ident.ServiceArea) bool { return a == 0 })
}

// ofCells returns each value that a property takes among the cells, once.
func ofCells[T comparable](r Radio, property func(Cell) T) []T {
	var values []T
	for _, cell := range r.Cells {
		if v := property(cell); !slices.Contains(values, v) {
			values = append(values, v)
		}
	}
	return values
}

// Cell is one cell of a virtual eNB.
type Cell struct {
	ID     uint8      `yaml:"id"`
	PLMN   ident.PLMN `yaml:"plmn"` // the network's own if zero
	TAC    ident.TAC  `yaml:"tac" want:"1..65533"`
	PCI    uint16     `yaml:"pci" want:"0..503"`
	Band   int        `yaml:"band" want:"1..64"`
	EARFCN uint32     `yaml:"earfcn" want:"0..65535"`
	Power  int        `yaml:"power" want:"-140..-25"`
	Barred bool       `yaml:"barred"`
	Off    bool       `yaml:"off"`

	ENB         uint32            `yaml:"enb" want:"0..1048575"` // Radio.ENBID if zero
	GBRCapacity Kbps              `yaml:"gbr_capacity"`          // no limit if zero
	ServiceArea ident.ServiceArea `yaml:"service_area"`          // no MBMS if zero
}
