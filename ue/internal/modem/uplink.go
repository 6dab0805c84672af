package modem

import (
	"bytes"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/tft"
)

// maxHeld bounds the packets that wait for a service request.
const maxHeld = 256

type heldPacket struct {
	pdn    *PDN
	packet []byte
}

// Send sends an IP packet on the bearer whose filters pick it. Like any link,
// it drops what it cannot carry: without coverage, or once the PDN is down.
func (p *PDN) Send(packet []byte) {
	m := p.modem
	_, camped := m.Access.Cell()
	switch {
	case m.PDN(p.Type) != p || !camped:
	case m.userPlane:
		p.transmit(packet)
	case len(m.held) < maxHeld:
		m.held = append(m.held, heldPacket{pdn: p, packet: bytes.Clone(packet)})
		m.advance()
	}
}

func (m *Modem) sendHeld() {
	held := m.held
	m.held = nil
	for _, h := range held {
		h.pdn.transmit(h.packet)
	}
}

// transmit is TS 23.401 clause 4.7.2.2.
func (p *PDN) transmit(packet []byte) {
	m := p.modem
	headers, err := tft.ParsePacket(packet)
	if err != nil {
		m.node.Log.Warn("uplink packet dropped", "cause", err)
		return
	}
	selection := tft.Selection[ident.EBI]{Packet: p.fragments.Follow(headers), Way: tft.Uplink}
	for _, b := range m.bearers {
		if b.pdn == p && b.isDefault() {
			selection.OfferDefault(b.ebi, b.filters)
		} else if b.pdn == p {
			selection.Offer(b.ebi, b.filters)
		}
	}
	if ebi, ok := selection.Result(); ok {
		if err := m.Access.SendPacket(ebi, packet); err != nil {
			m.node.Log.Debug("uplink packet dropped", "ebi", ebi, "cause", err)
		}
	}
}
