package enb

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/m2ap"
	"github.com/mcxemu/mcxemu/internal/wire/ranpdu"
)

// maxSessions bounds the MBMS bearers of one eNB.
const maxSessions = 256

// m2 is the eNB's end of TS 36.443.
type m2 struct {
	enb   *ENB
	link  *bus.Assoc
	retry *clock.Timer
	// epoch is the start of modification period 0: the moment of M2 Setup.
	epoch    time.Time
	areas    []*mbsfnArea
	sessions []*mbmsSession
	lastID   uint16
}

// mbmsSession is a bearer that the eNB has joined on M1.
type mbmsSession struct {
	ids   m2ap.SessionIDs
	tmgi  ident.TMGI
	leave func()
}

// setUp is clause 8.6. An eNB without a cell in a service area has no use for M2.
func (m *m2) setUp() {
	e := m.enb
	request := &m2ap.SetupRequest{ENB: m2ap.ENBID{PLMN: e.plmn, ID: e.id}}
	for _, c := range e.cells {
		if c.ServiceArea != 0 {
			request.Cells = append(request.Cells, m2ap.Cell{ECGI: c.ecgi(), Areas: []ident.ServiceArea{c.ServiceArea}})
		}
	}
	if len(request.Cells) == 0 {
		return
	}
	link, err := e.node.Dial(trace.M2, bus.MCE)
	if err != nil {
		m.down(err)
		return
	}
	m.link, link.OnMessage = link, m.receive
	link.OnClose = func() { m.down("the association has closed") }
	m.retry = e.node.Loop.After(setupRetry, func() { m.down("the MCE did not answer") })
	m.send(request)
}

// down ends all broadcast, and tries again later.
func (m *m2) down(cause any) {
	node := m.enb.node
	node.Log.Warn("M2 is down", "cause", cause, "retry", setupRetry)
	if m.link != nil {
		m.link.Close()
	}
	for _, s := range m.sessions {
		s.leave()
	}
	for _, a := range m.areas {
		a.close()
	}
	m.retry.Stop()
	m.link, m.sessions, m.areas, m.retry = nil, nil, nil, node.Loop.After(setupRetry, m.setUp)
}

func (m *m2) send(msg m2ap.Message) {
	pdu, err := ranpdu.Encode(msg)
	if err != nil {
		m.enb.node.Log.Error("M2AP message not sent", "cause", err)
		return
	}
	m.link.Send(bus.Message{Data: pdu})
}

func (m *m2) refuse(reason any, answer m2ap.Message) {
	m.enb.node.Log.Warn("M2AP message refused", "cause", reason)
	m.send(answer)
}

func (m *m2) receive(pdu bus.Message) {
	state := m.operational
	if m.areas == nil {
		state = m.settingUp
	}
	msg, err := m2ap.Decode(pdu.Data)
	if err != nil {
		m.refuse(err, &m2ap.ErrorIndication{Cause: ranpdu.CauseTransferSyntax})
	} else if report, ok := msg.(*m2ap.ErrorIndication); ok {
		m.enb.node.Log.Warn("the MCE reports an error", "cause", report.Cause)
	} else if !state(msg) {
		m.refuse(msg.Kind().Name+" is not expected", &m2ap.ErrorIndication{Cause: ranpdu.CauseWrongState})
	}
}

func (m *m2) settingUp(msg m2ap.Message) (expected bool) {
	switch msg := msg.(type) {
	case *m2ap.SetupResponse:
		m.retry.Stop()
		m.epoch = m.enb.node.Loop.Now()
		for _, area := range msg.Areas {
			m.areas = append(m.areas, m.newArea(area))
		}
	case *m2ap.SetupFailure:
		m.down(msg.Cause)
	default:
		return false
	}
	return true
}

func (m *m2) operational(msg m2ap.Message) (expected bool) {
	switch msg := msg.(type) {
	case *m2ap.SessionStartRequest:
		m.sessionStart(msg)
	case *m2ap.SessionStopRequest:
		m.sessionStop(msg.SessionIDs)
	case *m2ap.SchedulingInformation:
		for _, configuration := range msg.Areas {
			if i := slices.IndexFunc(m.areas, func(a *mbsfnArea) bool { return a.ID == configuration.ID }); i >= 0 {
				m.areas[i].schedule(&configuration.MBSFNAreaConfiguration, msg.UpdateTime)
			}
		}
		m.send(&m2ap.SchedulingInformationResponse{})
	default:
		return false
	}
	return true
}

// sessionStart is clause 8.2.
func (m *m2) sessionStart(request *m2ap.SessionStartRequest) {
	refuse := func(cause ranpdu.Cause) {
		m.refuse(cause, &m2ap.SessionStartFailure{MCEID: request.MCEID, Cause: cause})
	}
	tunnel := request.Tunnel
	switch {
	case slices.ContainsFunc(m.sessions, func(s *mbmsSession) bool { return s.ids.MCEID == request.MCEID }):
		refuse(ranpdu.CauseIDInUse)
	case len(m.sessions) == maxSessions:
		refuse(ranpdu.CauseNoRadioResources)
	case !tunnel.Group.IsMulticast():
		refuse(ranpdu.CauseNoTransport)
	default:
		m.lastID++
		s := &mbmsSession{ids: m2ap.SessionIDs{MCEID: request.MCEID, ENBID: m.lastID}, tmgi: request.TMGI}
		s.leave = m.enb.node.JoinGroup(netip.AddrPortFrom(tunnel.Group, gtpu.Port), func(from netip.AddrPort, data []byte) {
			if from.Addr() == tunnel.Source {
				m.receiveM1(s, tunnel.TEID, data)
			}
		})
		m.sessions = append(m.sessions, s)
		m.send(&m2ap.SessionStartResponse{SessionIDs: s.ids})
	}
}

func (m *m2) receiveM1(s *mbmsSession, teid ident.TEID, data []byte) {
	packet, err := gtpu.Decode(data)
	if err != nil {
		m.enb.node.Log.Warn("packet on M1 ignored", "cause", err)
	} else if packet.Type == gtpu.GPDU && packet.TEID == teid {
		for _, a := range m.areas {
			a.enqueue(s.tmgi, packet.Payload)
		}
	}
}

// sessionStop is clause 8.3.
func (m *m2) sessionStop(ids m2ap.SessionIDs) {
	i := slices.IndexFunc(m.sessions, func(s *mbmsSession) bool { return s.ids == ids })
	if i < 0 {
		m.refuse(ranpdu.CauseUnknownPair, &m2ap.ErrorIndication{Cause: ranpdu.CauseUnknownPair})
		return
	}
	m.sessions[i].leave()
	m.sessions = slices.Delete(m.sessions, i, i+1)
	m.send(&m2ap.SessionStopResponse{SessionIDs: ids})
}
