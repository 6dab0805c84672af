package call

import (
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// counterpart is the transmission control message (TS 24.581 clause 9.2.2) that
// does the job of a floor control message. Their fields are the same.
type counterpart struct {
	floor   floor.Type
	name    string
	subtype uint8
}

func counterparts() []counterpart {
	return []counterpart{
		{floor.Request, "MCV0", 0},              // Transmission Request
		{floor.Release, "MCV0", 2},              // Transmission Release
		{floor.QueuePositionRequest, "MCV0", 3}, // Queue Position Request
		{floor.Granted, "MCV1", 0},              // Transmission Granted
		{floor.Deny, "MCV1", 1},                 // Transmission Rejected
		{floor.Taken, "MCV1", 2},                // Transmission Arbitration Taken
		{floor.QueuePositionInfo, "MCV1", 5},    // Queue Position Info
		{floor.Release, "MCV1", 3},              // Transmission Arbitration Release, only received
	}
}

func encodeControl(service mcservice.Service, m *floor.Message) ([]byte, error) {
	if service != mcservice.MCVideo {
		return m.Encode()
	}
	if m.Indicator != nil {
		*m.Indicator &^= floor.QueueingSupported // a bit that MCVideo lacks
	}
	packet, err := m.Encode()
	if err != nil {
		return nil, err
	}
	for _, c := range counterparts() {
		if c.floor == m.Type {
			return rename(packet, c.name, c.subtype)
		}
	}
	return nil, fmt.Errorf("MCVideo has nothing like %v", m.Type)
}

// decodeControl returns nil for RTCP that is of no concern.
func decodeControl(service mcservice.Service, packet []byte) (*floor.Message, error) {
	p, err := floor.DecodePacket(packet)
	switch {
	case errors.Is(err, floor.ErrNoAPP):
		return nil, nil
	case err != nil:
		return nil, err
	case service != mcservice.MCVideo:
		return floor.Decode(packet)
	}
	for _, c := range counterparts() {
		if c.name == p.Name && c.subtype == p.Subtype&0xf {
			if packet, err = rename(packet, floor.Name, uint8(c.floor)); err != nil {
				return nil, err
			}
			return floor.Decode(packet)
		}
	}
	return nil, nil
}

func rename(packet []byte, name string, subtype uint8) ([]byte, error) {
	p, err := floor.DecodePacket(packet)
	if err != nil {
		return nil, err
	}
	p.Name, p.Subtype = name, subtype
	return p.Encode()
}
