package config

import (
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// Radio configures the eNB.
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
	MaxConnections   int           `yaml:"max_connections" want:"1..1000000"`
}

func (r *Radio) check(at place) {
	if len(r.Ciphering) == 0 {
		at.key("ciphering").failf("is empty; [0] turns ciphering off")
	}
	if len(r.Integrity) == 0 {
		at.key("integrity").failf("is empty; [0] turns integrity protection off")
	}
	ids := unique{}
	for i, cell := range r.Cells {
		ids.add(at.key("cells").index(i).key("id"), strconv.Itoa(int(cell.ID)))
	}
}

// ECI returns the identity that a cell of this eNB broadcasts.
func (r Radio) ECI(cell Cell) ident.ECI { return ident.ECI(r.ENBID<<8 | uint32(cell.ID)) }

// Cell is one of the eNB's cells.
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
}
