// Package mbms is the core of LTE broadcast (TS 23.246): the BM-SC with its
// MBMS gateway, and the MCE.
//
//	MC server ─MB2-C, MB2-U─ BM-SC ─Sm─ MME ─M3─ MCE ─M2─ eNB ─MCCH, MTCH─ UE
//	                           └───────────M1────────────┘
//
// An application server asks the BM-SC for a TMGI and a bearer. The session
// starts through the MME and the MCE, which gives it a channel in each MBSFN
// area. From then on each packet crosses M1 once, as IP multicast, however
// many eNBs and UEs there are.
package mbms

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/mbms/internal/bmsc"
	"github.com/mcxemu/mcxemu/mbms/internal/mce"
)

// Start puts the nodes on b, where the MME has to be already. They stop when
// the bus closes.
func Start(b *bus.Bus, cfg *config.Config) error {
	if err := mce.Start(b.Node(bus.MCE), cfg); err != nil {
		return fmt.Errorf("starting the MCE: %w", err)
	}
	if err := bmsc.Start(b.Node(bus.BMSC), cfg); err != nil {
		return fmt.Errorf("starting the BM-SC: %w", err)
	}
	return nil
}
