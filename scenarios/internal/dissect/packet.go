package dissect

import (
	"encoding/hex"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const gtpControlPort = 2123

// packet reads the signalling that an IP packet holds whole: GTP-C, or SIP
// between the servers.
func packet(data []byte) Message {
	other := Message{Transport, "IP", func() string { return hex.Dump(data) }}
	p, err := ip.Parse(data)
	if err != nil {
		return other
	}
	d, err := p.Datagram()
	if err != nil {
		return other
	}
	switch {
	case d.Source.Port() == gtpControlPort || d.Destination.Port() == gtpControlPort:
		header, body, err := gtpv2.Decode(d.Data)
		type message struct {
			Header gtpv2.Header
			Body   gtpv2.Message
		}
		return decoded(Core, "GTPv2", d.Data, message{header, body}, err, func(message) string { return fmt.Sprint(body.Type()) })
	case d.Source.Port() == sipmsg.DefaultPort || d.Destination.Port() == sipmsg.DefaultPort:
		return sipMessage(d.Data)
	}
	return other
}
