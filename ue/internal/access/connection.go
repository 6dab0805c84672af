package access

import (
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// Request is what NAS gives to start a connection.
type Request struct {
	Cause rrc.EstablishmentCause
	// STMSI identifies a UE that is registered in the cell's tracking area.
	STMSI *ident.STMSI
	// RegisteredMME routes a UE that has a GUTI but gives no S-TMSI.
	RegisteredMME *rrc.RegisteredMME
	// NAS is the initial NAS message.
	NAS []byte
}

// connection is what lasts from RRCConnectionRequest to release.
type connection struct {
	link       *bus.Assoc
	request    Request
	t300       *clock.Timer
	srb1, srb2 *pdcplink.Entity
	keys       *pdcplink.Keys // once AS security is on
	bearers    []bearer

	chain        keyChain
	measurements []*measurement
}

// Connect starts connection establishment (TS 36.331 clause 5.3.3). Unless it
// returns an error, NAS is later told Connected or Released.
func (s *Stratum) Connect(r Request) error {
	switch {
	case s.state < Idle:
		return ErrNoCell
	case s.state > Idle:
		return ErrBusy
	case s.t302.Running() && r.Cause != rrc.Emergency:
		return ErrBarred
	}
	link, err := s.radio.Connect()
	if err != nil {
		return ErrNoCell
	}
	link.OnMessage = s.receive
	link.OnClose = s.linkClosed
	s.state = Connecting
	s.conn = &connection{link: link, request: r}
	s.conn.t300 = s.node.Loop.After(s.selection.sib2.T300, func() { s.leave(ErrNoAnswer) })
	request := &rrc.ConnectionRequest{STMSI: r.STMSI, Cause: r.Cause}
	if r.STMSI == nil {
		request.Random = s.node.Rand.Uint64N(1 << 40)
	}
	s.send(bus.CCCH, request)
	return nil
}

// SendNAS sends a NAS message on the connection.
func (s *Stratum) SendNAS(pdu []byte) error {
	if s.state != Connected {
		return ErrNotConnected
	}
	channel := bus.SRB1
	if s.conn.srb2 != nil {
		channel = bus.SRB2
	}
	s.send(channel, &rrc.ULInformationTransfer{NAS: pdu})
	return nil
}

// Abort ends any connection locally (TS 36.331 clause 5.3.9). NAS is not told.
func (s *Stratum) Abort() {
	if s.conn == nil {
		return
	}
	s.conn.t300.Stop()
	s.conn.stopMeasuring()
	s.conn.link.Close()
	s.conn, s.state = nil, Idle
	if s.selection.outdated {
		s.node.Loop.Post(s.coverageChanged)
	}
}

// leave is TS 36.331 clause 5.3.12.
func (s *Stratum) leave(cause error) {
	s.Abort()
	s.nas.Released(cause)
}

// fail leaves a connection that cannot go on. With no re-establishment, it
// falls to NAS to recover.
func (s *Stratum) fail(cause error) {
	s.node.Log.Warn("RRC connection failed", "cause", cause)
	s.leave(fmt.Errorf("%w: %w", ErrLinkFailure, cause))
}

func (s *Stratum) linkClosed() {
	if s.radio.Cell() == nil {
		s.loseCell()
	} else {
		s.leave(ErrLinkFailure)
	}
}

// srb returns the entity of a signalling bearer that is set up, or nil.
func (c *connection) srb(channel bus.Channel) *pdcplink.Entity {
	switch channel {
	case bus.SRB1:
		return c.srb1
	case bus.SRB2:
		return c.srb2
	}
	return nil
}

func (s *Stratum) send(channel bus.Channel, m rrc.Message) {
	data, err := rrc.Encode(m)
	if err == nil && s.Tamper != nil {
		if data = s.Tamper(data); data == nil {
			return
		}
	}
	if err == nil && channel != bus.CCCH {
		data, err = s.conn.srb(channel).Send(data)
	}
	if err != nil {
		s.node.Log.Error("RRC message not sent", "message", m.Name(), "cause", err)
		return
	}
	s.conn.link.Send(bus.Message{Channel: channel, Data: data})
}

func (s *Stratum) receive(m bus.Message) {
	if id, ok := m.Channel.DRB(); ok {
		s.receivePacket(rrc.DRBID(id), m.Data)
		return
	}
	channel, data := rrc.DownlinkCCCH, m.Data
	if m.Channel != bus.CCCH {
		srb := s.conn.srb(m.Channel)
		if srb == nil {
			s.node.Log.Warn("PDCP PDU ignored", "cause", "the bearer is not set up", "channel", m.Channel)
			return
		}
		var err error
		if data, err = srb.Receive(data); err != nil {
			s.fail(err)
			return
		}
		channel = rrc.DownlinkDCCH
	}
	msg, err := rrc.Decode(channel, data)
	switch {
	case err != nil:
		s.node.Log.Warn("RRC message ignored", "cause", err) // clause 5.7.2
	case s.state == Connecting:
		s.connecting(msg)
	default:
		s.connected(msg)
	}
}

// connecting is the state in which T300 runs.
func (s *Stratum) connecting(msg rrc.Message) {
	switch msg := msg.(type) {
	case *rrc.ConnectionSetup:
		c := s.conn
		c.t300.Stop()
		s.t302.Stop()
		c.srb1 = pdcplink.New(pdcp.Signalling, 1, epscrypto.Uplink, pdcplink.Protection{})
		s.state = Connected
		s.send(bus.SRB1, &rrc.ConnectionSetupComplete{
			Transaction:   msg.Transaction,
			SelectedPLMN:  s.selection.plmnIndex + 1,
			RegisteredMME: c.request.RegisteredMME,
			NAS:           c.request.NAS,
		})
		s.nas.Connected()
	case *rrc.ConnectionReject:
		s.t302.Stop()
		s.t302 = s.node.Loop.After(time.Duration(msg.WaitSeconds)*time.Second, func() {})
		s.leave(ErrRejected)
	default:
		s.unexpected(msg)
	}
}

// connected is state RRC_CONNECTED.
func (s *Stratum) connected(msg rrc.Message) {
	switch msg := msg.(type) {
	case *rrc.DLInformationTransfer:
		s.nas.ReceiveNAS(msg.NAS)
	case *rrc.SecurityModeCommand:
		s.securityMode(msg)
	case *rrc.CapabilityEnquiry:
		s.capabilityEnquiry(msg)
	case *rrc.Reconfiguration:
		s.reconfigure(msg)
	case *rrc.ConnectionRelease:
		s.leave(nil)
	default:
		s.unexpected(msg)
	}
}

func (s *Stratum) unexpected(msg rrc.Message) {
	s.node.Log.Warn("RRC message ignored", "cause", "not expected in "+s.state.String(), "message", msg.Name())
}
