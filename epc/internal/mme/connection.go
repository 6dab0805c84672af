package mme

import (
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/nassec"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// maxConnections bounds the connections of one eNB.
const maxConnections = 1 << 16

// connection is a UE-associated logical S1 connection, and the NAS signalling
// connection over it.
type connection struct {
	mme      *MME
	enb      *enb
	ids      s1ap.UEIDs
	location gtpv2.Location
	// named means that ids has the eNB's identity, which a handover's target lacks at first.
	named bool

	// ue is nil until the UE has proved who it is. It is nil again while an attach
	// starts over, although the connection may be secure by then.
	ue *ue
	// peer is who the UE says it is, for the log and the trace.
	peer string

	// security checks uplink messages. Until secure is set it is only the
	// context of the subscriber that the first message named.
	security *nassec.Context
	// proposed is the context of an unanswered SECURITY MODE COMMAND.
	proposed *nassec.Context
	// secure means that NAS messages are exchanged under protection only.
	secure bool
	// kenb belongs to the last message that may start AS security.
	kenb [32]byte
	// hop is the last key of the chain for handovers. It is zero until the eNB
	// has been asked for the initial context.
	hop s1ap.SecurityContext

	handover *handover
	// switching means that a path switch is still to be acknowledged.
	switching bool
	// moves counts the completed handovers.
	moves int
	// updating is T3450 of a tracking area update.
	updating *clock.Timer

	running *procedure
	// userPlane means that the eNB has the UE's context and bearers.
	userPlane bool
	// released means that the connection is ending or has ended.
	released bool
	guard    *clock.Timer
}

func (e *enb) connect(msg *s1ap.InitialUEMessage) {
	if len(e.connections) >= maxConnections {
		e.refuse(msg, s1ap.CauseControlOverload)
		return
	}
	c := e.newConnection()
	c.list(e, s1ap.UEIDs{MMEID: c.ids.MMEID, ENBID: msg.ENBID})
	c.location = gtpv2.Location{TAI: msg.TAI, ECGI: msg.ECGI}
	c.receiveInitial(msg.NAS, msg.STMSI)
	if c.running == nil && !c.updating.Running() {
		c.release(s1ap.CauseNormalRelease)
	}
}

// newConnection returns a connection that the eNB has yet to name.
func (e *enb) newConnection() *connection {
	m := e.mme
	for m.lastID++; m.connections[m.lastID] != nil; {
		m.lastID++
	}
	c := &connection{mme: m, enb: e, ids: s1ap.UEIDs{MMEID: m.lastID}}
	m.connections[m.lastID] = c
	return c
}

// list puts c in the tables. An eNB that reuses an identity has forgotten the
// connection that had it.
func (c *connection) list(e *enb, ids s1ap.UEIDs) {
	if stale := e.connections[ids.ENBID]; stale != nil {
		stale.drop()
	}
	c.enb, c.ids, c.named = e, ids, true
	c.mme.connections[ids.MMEID], e.connections[ids.ENBID] = c, c
}

func (c *connection) unlist() {
	delete(c.mme.connections, c.ids.MMEID)
	if c.named {
		delete(c.enb.connections, c.ids.ENBID)
	}
}

func (c *connection) warn(text string, args ...any) { c.enb.warn(text, append(args, "ue", c.peer)...) }

func (c *connection) info(text string, args ...any) {
	c.mme.node.Log.Info(text, append(args, "ue", c.peer)...)
}

// receive reports whether msg is one that an eNB may send.
func (c *connection) receive(msg s1ap.UEMessage) bool {
	if h := c.handover; h != nil && h.target == c {
		return h.fromTarget(msg)
	}
	switch msg := msg.(type) {
	case *s1ap.UplinkNASTransport:
		c.location = gtpv2.Location{TAI: msg.TAI, ECGI: msg.ECGI}
		c.receiveNAS(msg.NAS)
	case *s1ap.NASNonDeliveryIndication:
		c.undelivered(msg)
	case *s1ap.UECapabilityInfoIndication:
		if c.ue != nil {
			c.ue.radioCapability = msg.RadioCapability
		}
	case *s1ap.InitialContextSetupResponse, *s1ap.InitialContextSetupFailure,
		*s1ap.ERABSetupResponse, *s1ap.ERABModifyResponse, *s1ap.ERABReleaseResponse:
		if !c.released && !c.running.takeOutcome(msg) {
			c.warn("the eNB answers no request", "message", s1ap.Name(msg))
		}
	case *s1ap.ERABReleaseIndication:
		if !c.released && c.ue != nil {
			c.ue.radioLost(failedEBIs(msg.ERABs))
		}
	case *s1ap.HandoverRequired:
		c.handoverRequired(msg)
	case *s1ap.ENBStatusTransfer:
		c.transferStatus(msg)
	case *s1ap.HandoverCancel:
		c.handoverCancelled()
	case *s1ap.HandoverRequestAcknowledge, *s1ap.HandoverNotify:
		return c.released // It has crossed the release of a cancelled target.
	case *s1ap.UEContextReleaseRequest:
		c.release(msg.Cause)
	case *s1ap.UEContextReleaseComplete:
		c.drop()
	default:
		return false
	}
	return true
}

func failedEBIs(erabs []s1ap.ERABCause) (ebis []ident.EBI) {
	for _, erab := range erabs {
		ebis = append(ebis, erab.ID)
	}
	return ebis
}

// bind makes c the connection of u, in place of any that it had.
func (c *connection) bind(u *ue) {
	if old := u.conn; old != nil {
		old.release(s1ap.CauseNormalRelease)
		old.ue = nil
	}
	c.ue, c.peer, u.conn = u, string(u.imsi), c
	u.paging.Stop()
	u.silence.Stop()
}

// release is the S1 release of TS 23.401 clause 5.3.5.
func (c *connection) release(cause s1ap.Cause) {
	if c.released {
		return
	}
	c.stop(cause)
	command := &s1ap.UEContextReleaseCommand{MMEID: c.ids.MMEID, Cause: cause}
	if c.named {
		command.ENBID = &c.ids.ENBID
	}
	c.enb.send(command)
	c.guard = c.mme.node.Loop.After(c.mme.settings.ENBTimeout, func() {
		c.warn("the eNB does not confirm a release")
		c.drop()
	})
}

// stop ends what uses the connection.
func (c *connection) stop(cause s1ap.Cause) {
	c.released = true
	c.running.abort(errReleased)
	c.updating.Stop()
	c.handover.lose(c)
	if !c.userPlane {
		return
	}
	c.userPlane = false
	c.ue.releaseAccessBearers()
	// A guaranteed bit rate cannot be kept for a UE that is out of reach.
	if cause == s1ap.CauseRadioConnectionLost || cause == s1ap.CauseRadioInterfaceFailure {
		c.ue.radioLost(c.ue.guaranteedEBIs())
	}
}

// drop forgets the connection without a word to the eNB. Its UE is then idle.
func (c *connection) drop() {
	if !c.released {
		c.stop(s1ap.CauseUnspecified)
	}
	c.guard.Stop()
	c.unlist()
	if u := c.ue; u != nil {
		u.conn = nil
		u.watchSilence()
		u.dispatch()
	}
}
