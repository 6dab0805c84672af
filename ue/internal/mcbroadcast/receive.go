package mcbroadcast

import (
	"fmt"
	"math/bits"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/subchannel"
)

// mapping is the subchannel of one of the user's groups.
type mapping struct {
	group          string
	media, control netip.AddrPort
}

// mappedCall returns the group and the identity of the user's call, if it is on the bearer.
func (b *bearer) mappedCall() (group, session string) {
	for _, m := range b.mappings {
		if session = b.host.Calls.BroadcastSession(m.group); session != "" {
			return m.group, session
		}
	}
	return "", ""
}

// Receive takes an IP packet from an MTCH. A faulty stream has fifty packets a
// second, so only the 1st, 2nd, 4th, 8th and so on get a line in the log.
func (c *Client) Receive(tmgi ident.TMGI, packet []byte) {
	for _, b := range c.bearers {
		if !b.current() || b.tmgi != tmgi {
			continue
		}
		if err := b.receive(packet); err != nil {
			if b.faults++; bits.OnesCount(b.faults) == 1 {
				c.node.Log.Warn("MBMS packet discarded", "tmgi", tmgi, "cause", err, "count", b.faults)
			}
		}
	}
}

func (b *bearer) receive(packet []byte) error {
	p, err := ip.Parse(packet)
	if err != nil {
		return err
	}
	d, err := p.Datagram()
	if err != nil {
		return err
	}
	if d.Destination == b.address {
		return b.generalPurpose(d.Data)
	}
	for _, m := range b.mappings {
		switch {
		case d.Destination == m.media:
			return b.host.Calls.HearBroadcast(m.group, d.Data)
		case d.Destination == m.control && b.control != nil:
			if packet, err = b.control.Unprotect(d.Data); err != nil {
				return err
			}
			return b.host.Calls.BroadcastFloor(m.group, packet)
		}
	}
	return nil // it is another group's
}

// generalPurpose is TS 24.380 clauses 10.3.2 to 10.3.6.
func (b *bearer) generalPurpose(packet []byte) (err error) {
	if !subchannel.IsAnnouncement(packet) {
		if packet, err = b.general.Unprotect(packet); err != nil {
			return err
		}
	}
	m, err := subchannel.Decode(packet)
	if err != nil {
		return err
	}
	if m.Name != b.session.Service.SubchannelName() && m.Name != "MCCP" { // the name before Release 14
		return fmt.Errorf("RTCP APP %q is not subchannel control", m.Name)
	}
	_, member := b.session.Group(m.Group)
	media := netip.AddrPortFrom(m.Subchannel.Address, m.Subchannel.MediaPort)
	switch m.Type {
	case subchannel.MapGroup, subchannel.UnmapGroup:
		b.mappings = slices.DeleteFunc(b.mappings, func(old mapping) bool { return old.group == m.Group || old.media == media })
		if member && m.TMGI == b.tmgi {
			b.mappings = append(b.mappings, mapping{m.Group, media, netip.AddrPortFrom(media.Addr(), m.Subchannel.ControlPort)})
			b.report()
		}
	case subchannel.ApplicationPaging:
		if member {
			b.host.Wake()
		}
	case subchannel.BearerAnnouncement:
		if m.Monitoring && m.TMGI == b.tmgi {
			b.reported = false
			b.report()
		}
	}
	return nil
}
