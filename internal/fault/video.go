package fault

import (
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
)

// ofVideo returns the faults of the MCVideo procedures.
func ofVideo() []Fault {
	type message = transmission.Message
	return []Fault{
		{"no-video-title", "The offer's video has no i= line", "5.3B.1", "5.3B.1.3-1", "2",
			Hooks{Body: replace(`i=video .*\r\n`, ``)}},
		{"ack-of-wrong-name", "Transmission Control Ack names MCV0 for MCV1", "5.3B.2", "5.3B.2.3-1", "3",
			onTransmission(transmission.Ack, func(m *message) *message { m.Acknowledged = new(transmission.Request); return m })},
		{"receive-wrong-stream", "Receive Media Request has an SSRC that was not notified", "5.3B.3", "5.3B.3.3-1", "3a2",
			onTransmission(transmission.ReceiveRequest, func(m *message) *message { *m.SSRC++; return m })},
		{"no-end-response", "Transmission End Response is not sent", "5.3B.9", "5.3B.9.3-1", "2A",
			onTransmission(transmission.EndResponse, drop)},
	}
}

func onTransmission(t transmission.Type, change func(*transmission.Message) *transmission.Message) Hooks {
	return Hooks{Floor: func(data []byte) []byte {
		m, err := transmission.Decode(data)
		if err != nil || m.Type != t {
			return data
		}
		if m = change(m); m != nil {
			return encoded(m.Encode())
		}
		return nil
	}}
}
