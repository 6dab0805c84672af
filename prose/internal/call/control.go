package call

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
)

// counterpart is the transmission control message that does the job of a floor control message.
type counterpart struct {
	floor        floor.Type
	transmission transmission.Type
}

func counterparts() []counterpart {
	return []counterpart{
		{floor.Request, transmission.Request},
		{floor.Release, transmission.Release},
		{floor.QueuePositionRequest, transmission.QueuePositionRequest},
		{floor.Granted, transmission.Granted},
		{floor.Deny, transmission.Rejected},
		{floor.Taken, transmission.ArbitrationTaken},
		{floor.QueuePositionInfo, transmission.QueuePositionInfo},
		{floor.Release, transmission.ArbitrationRelease}, // only received
	}
}

func encodeControl(service mcservice.Service, m *floor.Message) ([]byte, error) {
	if service != mcservice.MCVideo {
		return m.Encode()
	}
	i := slices.IndexFunc(counterparts(), func(c counterpart) bool { return c.floor == m.Type })
	if i < 0 {
		return nil, fmt.Errorf("MCVideo has nothing like %v", m.Type)
	}
	t := transmission.Message{
		Type: counterparts()[i].transmission, Sender: m.Sender, UserID: m.UserID, SSRC: m.SSRC, Priority: m.Priority,
		Duration: m.Duration, Reject: m.Reject, GrantedParty: m.GrantedParty,
		QueueInfo: m.QueueInfo, QueuedUserID: m.QueuedUserID, QueueSize: m.QueueSize, Queue: m.Queue,
	}
	if m.Indicator != nil {
		t.Indicator = new(*m.Indicator &^ floor.QueueingSupported) // a bit that MCVideo lacks
	}
	return t.Encode()
}

// decodeControl returns nil for RTCP that is of no concern.
func decodeControl(service mcservice.Service, packet []byte) (*floor.Message, error) {
	decode := floor.Decode
	if service == mcservice.MCVideo {
		decode = decodeTransmission
	}
	m, err := decode(packet)
	if errors.Is(err, floor.ErrNoAPP) {
		return nil, nil
	}
	return m, err
}

// decodeTransmission keeps the fields that arbitration reads.
func decodeTransmission(packet []byte) (*floor.Message, error) {
	t, err := transmission.Decode(packet)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(counterparts(), func(c counterpart) bool { return c.transmission == t.Type })
	if i < 0 {
		return nil, nil
	}
	return &floor.Message{
		Type: counterparts()[i].floor, Sender: t.Sender, UserID: t.UserID, SSRC: t.SSRC, Priority: t.Priority,
		Reject: t.Reject, QueueInfo: t.QueueInfo, QueuedUserID: t.QueuedUserID, Queue: t.Queue,
	}, nil
}
