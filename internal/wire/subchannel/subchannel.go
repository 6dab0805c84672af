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
	Address netip.Addr
	// Only MCVideo has Video and FEC.
	Audio, Control, Video, FEC Stream
}

// Stream is a UDP port, and the number of the m= line in the bearer's SDP that
// describes it. With a line of 0 there is no such stream.
type Stream struct {
	Line uint8
	Port uint16
}

// Encode returns m as an RTCP APP packet.
func (m *Message) Encode() ([]byte, error) {
	p := floor.Packet{Name: m.Name, Subtype: uint8(m.Type), SSRC: m.SSRC}
	values := [...][]byte{fieldSubchannel: m.Subchannel.encode(m.Name), fieldTMGI: m.TMGI.Octets(), fieldGroup: []byte(m.Group), fieldMonitoring: {0}}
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
			err = m.Subchannel.decode(m.Name, value)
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

// layout returns the order of the lines and that of the ports, and where the
// ports start. A nibble for the IP version follows the lines.
func (s *Subchannel) layout(name string) (lines, ports []*Stream, start int) {
	if name == "MCV3" {
		return []*Stream{&s.Video, &s.Audio, &s.Control, &s.FEC}, []*Stream{&s.Control, &s.Video, &s.Audio, &s.FEC}, 6
	}
	return []*Stream{&s.Audio, &s.Control}, []*Stream{&s.Control, &s.Audio}, 2
}

// encode is clause 8.4.3.3, in which a port takes four octets.
func (s *Subchannel) encode(name string) []byte {
	lines, ports, start := s.layout(name)
	b := make([]byte, start)
	for i, stream := range lines {
		b[i/2] = b[i/2]<<4 | stream.Line
	}
	if s.Address.Is6() {
		b[len(lines)/2] = 1 << 4
	}
	for _, stream := range ports {
		if stream.Line != 0 {
			b = binary.BigEndian.AppendUint32(b, uint32(stream.Port))
		}
	}
	return append(b, s.Address.AsSlice()...)
}

func (s *Subchannel) decode(name string, b []byte) error {
	errLength := errors.New("the MBMS Subchannel field has a wrong length")
	lines, ports, start := s.layout(name)
	if len(b) < start {
		return errLength
	}
	for i, stream := range lines {
		stream.Line = b[i/2] >> (4 - i%2*4) & 0xf
	}
	b = b[start:]
	for _, stream := range ports {
		if stream.Line != 0 && len(b) >= 4 {
			stream.Port, b = uint16(binary.BigEndian.Uint32(b)), b[4:]
		}
	}
	if s.Address, _ = netip.AddrFromSlice(b); !s.Address.IsValid() {
		return errLength
	}
	return nil
}
