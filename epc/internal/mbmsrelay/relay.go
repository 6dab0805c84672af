// Package mbmsrelay is the MME's part in MBMS (TS 23.246 clause 5.7): it passes
// the start and stop of sessions from the gateway on Sm to the MCE on M3. It
// concerns no UE, so it shares nothing with the rest of the MME.
package mbmsrelay

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/m3ap"
	"github.com/mcxemu/mcxemu/internal/wire/ranpdu"
)

const (
	// answerTime is how long the MCE has to accept a session.
	answerTime  = 2 * time.Second
	maxSessions = 1024
)

type relay struct {
	node     *bus.Node
	sm       *gtpc.Endpoint
	mce      *bus.Assoc // nil until M3 Setup
	sessions map[uint16]*session
	lastID   uint16
}

// session has the MME's M3AP identity as its TEID on Sm.
type session struct {
	ids     m3ap.SessionIDs
	gateway ident.TEID
	request *gtpc.Request // until the MCE has answered
	guard   *clock.Timer
}

// Start listens on Sm and M3.
func Start(node *bus.Node, cfg *config.Config) (err error) {
	r := &relay{node: node, sessions: map[uint16]*session{}}
	node.Listen(trace.M3, func(link *bus.Assoc) {
		link.OnMessage = func(m bus.Message) { r.receiveM3(link, m.Data) }
	})
	r.sm, err = gtpc.Listen(node, cfg.MBMS.MME, gtpc.Timers(cfg.EPC.GTP), r.receiveSm)
	return err
}

func (r *relay) send(link *bus.Assoc, m m3ap.Message) {
	pdu, err := ranpdu.Encode(m)
	if err != nil {
		r.node.Log.Error("M3AP message not sent", "cause", err)
		return
	}
	link.Send(bus.Message{Data: pdu})
}

func (r *relay) receiveSm(request *gtpc.Request) {
	switch m := request.Message.(type) {
	case *gtpv2.MBMSSessionStartRequest:
		r.start(request, m)
	case *gtpv2.MBMSSessionStopRequest:
		s := r.sessions[uint16(request.TEID)]
		if s == nil || s.request != nil || ident.TEID(s.ids.MMEID) != request.TEID {
			request.Reject(0, gtpv2.ContextNotFound)
			return
		}
		delete(r.sessions, s.ids.MMEID)
		r.send(r.mce, &m3ap.SessionStopRequest{SessionIDs: s.ids})
		request.Respond(s.gateway, &gtpv2.MBMSSessionStopResponse{Cause: gtpv2.RequestAccepted})
	default:
		request.Reject(0, gtpv2.ServiceNotSupported)
	}
}

func (r *relay) start(request *gtpc.Request, m *gtpv2.MBMSSessionStartRequest) {
	if r.mce == nil || len(r.sessions) == maxSessions {
		request.Reject(m.Sender.TEID, gtpv2.NoResourcesAvailable)
		return
	}
	for r.lastID++; r.lastID == 0 || r.sessions[r.lastID] != nil; {
		r.lastID++
	}
	s := &session{ids: m3ap.SessionIDs{MMEID: r.lastID}, gateway: m.Sender.TEID, request: request}
	s.guard = r.node.Loop.After(answerTime, func() { r.fail(s, gtpv2.RemotePeerNotResponding) })
	r.sessions[r.lastID] = s
	r.send(r.mce, &m3ap.SessionStartRequest{
		MMEID: r.lastID, TMGI: m.TMGI, QoS: m.QoS, Duration: m.Duration, Areas: m.Areas, Tunnel: m.Tunnel,
	})
}

func (r *relay) fail(s *session, cause gtpv2.Cause) {
	s.guard.Stop()
	delete(r.sessions, s.ids.MMEID)
	s.request.Reject(s.gateway, cause)
}

func (r *relay) receiveM3(link *bus.Assoc, pdu []byte) {
	refuse := func(reason any, cause ranpdu.Cause) {
		r.node.Log.Warn("M3AP message refused", "cause", reason)
		r.send(link, &m3ap.ErrorIndication{Cause: cause})
	}
	msg, err := m3ap.Decode(pdu)
	switch m := msg.(type) {
	case nil:
		refuse(err, ranpdu.CauseTransferSyntax)
	case *m3ap.SetupRequest:
		r.mce = link
		r.send(link, &m3ap.SetupResponse{})
	case *m3ap.SessionStartResponse:
		r.started(link, m.SessionIDs)
	case *m3ap.SessionStartFailure:
		if s := r.sessions[m.MMEID]; s != nil && s.request != nil {
			r.fail(s, gtpv2.NoResourcesAvailable)
		}
	case *m3ap.SessionStopResponse:
		// The session ended when the request was sent.
	case *m3ap.ErrorIndication:
		r.node.Log.Warn("the MCE reports an error", "cause", m.Cause)
	default:
		refuse(m.Kind().Name+" is not expected", ranpdu.CauseWrongState)
	}
}

func (r *relay) started(link *bus.Assoc, ids m3ap.SessionIDs) {
	s := r.sessions[ids.MMEID]
	if s == nil {
		r.send(link, &m3ap.SessionStopRequest{SessionIDs: ids}) // the answer came too late
	} else if s.guard.Stop() {
		s.request.Respond(s.gateway, &gtpv2.MBMSSessionStartResponse{
			Cause: gtpv2.RequestAccepted, Sender: gtpv2.FTEID{Interface: gtpv2.SmMME, Addr: r.sm.Addr(), TEID: ident.TEID(ids.MMEID)},
		})
		s.ids, s.request = ids, nil
	}
}
