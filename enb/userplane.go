package enb

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const (
	// maxHeld bounds the packets that wait for one DRB.
	maxHeld = 128
	// tunnelLinger is how long a closed tunnel swallows packets. The SGW hears
	// of a release after the eNB, and an error indication for a packet that it
	// sent meanwhile would make it give up all the UE's tunnels.
	tunnelLinger = 2 * time.Second
)

type bearerState uint8

const (
	pending bearerState = iota // the UE has yet to confirm the DRB
	open
	closed
)

// tunnelEnd is the SGW's end of an S1-U tunnel.
type tunnelEnd struct {
	addr netip.Addr
	teid ident.TEID
}

// bearer is an E-RAB: a DRB joined to an S1-U tunnel.
type bearer struct {
	ue    *ueContext
	state bearerState
	ebi   ident.EBI
	qos   ident.BearerQoS

	drb  rrc.DRBID
	mode rrc.RLCMode
	pdcp *pdcplink.Entity // once the DRB has been signalled

	teid     ident.TEID
	sgw      tunnelEnd
	orphaned bool // the SGW has reported that it does not know its end
	held     [][]byte
	forward  s1ap.Tunnel // at the eNB that the UE has been sent to
}

func (u *ueContext) bearer(ebi ident.EBI) *bearer {
	return u.findBearer(func(b *bearer) bool { return b.ebi == ebi })
}

func (u *ueContext) bearerOnDRB(id rrc.DRBID) *bearer {
	return u.findBearer(func(b *bearer) bool { return b.drb == id })
}

func (u *ueContext) findBearer(match func(*bearer) bool) *bearer {
	if i := slices.IndexFunc(u.bearers, match); i >= 0 {
		return u.bearers[i]
	}
	return nil
}

// openBearer gives a bearer the lowest free DRB and a TEID.
func (u *ueContext) openBearer(b *bearer) {
	e := u.enb
	b.drb = 1
	for u.bearerOnDRB(b.drb) != nil {
		b.drb++
	}
	for b.teid == 0 || e.downlink[b.teid] != nil {
		e.lastTEID++
		b.teid = e.lastTEID
	}
	e.downlink[b.teid], e.uplink[b.sgw] = b, b
	u.bearers = append(u.bearers, b)
}

// confirm opens the downlink, and sends what was held.
func (b *bearer) confirm() {
	b.state = open
	for _, packet := range b.held {
		b.downlinkPacket(packet)
	}
	b.held = nil
}

func (b *bearer) close() {
	if b.state == closed {
		return
	}
	e := b.ue.enb
	b.state, b.held = closed, nil
	for _, c := range e.cells {
		c.free(b)
	}
	if e.uplink[b.sgw] == b {
		delete(e.uplink, b.sgw)
	}
	e.node.Loop.After(tunnelLinger, func() { delete(e.downlink, b.teid) })
}

func (b *bearer) downlinkPacket(packet []byte) {
	u := b.ue
	switch {
	case b.forward.Address.IsValid():
		u.enb.s1u.SendTo(netip.AddrPortFrom(b.forward.Address, gtpu.Port), gtpu.Encapsulate(b.forward.TEID, packet))
	case b.state == pending && len(b.held) < maxHeld:
		b.held = append(b.held, packet)
	case b.state == pending:
		u.warn("downlink packet dropped", "too many are waiting for the DRB")
	case b.state == open:
		pdu, err := b.pdcp.Send(packet)
		if err != nil {
			u.warn("downlink packet dropped", err)
			return
		}
		u.activity.lastTraffic = u.enb.node.Loop.Now()
		u.link.Send(bus.Message{Channel: bus.DRB(uint8(b.drb)), Data: pdu})
	}
}

func (u *ueContext) uplinkPacket(id rrc.DRBID, pdu []byte) {
	b := u.bearerOnDRB(id)
	if b == nil || b.pdcp == nil {
		u.warn("uplink packet dropped", fmt.Sprintf("DRB %d is not set up", id))
		return
	}
	packet, err := b.pdcp.Receive(pdu)
	if err != nil {
		u.warn("uplink packet dropped", err)
		return
	}
	u.activity.lastTraffic = u.enb.node.Loop.Now()
	u.enb.s1u.SendTo(netip.AddrPortFrom(b.sgw.addr, gtpu.Port), gtpu.Encapsulate(b.sgw.teid, packet))
}

// receiveGTP is the eNB's end of TS 29.281.
func (e *ENB) receiveGTP(from netip.AddrPort, data []byte) {
	m, err := gtpu.Decode(data)
	ignore := func(cause any) { e.node.Log.Warn("GTP-U message ignored", "from", from, "cause", cause) }
	switch {
	case err != nil:
		ignore(err)
	case m.Incomprehensible():
		ignore("it has an extension header that is not supported")
		e.s1u.SendTo(netip.AddrPortFrom(from.Addr(), gtpu.Port), gtpu.NewSupportedExtensionHeaders().Encode())
	case m.Type == gtpu.GPDU && e.downlink[m.TEID] != nil:
		e.downlink[m.TEID].downlinkPacket(m.Payload)
	case m.Type == gtpu.GPDU:
		ignore(fmt.Sprintf("TEID %v is unknown", m.TEID))
		e.s1u.SendTo(netip.AddrPortFrom(from.Addr(), gtpu.Port), gtpu.NewErrorIndication(m.TEID, e.s1u.Addr().Addr()).Encode())
	case m.Type == gtpu.EchoRequest:
		e.s1u.SendTo(from, gtpu.NewEchoResponse(m).Encode())
	case m.Type == gtpu.ErrorIndication:
		if err := e.tunnelFailed(m); err != nil {
			ignore(err)
		}
	case m.Type != gtpu.EndMarker:
		ignore(fmt.Sprintf("type %d is not expected", m.Type))
	}
}

// tunnelFailed releases the bearer that an error indication is about. That is
// no fault: a packet can cross the deletion of its session.
func (e *ENB) tunnelFailed(m gtpu.Message) error {
	teid, addr, err := m.FailedTunnel()
	if err != nil {
		return err
	}
	if b := e.uplink[tunnelEnd{addr, teid}]; b != nil && !b.orphaned {
		e.node.Log.Info("the SGW does not know a bearer", "ue", b.ue.peer, "ebi", b.ebi)
		b.orphaned = true
		b.ue.enqueue(b.ue.releaseIndication(b, s1ap.CauseTransportUnavailable))
	}
	return nil
}
