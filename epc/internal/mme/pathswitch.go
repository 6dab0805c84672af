package mme

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// handoverPause is the wait before a request that an eNB has turned down
// because of a handover is made again (TS 23.401 clause 5.5.1.1.1).
const handoverPause = 200 * time.Millisecond

// switchPath is the end of an X2 handover: TS 23.401 clause 5.5.1.1.2 and
// TS 36.413 clause 8.4.4. The source eNB is released by the target.
func (e *enb) switchPath(req *s1ap.PathSwitchRequest) {
	ids := s1ap.UEIDs{MMEID: req.MMEID, ENBID: req.ENBID}
	refuse := func(cause s1ap.Cause) {
		e.warn("path switch refused", "cause", cause)
		e.send(&s1ap.PathSwitchRequestFailure{UEIDs: ids, Cause: cause})
	}
	switch c := e.mme.connections[req.MMEID]; {
	case c == nil || !c.userPlane:
		refuse(s1ap.CauseUnknownMMEUEID)
	case repeatsABearer(req.ERABs):
		refuse(s1ap.CauseMultipleERABIDs)
	case e.mme.refusalOfArea(req.TAI) != 0:
		refuse(s1ap.CauseHandoverTargetNotAllowed)
	case !c.ue.keepsAPDN(req.ERABs):
		refuse(s1ap.CauseHandoverFailedInTarget)
		c.ue.deregister()
		c.release(s1ap.CauseDetach)
	default:
		c.handover.cancel()
		c.unlist()
		c.list(e, ids)
		c.acknowledgePath(req)
	}
}

func repeatsABearer(erabs []s1ap.ERABSetup) bool {
	seen := map[ident.EBI]bool{}
	for _, erab := range erabs {
		seen[erab.ID] = true
	}
	return len(seen) < len(erabs)
}

func (c *connection) acknowledgePath(req *s1ap.PathSwitchRequest) {
	u := c.ue
	c.hop = c.nextHop()
	ack := &s1ap.PathSwitchRequestAcknowledge{UEIDs: c.ids, Context: c.hop}
	// The source eNB may have hidden the UE's better algorithms (TS 33.401 clause 7.2.4.2.2).
	if own := u.radioSecurity(); req.Security != own {
		c.warn("the eNB has other security capabilities for the UE than the UE gave")
		ack.Security = &own
	}
	before := u.ambr()
	c.arrive(gtpv2.Location{TAI: req.TAI, ECGI: req.ECGI}, req.ERABs)
	moves := c.moves
	c.switching = true
	c.switchTunnels(func() {
		for _, erab := range req.ERABs {
			if b := u.bearer(erab.ID); b == nil || b.lost {
				ack.Released = append(ack.Released, s1ap.ERABCause{ID: erab.ID, Cause: s1ap.CauseNormalRelease})
			}
		}
		if now := u.ambr(); now != before {
			ack.AMBR = &now
		}
		if c.moves == moves {
			c.enb.send(ack)
			c.switching = false
			c.running.wake()
		}
	})
}

// nextHop returns the key after the last one of the chain (TS 33.401 clause 7.2.8.4).
func (c *connection) nextHop() s1ap.SecurityContext {
	const counts = 8
	return s1ap.SecurityContext{NCC: (c.hop.NCC + 1) % counts, NH: c.security.KASME.NextHop(c.hop.NH)}
}

// keepsAPDN reports whether erabs has a default bearer.
func (u *ue) keepsAPDN(erabs []s1ap.ERABSetup) bool {
	return slices.ContainsFunc(erabs, func(erab s1ap.ERABSetup) bool { return u.pdnOf(erab.ID) != nil })
}

// arrive notes that the UE is in a new cell with only these bearers. It
// returns those of them that have gone with a default bearer left behind.
func (c *connection) arrive(at gtpv2.Location, erabs []s1ap.ERABSetup) (orphans []*bearer) {
	u := c.ue
	c.location = at
	c.moves++
	c.running.wake()
	c.info("UE handed over", "enb", c.enb.assoc.Peer(), "cell", at.ECGI)
	for _, b := range u.bearers {
		b.noteTunnel(erabs)
	}
	moved := u.bearersWhere((*bearer).onAir)
	u.radioLost(ebisOf(u.bearersWhere(func(b *bearer) bool { return !b.onAir() })))
	for _, b := range moved {
		if u.bearer(b.ebi) == nil {
			orphans = append(orphans, b)
		}
	}
	return orphans
}

// switchTunnels points the downlink of every PDN connection at the new eNB, and
// then calls done, unless the UE has been released.
func (c *connection) switchTunnels(done func()) {
	u, waiting := c.ue, len(c.ue.pdns)
	finish := func() {
		if waiting--; waiting == 0 && !c.released {
			done()
		}
	}
	for _, each := range u.pdns {
		req := &gtpv2.ModifyBearerRequest{Location: c.location, Bearers: u.tunnelsOf(each)}
		if req.Bearers == nil {
			finish() // The procedure that is opening it will tell the SGW.
			continue
		}
		gtpc.Call(c.mme.s11, u.sgw, req, func(resp *gtpv2.ModifyBearerResponse, err error) {
			if err == nil {
				err = c.checkTunnels(u, each, resp)
			}
			if err != nil && u.pdnOf(each.linked) == each {
				c.warn("the downlink does not follow a handover", "cause", err)
				c.release(s1ap.CauseNASUnspecified)
			}
			finish()
		})
	}
}

func byHandover(cause s1ap.Cause) bool {
	return cause == s1ap.CauseS1HandoverTriggered || cause == s1ap.CauseX2HandoverTriggered
}

// putOff reports whether an eNB has turned a request down for a handover.
func putOff(outcome s1ap.UEMessage) bool {
	var failed []s1ap.ERABCause
	switch outcome := outcome.(type) {
	case *s1ap.ERABSetupResponse:
		failed = outcome.Failed
	case *s1ap.ERABModifyResponse:
		failed = outcome.Failed
	case *s1ap.ERABReleaseResponse:
		failed = outcome.Failed
	}
	return len(failed) > 0 && byHandover(failed[0].Cause)
}

// undelivered is TS 36.413 clause 8.6.2.4. A message that met a handover is
// sent again to wherever the UE then is. Any other is left to its NAS timer.
func (c *connection) undelivered(msg *s1ap.NASNonDeliveryIndication) {
	c.info("a NAS message was not delivered", "cause", msg.Cause)
	if byHandover(msg.Cause) {
		c.mme.node.Loop.After(handoverPause, func() {
			if !c.released {
				c.enb.send(c.downlinkTransport(msg.NAS))
			}
		})
	}
}
