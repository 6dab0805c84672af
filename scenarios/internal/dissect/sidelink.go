package dissect

import (
	"encoding/hex"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
)

// The layers of PC5.
const (
	DirectLink Layer = "Link"
	Discovery  Layer = "Discovery"
	OffNetwork Layer = "MONP"
)

// onSidelink reports whether f is a PC5 message in clear, other than media.
func onSidelink(f trace.Frame) bool {
	return f.Interface == trace.PC5 && f.Clear && f.Protocol != trace.RTP && f.Protocol != trace.RTCP
}

func sidelink(f trace.Frame) Message {
	if f.Protocol == trace.SDP {
		return Message{Transport, "SDP", func() string { return text(f.Data) }}
	}
	if f.Channel == string(bus.SLDCH) {
		m, err := pc5.DecodeDiscovery(f.Data)
		return decoded(Discovery, "PC5_DISCOVERY", f.Data, m, err, func(m pc5.Discovery) string { return m.Type.String() })
	}
	if f.Protocol != trace.IP {
		m, err := pc5.Decode(f.Data)
		return decoded(DirectLink, "PC5 signalling", f.Data, m, err, func(m *pc5.Message) string { return m.Type.String() })
	}
	p, _ := ip.Parse(f.Data)
	d, err := p.Datagram()
	switch {
	case err != nil || d.Destination.Port() != monp.Port:
		return Message{Transport, "IP", func() string { return hex.Dump(f.Data) }}
	case monp.IsSDS(d.Data):
		m, err := monp.DecodeSDS(d.Data)
		return decoded(OffNetwork, "SDS", d.Data, m, err, (*mcdata.OffNetwork).Name)
	}
	m, err := monp.Decode(d.Data)
	return decoded(OffNetwork, "MONP", d.Data, m, err, func(m *monp.Message) string { return m.Type.String() })
}
