// Package mme is the mobility management entity: the network's end of NAS
// (TS 24.301) and of S1AP (TS 36.413), running the flows of TS 23.401 with
// the HSS over S6a and the SGW over S11.
//
// There are three kinds of context. An enb is an S1 association. A connection
// is one UE's signalling through it, from the INITIAL UE MESSAGE to the
// release. A ue is a subscriber who has authenticated, and outlives its
// connections. A connection gets its ue only by AKA or by a message with a
// valid MAC, so nothing that a stranger sends can change a ue.
//
// A procedure is a coroutine that reads like its flow in TS 23.401, and a
// connection runs one at a time. Attach and service request open a connection.
// All else is a job in the queue of the ue, which is paged if it is idle. So
// session procedures never collide: a dedicated bearer that the PGW asks for
// during an attach waits until the attach is over. Only handovers and tracking
// area updates, which the radio dictates, run beside a procedure.
package mme

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// MME is one running MME.
type MME struct {
	node     *bus.Node
	network  *config.Config
	settings *config.MME
	plmns    []ident.PLMN
	hss      *diampeer.Peer
	s11      *gtpc.Endpoint

	enbs        []*enb
	connections map[s1ap.MMEUEID]*connection
	lastID      s1ap.MMEUEID

	byIMSI map[ident.IMSI]*ue
	byTMSI map[ident.MTMSI]*ue
	byTEID map[ident.TEID]*ue
}

// New starts an MME that listens on S1-MME and S11.
func New(node *bus.Node, cfg *config.Config) (*MME, error) {
	m := &MME{
		node: node, network: cfg, settings: &cfg.MME, plmns: cfg.ServedPLMNs(),
		connections: map[s1ap.MMEUEID]*connection{},
		byIMSI:      map[ident.IMSI]*ue{},
		byTMSI:      map[ident.MTMSI]*ue{},
		byTEID:      map[ident.TEID]*ue{},
	}
	var err error
	if m.s11, err = gtpc.Listen(node, cfg.Addresses.MME, gtpc.Timers(cfg.EPC.GTP), m.receiveS11); err != nil {
		return nil, fmt.Errorf("MME: %w", err)
	}
	m.hss = diampeer.New(node, diampeer.Options{
		Interface: trace.S6a, Application: diameter.S6a, Address: cfg.Addresses.MME, Handle: m.receiveS6a,
		Identity: diameter.InRealm("mme", cfg.EPC.Realm),
	}).Connect(bus.HSS)
	node.Listen(trace.S1MME, m.acceptENB)
	return m, nil
}

// unusedKey returns a random key that is not in table, and is neither all
// zeros nor all ones, which mean "none" as a TEID and as a TMSI.
func unusedKey[K ~uint32](random *bus.Rand, table map[K]*ue) K {
	for {
		if key := K(random.Uint32()); key != 0 && ^key != 0 && table[key] == nil {
			return key
		}
	}
}
