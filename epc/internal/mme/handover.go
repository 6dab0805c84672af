package mme

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// handover is an S1 handover in progress (TS 23.401 clause 5.5.1.2). It is no
// procedure, because the radio cannot wait for one that is running.
//
// The target is a connection without a UE. When the UE arrives, the two
// exchange their eNBs: the UE's connection goes on through the new eNB with
// its keys and its procedure, and the empty one is released at the old eNB.
type handover struct {
	source, target *connection
	// hop is the key that the target has been given.
	hop        s1ap.SecurityContext
	directPath bool
	// admitted is nil until the source has been sent the command.
	admitted []s1ap.ERABSetup
	guard    *clock.Timer
}

// handoverRequired is TS 36.413 clauses 8.4.1 and 8.4.2.
func (c *connection) handoverRequired(req *s1ap.HandoverRequired) {
	m, u := c.mme, c.ue
	switch to := m.findENB(req.Target.ENB); {
	case c.released:
	case !c.userPlane || !u.registered || c.handover != nil || c.switching:
		c.refuseHandover(s1ap.CauseInteractionWithProcedure)
	case req.Type != s1ap.IntraLTE:
		c.refuseHandover(s1ap.CauseHandoverTargetNotAllowed)
	case to == nil:
		c.refuseHandover(s1ap.CauseUnknownTarget)
	case m.refusalOfArea(req.Target.TAI) != 0:
		c.refuseHandover(s1ap.CauseHandoverTargetNotAllowed)
	case len(to.connections) >= maxConnections:
		c.refuseHandover(s1ap.CauseNoResourcesInTarget)
	default:
		h := &handover{source: c, target: to.newConnection(), hop: c.nextHop(), directPath: req.DirectPath}
		c.handover, h.target.handover, h.target.peer = h, h, c.peer
		request := &s1ap.HandoverRequest{
			MMEID: h.target.ids.MMEID, Cause: req.Cause, AMBR: u.ambr(), Container: req.Container,
			Security: u.radioSecurity(), Context: h.hop,
		}
		for _, b := range u.bearersWhere((*bearer).onAir) {
			request.ERABs = append(request.ERABs, m.toSetUp(b, nil))
		}
		to.send(request)
		h.expect("the target eNB does not answer")
	}
}

func (c *connection) refuseHandover(cause s1ap.Cause) {
	c.warn("handover refused", "cause", cause)
	c.enb.send(&s1ap.HandoverPreparationFailure{UEIDs: c.ids, Cause: cause})
}

// expect gives the next step of the handover its time.
func (h *handover) expect(otherwise string) {
	m := h.source.mme
	h.guard.Stop()
	h.guard = m.node.Loop.After(m.settings.ENBTimeout, func() {
		h.target.warn("handover failed", "cause", otherwise)
		h.fail(s1ap.CauseHandoverFailedInTarget)
	})
}

// fromTarget reports whether msg is a step of the handover.
func (h *handover) fromTarget(msg s1ap.UEMessage) bool {
	switch msg := msg.(type) {
	case *s1ap.HandoverRequestAcknowledge:
		if h.admitted != nil {
			return false
		}
		h.prepared(msg)
	case *s1ap.HandoverNotify:
		if h.admitted == nil {
			return false
		}
		h.arrived(gtpv2.Location{TAI: msg.TAI, ECGI: msg.ECGI})
	case *s1ap.UEContextReleaseRequest:
		h.target.release(msg.Cause)
	default:
		return false
	}
	return true
}

