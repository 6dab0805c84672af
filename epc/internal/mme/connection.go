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

	// ue is nil until the UE has proved who it is.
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

	running *procedure
	// userPlane means that the eNB has the UE's context and bearers.
	userPlane bool
	// released means that the connection is ending or has ended.
	released bool
	guard    *clock.Timer
}

func (e *enb) connect(msg *s1ap.InitialUEMessage) {
	m := e.mme
	if stale := e.connections[msg.ENBID]; stale != nil {
		stale.drop()
	}
	if len(e.connections) == maxConnections {
		e.refuse(msg, s1ap.CauseControlOverload)
		return
	}
	for m.lastID++; m.connections[m.lastID] != nil; {
		m.lastID++
	}
	c := &connection{
		mme: m, enb: e, ids: s1ap.UEIDs{MMEID: m.lastID, ENBID: msg.ENBID},
		location: gtpv2.Location{TAI: msg.TAI, ECGI: msg.ECGI},
	}
	m.connections[c.ids.MMEID], e.connections[c.ids.ENBID] = c, c
	c.receiveInitial(msg.NAS, msg.STMSI)
	if c.running == nil {
		c.release(s1ap.CauseNormalRelease)
	}
}

func (c *connection) warn(text string, args ...any) { c.enb.warn(text, append(args, "ue", c.peer)...) }

func (c *connection) info(text string, args ...any) {
	c.mme.node.Log.Info(text, append(args, "ue", c.peer)...)
}

// receive reports whether msg is one that an eNB may send.
func (c *connection) receive(msg s1ap.UEMessage) bool {
	switch msg := msg.(type) {
	case *s1ap.UplinkNASTransport:
		c.location = gtpv2.Location{TAI: msg.TAI, ECGI: msg.ECGI}
		c.receiveNAS(msg.NAS)
	case *s1ap.NASNonDeliveryIndication:
		c.info("a NAS message was not delivered", "cause", msg.Cause)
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
	c.enb.send(&s1ap.UEContextReleaseCommand{MMEID: c.ids.MMEID, ENBID: &c.ids.ENBID, Cause: cause})
	c.guard = c.mme.node.Loop.After(c.mme.settings.ENBTimeout, func() {
		c.warn("the eNB does not confirm a release")
		c.drop()
	})
}

// stop ends what uses the connection.
func (c *connection) stop(cause s1ap.Cause) {
	c.released = true
	c.running.abort(errReleased)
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
	delete(c.mme.connections, c.ids.MMEID)
	delete(c.enb.connections, c.ids.ENBID)
	if u := c.ue; u != nil {
		u.conn = nil
		u.watchSilence()
		u.dispatch()
	}
}
