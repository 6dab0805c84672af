package dissect

import (
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
)

// controlMessage reads the RTCP APP packet of a media plane control channel.
func controlMessage(data []byte) Message {
	if floor.IsCallControl(data) {
		m, err := floor.DecodeCallControl(data)
		return decoded(Floor, "RTCP", data, m, err, func(m *floor.CallControl) string { return m.Type.String() })
	}
	if transmission.Is(data) {
		m, err := transmission.Decode(data)
		return decoded(Floor, "RTCP", data, m, err, func(m *transmission.Message) string { return m.Type.String() })
	}
	m, err := floor.Decode(data)
	return decoded(Floor, "RTCP", data, m, err, func(m *floor.Message) string { return m.Type.String() })
}