// prepared is steps 5a to 9. A UE cannot move without a default bearer.
func (h *handover) prepared(ack *s1ap.HandoverRequestAcknowledge) {
	c, u := h.source, h.source.ue
	h.target.explainRefusals(u, ack.Failed)
	command := &s1ap.HandoverCommand{UEIDs: c.ids, Released: ack.Failed, Container: ack.Container}
	var admitted []s1ap.ERABSetup
	for _, erab := range ack.ERABs {
		admitted = append(admitted, erab.ERABSetup)
		if h.directPath && erab.Forwarding != (s1ap.Forwarding{}) {
			command.Forwarding = append(command.Forwarding, s1ap.ERABForwarding{ID: erab.ID, Forwarding: erab.Forwarding})
		}
	}
	if !u.keepsAPDN(admitted) {
		h.fail(s1ap.CauseHandoverFailedInTarget)
		return
	}
	// Only now does the chain move on. If refused preparations counted, eight
	// of them would wrap the 3-bit count, and the UE would derive another key.
	h.admitted, c.hop = admitted, h.hop
	c.enb.send(command)
	h.expect("the UE does not arrive")
}

// arrived is steps 13 to 19.
func (h *handover) arrived(at gtpv2.Location) {
	c, left, u := h.source, h.target, h.source.ue
	h.end()
	from, fromIDs := c.enb, c.ids
	c.unlist()
	left.unlist()
	c.list(left.enb, left.ids)
	left.list(from, fromIDs)
	left.release(s1ap.CauseSuccessfulHandover)
	if orphans := c.arrive(at, h.admitted); orphans != nil {
		u.enqueue(&job{name: "radio bearer release", abandon: func(gtpv2.Cause) {}, run: func(p *procedure) error {
			orphans = slices.DeleteFunc(orphans, func(b *bearer) bool { return u.bearer(b.ebi) != nil })
			if len(orphans) == 0 {
				return nil
			}
			return p.releaseRadioBearers(u, orphans, nil)
		}})
	}
	c.switchTunnels(func() {})
}

// handoverFailed is the target's refusal (TS 36.413 clause 8.4.2.3).
func (e *enb) handoverFailed(msg *s1ap.HandoverFailure) {
	c := e.mme.connections[msg.MMEID]
	if c == nil || c.enb != e || c.named {
		e.refuse(msg, s1ap.CauseUnknownMMEUEID)
		return
	}
	if h := c.handover; h != nil {
		h.end()
		h.source.refuseHandover(msg.Cause)
	}
	c.drop()
}

// handoverCancelled is TS 36.413 clause 8.4.5.
func (c *connection) handoverCancelled() {
	c.handover.cancel()
	c.enb.send(&s1ap.HandoverCancelAcknowledge{UEIDs: c.ids})
}

// transferStatus is TS 36.413 clauses 8.4.6 and 8.4.7.
func (c *connection) transferStatus(msg *s1ap.ENBStatusTransfer) {
	if h := c.handover; h != nil && h.admitted != nil {
		h.target.enb.send(&s1ap.MMEStatusTransfer{UEIDs: h.target.ids, Container: msg.Container})
	}
}

// fail leaves the UE with its source, which is told unless it has the command.
// Then its own timer ends the wait.
func (h *handover) fail(cause s1ap.Cause) {
	if h.cancel(); h.admitted == nil {
		h.source.refuseHandover(cause)
	}
}

// cancel may be called on nil.
func (h *handover) cancel() {
	if h != nil {
		h.end()
		h.target.release(s1ap.CauseHandoverCancelled)
	}
}

// lose ends the handover, if there is one, because one of its connections ends.
func (h *handover) lose(c *connection) {
	if h != nil && c == h.target {
		h.fail(s1ap.CauseHandoverFailedInTarget)
	} else {
		h.cancel()
	}
}

func (h *handover) end() {
	h.guard.Stop()
	h.source.handover, h.target.handover = nil, nil
	h.source.running.wake()
}

// relayConfiguration is TS 36.413 clauses 8.15 and 8.16.
func (e *enb) relayConfiguration(msg *s1ap.ENBConfigurationTransfer) {
	target, err := msg.Target()
	if err != nil {
		e.warn("eNB configuration transfer dropped", "cause", err)
	} else if to := e.mme.findENB(target.ENB); to == nil {
		e.warn("eNB configuration transfer dropped", "cause", "its target is not connected", "target", target.ENB.ID)
	} else {
		to.send(&s1ap.MMEConfigurationTransfer{Container: msg.Container})
	}
}
