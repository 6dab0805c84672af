package access

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// bearer is a data radio bearer.
type bearer struct {
	id   rrc.DRBID
	ebi  ident.EBI
	mode rrc.RLCMode
	pdcp *pdcplink.Entity
}

// HasBearer reports whether the EPS bearer has a data radio bearer.
func (s *Stratum) HasBearer(ebi ident.EBI) bool { return s.conn != nil && s.conn.byEBI(ebi) != nil }

// SendPacket sends an IP packet on the data radio bearer of an EPS bearer.
func (s *Stratum) SendPacket(ebi ident.EBI, packet []byte) error {
	if !s.HasBearer(ebi) {
		return ErrNoBearer
	}
	b := s.conn.byEBI(ebi)
	pdu, err := b.pdcp.Send(packet)
	if err != nil {
		return err
	}
	s.conn.link.Send(bus.Message{Channel: bus.DRB(uint8(b.id)), Data: pdu})
	return nil
}

func (s *Stratum) receivePacket(id rrc.DRBID, pdu []byte) {
	b := s.conn.byID(id)
	if b == nil {
		s.node.Log.Warn("PDCP PDU ignored", "cause", "the bearer is not set up", "drb", id)
		return
	}
	packet, err := b.pdcp.Receive(pdu)
	if err != nil {
		s.node.Log.Warn("PDCP PDU ignored", "cause", err, "drb", id)
		return
	}
	s.nas.ReceivePacket(b.ebi, packet)
}

func (c *connection) byEBI(ebi ident.EBI) *bearer {
	return c.find(func(b bearer) bool { return b.ebi == ebi })
}

func (c *connection) byID(id rrc.DRBID) *bearer {
	return c.find(func(b bearer) bool { return b.id == id })
}

func (c *connection) find(match func(bearer) bool) *bearer {
	if i := slices.IndexFunc(c.bearers, match); i >= 0 {
		return &c.bearers[i]
	}
	return nil
}

// reconfigure is TS 36.331 clauses 5.3.5.3 and 5.3.5.5. The network hears that
// the bearers are there before it hears what NAS has to say about them.
func (s *Stratum) reconfigure(m *rrc.Reconfiguration) {
	c := s.conn
	var err error
	if m.Mobility != nil {
		err = s.handOver(m)
	}
	if err == nil {
		err = c.apply(m.Resources)
	}
	if err != nil {
		s.fail(fmt.Errorf("cannot comply with %s: %w", m.Name(), err))
		return
	}
	s.send(bus.SRB1, &rrc.ReconfigurationComplete{Transaction: m.Transaction})
	if m.Measurements != nil {
		c.configureMeasurements(m.Measurements)
	}
	s.measure()
	for _, pdu := range m.NAS {
		if s.nas.ReceiveNAS(pdu); s.conn != c {
			return // NAS has ended the connection
		}
	}
	if len(m.Resources.DRBs)+len(m.Resources.ReleasedDRBs) > 0 {
		s.nas.BearersChanged()
	}
}

// apply is TS 36.331 clause 5.3.10.
func (c *connection) apply(r rrc.RadioResources) error {
	addsSRB2 := c.srb2 == nil && slices.Contains(r.SRBs, 2)
	if c.keys == nil && (addsSRB2 || len(r.DRBs) > 0) {
		return errors.New("SRB2 and DRBs need AS security")
	}
	if addsSRB2 {
		c.srb2 = pdcplink.New(pdcp.Signalling, 2, epscrypto.Uplink, c.keys.Signalling)
	}
	c.bearers = slices.DeleteFunc(c.bearers, func(b bearer) bool { return slices.Contains(r.ReleasedDRBs, b.id) })
	for _, drb := range r.DRBs {
		switch {
		case c.byID(drb.ID) != nil:
			continue // a modification concerns only RLC and MAC
		case !drb.EBI.Valid() || drb.PDCP == nil:
			return fmt.Errorf("new DRB %d lacks its EPS bearer identity or PDCP-Config", drb.ID)
		case c.byEBI(drb.EBI) != nil:
			return fmt.Errorf("EPS bearer %d has a DRB already", drb.EBI)
		}
		format := pdcp.LongSN
		if drb.PDCP.ShortSN {
			format = pdcp.ShortSN
		}
		c.bearers = append(c.bearers, bearer{drb.ID, drb.EBI, drb.PDCP.Mode, pdcplink.New(format, uint8(drb.ID), epscrypto.Uplink, c.keys.Data)})
	}
	return nil
}
