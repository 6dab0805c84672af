package enb

import (
	"cmp"
	"slices"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// reserve is admission control (TS 36.413 clause 8.2.1.2). It finds room in
// the cell for b with that QoS, in place of whatever b has there now. If the
// cell is full it pre-empts bearers of lower priority, the lowest and newest
// first, and only if that makes enough room.
func (c *cell) reserve(b *bearer, qos ident.BearerQoS) bool {
	if c.GBRCapacity == 0 || !qos.QCI.GBR() {
		return true
	}
	load := qos.GBR
	var candidates []*bearer
	for _, other := range slices.Backward(c.guaranteed) {
		if other == b {
			continue
		}
		load.Uplink += other.qos.GBR.Uplink
		load.Downlink += other.qos.GBR.Downlink
		if preempts(qos.ARP, other.qos.ARP) {
			candidates = append(candidates, other)
		}
	}
	slices.SortStableFunc(candidates, func(x, y *bearer) int { return cmp.Compare(y.qos.ARP.Level, x.qos.ARP.Level) })
	victims := 0
	for ; max(load.Uplink, load.Downlink) > c.GBRCapacity.BitRate(); victims++ {
		if victims == len(candidates) {
			return false
		}
		load.Uplink -= candidates[victims].qos.GBR.Uplink
		load.Downlink -= candidates[victims].qos.GBR.Downlink
	}
	if !slices.Contains(c.guaranteed, b) {
		c.guaranteed = append(c.guaranteed, b)
	}
	for _, victim := range candidates[:victims] {
		c.enb.node.Log.Info("bearer pre-empted", "ue", victim.ue.peer, "ebi", victim.ebi, "cell", c.ID)
		c.free(victim)
		victim.ue.enqueue(victim.ue.releaseIndication(victim, s1ap.CausePreemption))
	}
	return true
}

// preempts is TS 36.413 clause 9.2.1.60, in which level 15 means no priority.
func preempts(newcomer, holder ident.ARP) bool {
	return newcomer.MayPreempt && holder.Preemptable && newcomer.Level < holder.Level
}

func (c *cell) free(b *bearer) {
	c.guaranteed = slices.DeleteFunc(c.guaranteed, func(other *bearer) bool { return other == b })
}
