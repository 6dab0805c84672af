package dissect

import (
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/m2ap"
	"github.com/mcxemu/mcxemu/internal/wire/m3ap"
	"github.com/mcxemu/mcxemu/internal/wire/ranpdu"
	"github.com/mcxemu/mcxemu/internal/wire/subchannel"
)

// mbms reads the frames of the protocols that only MBMS has.
func mbms(f trace.Frame) (Message, bool) {
	name := func(m ranpdu.Message) string { return m.Kind().Name }
	switch {
	case f.Protocol == trace.M2AP:
		m, err := m2ap.Decode(f.Data)
		return decoded(Core, "M2AP", f.Data, m, err, name), true
	case f.Protocol == trace.M3AP:
		m, err := m3ap.Decode(f.Data)
		return decoded(Core, "M3AP", f.Data, m, err, name), true
	case f.Interface != trace.MCPTT9:
		return Message{}, false
	}
	if p, err := floor.DecodePacket(f.Data); err == nil && p.Name == floor.Name {
		return Message{}, false
	}
	m, err := subchannel.Decode(f.Data)
	return decoded(Floor, "RTCP", f.Data, m, err, func(m *subchannel.Message) string { return m.Type.String() }), true
}
