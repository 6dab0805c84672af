// Package subchannel codes the MBMS subchannel control messages of TS 24.380
// clause 8.4, which a server broadcasts on a bearer's general purpose
// subchannel. MCVideo and MCData have them under other RTCP APP names.
package subchannel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// Type is a message's RTCP subtype.
type Type uint8

// The messages of Table 8.4.2-1.
const (
	MapGroup Type = iota
	UnmapGroup
	ApplicationPaging
	BearerAnnouncement
)

func (t Type) String() string {
	if names := [...]string{"Map Group To Bearer", "Unmap Group To Bearer", "Application Paging", "Bearer Announcement"}; int(t) < len(names) {
		return names[t]
	}
	return fmt.Sprintf("subchannel control subtype %d", uint8(t))
}

const (
	fieldSubchannel floor.FieldID = iota
	fieldTMGI
	fieldGroup
	fieldMonitoring
)

// fields returns those that a message must have, in order.
func (t Type) fields() []floor.FieldID {
	switch t {
	case MapGroup:
		return []floor.FieldID{fieldGroup, fieldTMGI, fieldSubchannel}
	case UnmapGroup, ApplicationPaging:
		return []floor.FieldID{fieldGroup}
	case BearerAnnouncement:
		return []floor.FieldID{fieldTMGI, fieldMonitoring}
	}
	return nil
}

// Message is any of the four. It uses the members that its type has fields for.
type Message struct {
	Name string
	Type Type
	SSRC uint32 // a Bearer Announcement has none

	Group      string
	TMGI       ident.TMGI
	Subchannel Subchannel
	Monitoring bool
}

// Subchannel is where on a bearer a group's packets are.
type Subchannel struct {
	// The lines are the numbers of m= lines in the bearer's SDP. With a
	// ControlLine of 0, control shares the media's port.
	MediaLine, ControlLine uint8
	Address                netip.Addr
	MediaPort, ControlPort uint16
}

// Encode returns m as an RTCP APP packet.
func (m *Message) Encode() ([]byte, error) {
	p := floor.Packet{Name: m.Name, Subtype: uint8(m.Type), SSRC: m.SSRC}
	values := [...][]byte{fieldSubchannel: m.Subchannel.encode(), fieldTMGI: m.TMGI.Octets(), fieldGroup: []byte(m.Group), fieldMonitoring: {0}}
	if m.Monitoring {
		values[fieldMonitoring][0] = 1
	}
	for _, id := range m.Type.fields() {
		p.Fields = append(p.Fields, floor.Field{ID: id, Value: values[id]})
	}
	b, err := p.Encode()
	if err == nil && m.Type == BearerAnnouncement {
		b = slices.Delete(b, 4, 8)
		binary.BigEndian.PutUint16(b[2:], uint16(len(b)/4-1))
	}
	return b, err
}

// IsAnnouncement tells a Bearer Announcement, which is never protected, by its header.
func IsAnnouncement(b []byte) bool { return len(b) >= 8 && Type(b[0]&0x1f) == BearerAnnouncement }

// Decode reads a message in clear.
func Decode(b []byte) (*Message, error) {
	if IsAnnouncement(b) {
		b = slices.Concat(b[:4], make([]byte, 4), b[4:])
		binary.BigEndian.PutUint16(b[2:], binary.BigEndian.Uint16(b[2:])+1)
	}
	p, err := floor.DecodePacket(b)
	if err != nil {
		return nil, err
	}
	m := &Message{Name: p.Name, Type: Type(p.Subtype), SSRC: p.SSRC}
	if m.Type.fields() == nil {
		return nil, fmt.Errorf("%v is not known", m.Type)
	}
	for _, id := range m.Type.fields() {
		i := slices.IndexFunc(p.Fields, func(f floor.Field) bool { return f.ID == id && len(f.Value) > 0 })
		if i < 0 {
			return nil, fmt.Errorf("%v lacks field %d", m.Type, id)
		}
		switch value := p.Fields[i].Value; id {
		case fieldSubchannel:
			err = m.Subchannel.decode(value)
		case fieldTMGI:
			m.TMGI, err = ident.TMGIFromOctets(value)
		case fieldGroup:
			m.Group = string(value)
		default:
			m.Monitoring = value[0] == 1
		}
		if err != nil {
			return nil, fmt.Errorf("%v: %w", m.Type, err)
		}
	}
	return m, nil
}

// encode is clause 8.4.3.3, in which a port takes four octets.
func (s Subchannel) encode() []byte {
	b := []byte{s.MediaLine<<4 | s.ControlLine, 0}
	if s.Address.Is6() {
		b[1] = 1 << 4
	}
	if s.ControlLine != 0 {
		b = binary.BigEndian.AppendUint32(b, uint32(s.ControlPort))
	}
	return append(binary.BigEndian.AppendUint32(b, uint32(s.MediaPort)), s.Address.AsSlice()...)
}

func (s *Subchannel) decode(b []byte) error {
	s.MediaLine, s.ControlLine = b[0]>>4, b[0]&0xf
	ports := []*uint16{&s.ControlPort, &s.MediaPort}
	if s.ControlLine == 0 {
		ports = ports[1:]
	}
	if s.Address, _ = netip.AddrFromSlice(b[min(len(b), 2+4*len(ports)):]); !s.Address.IsValid() {
		return errors.New("the MBMS Subchannel field has a wrong length")
	}
	for i, port := range ports {
		*port = uint16(binary.BigEndian.Uint32(b[2+4*i:]))
	}
	return nil
}
