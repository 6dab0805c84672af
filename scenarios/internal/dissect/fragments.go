package dissect

import (
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// Fragments joins the IP fragments of SIP between the servers, which a link
// delivers in order. The zero value is ready for use.
type Fragments struct {
	pending map[datagram][]byte
}

type datagram struct {
	source netip.Addr
	id     uint32
}

// Join returns f or, if it is the last fragment of a datagram, f with the whole datagram.
func (j *Fragments) Join(f trace.Frame) trace.Frame {
	if f.Interface != trace.Mw && f.Interface != trace.ISC {
		return f
	}
	p, err := ip.Parse(f.Data)
	if err != nil || !p.IsFragment() {
		return f
	}
	key := datagram{p.Source, p.ID}
	start := j.pending[key]
	delete(j.pending, key)
	switch {
	case len(start) != p.Offset:
	case p.More:
		if j.pending == nil {
			j.pending = map[datagram][]byte{}
		}
		j.pending[key] = append(start, p.Payload...)
	default:
		p.Offset, p.Payload = 0, append(start, p.Payload...)
		f.Data = p.Marshal()
	}
	return f
}
