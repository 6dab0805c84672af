package tunnel

import (
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ident"
)

// Table finds a node's contexts by the TEIDs that it gave them.
type Table[T any] map[ident.TEID]T

// Add stores v under a new TEID. It is random, so that a peer's stale TEID is
// unlikely to name another UE's context, and never 0, which GTP reserves.
func (t Table[T]) Add(rand *bus.Rand, v T) ident.TEID {
	for {
		teid := ident.TEID(rand.Uint32())
		if _, taken := t[teid]; !taken && teid != 0 {
			t[teid] = v
			return teid
		}
	}
}
