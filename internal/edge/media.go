package edge

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Bounds for one client.
const (
	maxCalls     = 16
	maxMediaLine = 8
	mediaQueue   = 256
)

type heading bool

const (
	towardsNetwork heading = false
	towardsClient  heading = true
)

// mediaCall has a pair of relays, for RTP and RTCP, for each m= line of a call.
type mediaCall struct {
	lines     [maxMediaLine]*[2]relay
	confirmed bool
}

// relay joins a UDP port of the host to the same port of a client's emulated address.
type relay struct {
	outside *udpSocket
	inside  *ipstack.UDPSocket
	// client is always at the address that its SIP comes from, whatever its SDP
	// says, so that the relay cannot be aimed at anyone else.
	client, network netip.AddrPort
}

// relayMedia follows the life of a call, and rewrites the SDP in m.
func (c *client) relayMedia(m *sipmsg.Message, to heading) error {
	id, method := m.CallID(), m.CSeq().Method
	call := c.calls[id]
	switch {
	case call == nil:
	case method == sipmsg.Bye || method == sipmsg.Invite && m.Status >= 300 && !call.confirmed:
		c.endCall(id)
	case method == sipmsg.Invite && m.IsSuccess():
		call.confirmed = true
	}
	body, ok := m.Content(sdp.ContentType)
	// Only a registered client gets ports. The P-CSCF refuses any other.
	if !ok || m.Status >= 300 || !c.gateway.node.Loop.Now().Before(c.until) || call == nil && method != sipmsg.Invite {
		return nil
	}
	description, err := sdp.Decode(body)
	switch {
	case err != nil:
		return err
	case len(description.Media) > maxMediaLine || call == nil && len(c.calls) >= maxCalls:
		return errors.New("too many media")
	case call == nil:
		call = &mediaCall{confirmed: m.IsSuccess()}
		c.calls[id] = call
	}
	if err := c.rewrite(call, description, to); err != nil {
		return err
	}
	// The line break before a multipart boundary may or may not be the SDP's.
	const lineEnd = "\r\n"
	m.Body = bytes.Replace(m.Body, bytes.TrimRight(body, lineEnd), bytes.TrimRight(description.Encode(), lineEnd), 1)
	return nil
}

func (c *client) rewrite(call *mediaCall, description *sdp.Session, to heading) (err error) {
	for i := range description.Media {
		media := &description.Media[i]
		if strings.HasPrefix(strings.ToUpper(media.Proto), "TCP") {
			media.Port = 0 // only UDP is relayed
		}
		if media.Port == 0 {
			continue
		}
		if call.lines[i] == nil {
			if call.lines[i], err = c.openPair(); err != nil {
				return err
			}
		}
		end, _ := description.Endpoint(media)
		for j, port := range []uint16{media.Port, rtcpPort(media)} {
			if r := &call.lines[i][j]; to == towardsClient {
				r.network = netip.AddrPortFrom(end.Addr(), port)
			} else {
				r.client = netip.AddrPortFrom(c.addr.Addr(), port)
			}
		}
		media.Port, media.Connection = call.lines[i][0].outside.addr.Port(), sdp.Address{}
		media.Attributes = slices.DeleteFunc(media.Attributes, func(a sdp.Attribute) bool { return a.Name == "rtcp" || a.Name == "candidate" })
	}
	if description.Connection = sdp.AddressOf(c.stack.Addr()); to == towardsClient {
		description.Connection = sdp.AddressOf(c.gateway.public.Addr())
	}
	return nil
}

// rtcpPort is that of a=rtcp (RFC 3605), or else the one after RTP's.
func rtcpPort(media *sdp.Media) uint16 {
	value, _ := media.Attributes.Get("rtcp")
	number, _, _ := strings.Cut(value, " ")
	if port, err := strconv.ParseUint(number, 10, 16); err == nil {
		return uint16(port)
	}
	return media.Port + 1
}

func (c *client) openPair() (*[2]relay, error) {
	g := c.gateway
	ports := g.settings.MediaPorts
	first := int(ports.First) + int(ports.First)%2
	pairs := (int(ports.Last) + 1 - first) / 2
	for range pairs {
		port := uint16(first + 2*g.nextPair)
		g.nextPair = (g.nextPair + 1) % pairs
		pair := new([2]relay)
		if pair[0].open(c, port) == nil && pair[1].open(c, port+1) == nil {
			return pair, nil
		}
		closePair(pair)
	}
	return nil, fmt.Errorf("no port from %d to %d is free; widen serve.plain_ip.media_ports", ports.First, ports.Last)
}

func (r *relay) open(c *client, port uint16) (err error) {
	host := netip.AddrPortFrom(c.gateway.settings.SIP.Addr(), port)
	r.outside, err = c.gateway.bindUDP(host, mediaQueue, func(from netip.AddrPort, data []byte) {
		if from.Addr() == c.addr.Addr() && r.network.IsValid() {
			r.client = from // NAT may have changed the port (RFC 7362)
			r.inside.SendTo(r.network, data)
		}
	})
	if err != nil {
		return err
	}
	r.inside, err = c.stack.BindUDP(port, func(_ netip.AddrPort, data []byte) {
		if r.client.IsValid() {
			r.outside.sendTo(r.client, data)
		}
	})
	return err
}

func closePair(pair *[2]relay) {
	for _, r := range pair {
		if r.outside != nil {
			r.outside.close()
		}
		if r.inside != nil {
			r.inside.Close()
		}
	}
}

func (c *client) endCall(id string) {
	for _, pair := range c.calls[id].lines {
		if pair != nil {
			closePair(pair)
		}
	}
	delete(c.calls, id)
}
