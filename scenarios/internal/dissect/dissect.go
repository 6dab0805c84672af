// Package dissect reads frames for people: a name for each, and its decoded content.
package dissect

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/pion/rtp"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Layer is a family of protocols.
type Layer string

// The layers. Transport is what only carries the others: PDCP, GTP-U, IP.
const (
	RRC       Layer = "RRC"
	NAS       Layer = "NAS"
	Core      Layer = "Core"
	SIP       Layer = "SIP"
	HTTP      Layer = "HTTP"
	Floor     Layer = "Floor"
	Speech    Layer = "Speech"
	Transport Layer = "Transport"
)

// Message is a frame that has been read.
type Message struct {
	Layer Layer
	Name  string
	// detail is called only for a report, which most readers do not need.
	detail func() string
}

// Detail returns the message's content as text.
func (m Message) Detail() string { return m.detail() }

// Frame reads f. One that does not decode is named for that, with the cause.
func Frame(f trace.Frame) Message {
	if m, ok := mbms(f); ok {
		return m
	}
	if onSidelink(f) {
		return sidelink(f)
	}
	switch f.Protocol {
	case trace.IP:
		return packet(f.Data)
	case trace.NASPlain:
		return nasMessage(f)
	case trace.S1AP:
		m, err := s1ap.Decode(f.Data)
		return decoded(Core, "S1AP", f.Data, m, err, s1ap.Name)
	case trace.Diameter:
		m, err := diameter.Decode(f.Data)
		return decoded(Core, "Diameter", f.Data, m, err, diameterName)
	case trace.SIP:
		return sipMessage(f.Data)
	case trace.HTTP:
		return httpMessage(f.Data)
	case trace.MSRP:
		return msrpMessage(f.Data)
	case trace.RTCP:
		return controlMessage(f.Data)
	case trace.RTP:
		var p rtp.Packet
		err := p.Unmarshal(f.Data)
		return decoded(Speech, "RTP", f.Data, p, err, func(rtp.Packet) string { return "RTP" })
	case trace.Data:
		return Message{Transport, "PDCP", func() string { return hex.Dump(f.Data) }}
	}
	m, err := rrc.Decode(rrc.Channel(f.Protocol), f.Data)
	return decoded(RRC, "RRC", f.Data, m, err, rrc.Message.Name)
}

// decoded describes the outcome of a decoder.
func decoded[M any](layer Layer, protocol string, data []byte, m M, err error, name func(M) string) Message {
	if err != nil {
		return Message{layer, fmt.Sprintf("unreadable %s (%v)", protocol, err), func() string { return hex.Dump(data) }}
	}
	return Message{layer, name(m), func() string { return outline(m) + "\n" + hex.Dump(data) }}
}

func nasMessage(f trace.Frame) Message {
	direction := nas.Uplink
	if f.From == bus.MME {
		direction = nas.Downlink
	}
	m, err := nas.Decode(f.Data, direction)
	return decoded(NAS, "NAS", f.Data, m, err, func(m nas.Message) string { return m.Type().String() })
}

func diameterName(m *diameter.Message) string {
	if m.Request {
		return m.Command.String() + " Request"
	}
	return m.Command.String() + " Answer"
}

func sipMessage(data []byte) Message {
	m, err := sipmsg.Parse(data)
	var name string
	switch {
	case err != nil:
		name = fmt.Sprintf("unreadable SIP (%v)", err)
	case m.IsRequest():
		name = "SIP " + string(m.Method)
	default:
		name = fmt.Sprintf("SIP %d (%s) to %s", m.Status, m.Reason, m.CSeq().Method)
	}
	return Message{SIP, name, func() string { return text(data) }}
}

func httpMessage(data []byte) Message {
	line, _, _ := bytes.Cut(data, []byte("\r\n"))
	first, rest, _ := strings.Cut(text(line), " ")
	name := "HTTP " + rest
	if !strings.HasPrefix(first, "HTTP/") {
		target, _, _ := strings.Cut(rest, " ")
		target, _, _ = strings.Cut(target, "?")
		name = "HTTP " + first + " " + target[strings.LastIndex(target, "/")+1:]
	}
	return Message{HTTP, name, func() string { return text(data) }}
}

func text(data []byte) string {
	return strings.ToValidUTF8(strings.ReplaceAll(string(data), "\r\n", "\n"), "\uFFFD")
}
