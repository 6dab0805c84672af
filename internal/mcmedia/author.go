package mcmedia

import (
	"net/netip"
	"strconv"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
)

// speechKbps is the b=AS of AMR-WB at 12.65 kbit/s (TS 26.114 Table K.6).
const speechKbps = 38

// author writes one party's descriptions of one session. It keeps the o= line
// the same and counts its version, as RFC 3264 clause 8 asks.
type author struct {
	origin sdp.Origin
	// last is the offer last answered, whose m= lines later offers must keep.
	last *Description
	// amend, if set, adds to each description.
	amend func(*sdp.Session)
}

// newAuthor returns the author of a session at addr. id tells it from others.
func newAuthor(addr netip.Addr, id uint32) *author {
	return &author{origin: sdp.Origin{Username: "-", ID: decimal(id), Address: sdp.AddressOf(addr)}}
}

// offer writes own as an offer.
func (a *author) offer(own *Description) []byte {
	if a.last != nil {
		return a.answer(a.last, own)
	}
	lines := []sdp.Media{own.speechLine()}
	if own.Video != nil {
		lines = append(lines, own.Video.line())
	}
	if own.Control != nil {
		lines = append(lines, own.controlLine())
	}
	return a.write(own, lines)
}

// answer writes own as the answer to an offer that [Parse] returned. The offer's
// other streams are refused.
func (a *author) answer(offer, own *Description) []byte {
	a.last = offer
	lines := make([]sdp.Media, len(offer.lines))
	for i, m := range offer.lines {
		switch {
		case i == offer.speechAt:
			lines[i] = own.speechLine()
		case i == offer.videoAt && own.Video != nil:
			lines[i] = own.Video.line()
		case i == offer.controlAt && own.Control != nil:
			lines[i] = own.controlLine()
		default:
			lines[i] = sdp.Media{Type: m.Type, Proto: m.Proto, Formats: m.Formats, Connection: a.origin.Address}
		}
	}
	return a.write(own, lines)
}

func (a *author) write(own *Description, lines []sdp.Media) []byte {
	a.origin.Version++
	session := sdp.Session{
		Origin:     a.origin,
		Name:       " ",
		Bandwidths: sdp.Bandwidths{{Type: "AS", Value: speechKbps}},
		Media:      lines,
	}
	if own.Video != nil {
		session.Bandwidths[0].Value = videoAudioKbps + videoKbps
	}
	for i, m := range lines {
		if own.KeyMessage != nil && m.Port != 0 && strings.HasPrefix(m.Proto, "RTP/") {
			lines[i].Attributes = append(lines[i].Attributes, keyAttribute(own.KeyMessage))
		}
	}
	if a.amend != nil {
		a.amend(&session)
	}
	return session.Encode()
}

// speechLine has the title and bandwidth of Table 5.5.3.1.2-2 in an MCVideo session.
func (d *Description) speechLine() sdp.Media {
	m := d.Speech.line()
	if d.Video != nil {
		m.Title, m.Bandwidths[0].Value = "audio component of MCVideo", videoAudioKbps
	}
	return m
}

func (d *Description) controlLine() sdp.Media {
	if d.Video != nil {
		return d.Control.line(mcservice.MCVideo.Title())
	}
	return d.Control.line(mcservice.MCPTT.Title())
}

// line is the first media description of TS 36.579-1 Table 5.5.3.1.2-1, which
// also meets the UE's Table 5.5.3.1.1-1.
func (s Speech) line() sdp.Media {
	format := decimal(s.Format.PayloadType)
	params := sdp.Params{{Name: "mode-change-capability", Value: "2"}, {Name: "max-red", Value: "0"}}
	if s.Format.Packing == amrwb.OctetAligned {
		params = append(params, sdp.Attribute{Name: "octet-align", Value: "1"})
	}
	if s.ModeSet != "" {
		params = append(params, sdp.Attribute{Name: "mode-set", Value: s.ModeSet})
	}
	m := sdp.Media{
		Type:       "audio",
		Port:       s.Addr.Port(),
		Proto:      protoClear,
		Formats:    []string{format},
		Title:      "speech",
		Connection: sdp.AddressOf(s.Addr.Addr()),
		Bandwidths: sdp.Bandwidths{{Type: "AS", Value: speechKbps}, {Type: "RS"}, {Type: "RR", Value: 2000}},
		Attributes: sdp.Attributes{
			{Name: "rtpmap", Value: format + " AMR-WB/16000/1"},
			sdp.FMTP(format, params),
			{Name: "ptime", Value: "20"},
			{Name: "maxptime", Value: "240"},
		},
	}
	if s.Secure {
		m.Proto = protoSecure
	}
	if s.Direction != "" {
		m.Attributes = append(m.Attributes, sdp.Attribute{Name: string(s.Direction)})
	}
	return m
}

func (c *Control) line(controlFormat string) sdp.Media {
	var params sdp.Params
	add := func(present bool, name, value string) {
		if present {
			params = append(params, sdp.Attribute{Name: name, Value: value})
		}
	}
	add(c.Queueing, "mc_queueing", "")
	add(c.Priority > 0, "mc_priority", decimal(c.Priority))
	add(c.ReceptionPriority > 0, "mc_reception_priority", decimal(c.ReceptionPriority))
	add(c.Granted, "mc_granted", "")
	add(c.ImplicitRequest, "mc_implicit_request", "")
	if c.SSRC != nil {
		add(true, "mc_ssrc", decimal(*c.SSRC))
	}
	m := sdp.Media{
		Type:       "application",
		Port:       c.Addr.Port(),
		Proto:      "udp",
		Formats:    []string{controlFormat},
		Connection: sdp.AddressOf(c.Addr.Addr()),
	}
	if len(params) > 0 {
		m.Attributes = sdp.Attributes{sdp.FMTP(controlFormat, params)}
	}
	return m
}

func decimal[T uint8 | uint32](n T) string { return strconv.FormatUint(uint64(n), 10) }
