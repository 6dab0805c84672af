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
	group string
	subchannel.Subchannel
}

func (m mapping) has(stream subchannel.Stream, destination netip.AddrPort) bool {
	return stream.Line != 0 && destination == netip.AddrPortFrom(m.Address, stream.Port)
}

func (b *bearer) calls() Calls { return b.host.Calls[b.session.Service] }

// mappedCall returns the group and the identity of the user's call, if it is on the bearer.
func (b *bearer) mappedCall() (group, session string) {
	for _, m := range b.mappings {
		if session = b.calls().BroadcastSession(m.group); session != "" {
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
		case m.has(m.Audio, d.Destination), m.has(m.Video, d.Destination):
			return b.calls().BroadcastMedia(m.group, m.has(m.Video, d.Destination), d.Data)
		case m.has(m.Control, d.Destination) && b.control != nil:
			if packet, err = b.control.Unprotect(d.Data); err != nil {
				return err
			}
			return b.calls().BroadcastFloor(m.group, packet)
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
	switch m.Type {
	case subchannel.MapGroup, subchannel.UnmapGroup:
		b.mappings = slices.DeleteFunc(b.mappings, func(old mapping) bool { return old.group == m.Group || old.Subchannel == m.Subchannel })
		if member && m.TMGI == b.tmgi && b.calls() != nil {
			b.mappings = append(b.mappings, mapping{m.Group, m.Subchannel})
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
