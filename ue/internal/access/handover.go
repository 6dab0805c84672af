package access

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// keyChain is the UE's side of TS 33.401 clause 7.2.8.
type keyChain struct {
	kasme epscrypto.KASME
	kenb  epscrypto.KeNB
	nh    epscrypto.KeNB // the initial KeNB while ncc is still 0
	ncc   uint8
}

// advance derives the key of a target cell: from the current one, or from a
// fresh NH if the network has moved on in the chain.
func (k *keyChain) advance(ncc uint8, target bus.Carrier) {
	for k.ncc != ncc {
		k.nh, k.ncc = k.kasme.NextHop(k.nh), (k.ncc+1)%8
		k.kenb = k.nh
	}
	k.kenb = k.kenb.ForCell(target.PCI, target.EARFCN)
}

// handOver is TS 36.331 clause 5.3.5.4. Random access takes no time, so T304
// never runs. NAS is told of the new cell once its system information is read.
func (s *Stratum) handOver(m *rrc.Reconfiguration) error {
	c := s.conn
	if c.srb2 == nil || m.Security == nil {
		return errors.New("a handover needs SRB2 and securityConfigHO")
	}
	cells := s.radio.Scan()
	i := slices.IndexFunc(cells, func(cell *bus.Cell) bool {
		return cell.Carrier().PCI == m.Mobility.PCI && cell.Carrier().EARFCN == m.Mobility.EARFCN
	})
	if i < 0 {
		return fmt.Errorf("no cell with PCI %d is on the air", m.Mobility.PCI)
	}
	c.chain.advance(m.Security.NCC, cells[i].Carrier())
	keys, err := pdcplink.DeriveKeys(c.chain.kenb, epscrypto.EEA(m.Security.Ciphering), epscrypto.EIA(m.Security.Integrity))
	if err != nil {
		return err
	}
	c.link.Close()
	c.stopMeasuring()
	s.radio.Tune(cells[i])
	s.selection.next, s.selection.outdated = &systemInformation{}, true
	s.setSessions(nil)
	link, err := s.radio.ConnectAs(m.Mobility.RNTI)
	if err != nil {
		return err
	}
	link.OnMessage, link.OnClose = s.receive, s.linkClosed
	c.link, c.keys = link, &keys
	c.srb1 = pdcplink.New(pdcp.Signalling, 1, epscrypto.Uplink, keys.Signalling)
	c.srb2 = pdcplink.New(pdcp.Signalling, 2, epscrypto.Uplink, keys.Signalling)
	for _, b := range c.bearers {
		b.pdcp.Reestablish(keys.Data, b.mode == rrc.Acknowledged)
	}
	return nil
}
