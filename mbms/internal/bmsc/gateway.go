package bmsc

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// bearer joins a port on MB2-U to a multicast tunnel on M1.
type bearer struct {
	entry *ipstack.UDPSocket
	mme   gtpv2.FTEID // valid once the session has started
}

// start is TS 23.246 clause 8.3.2. The TMGI gives the tunnel its TEID and its
// address, which is in the range of source-specific multicast.
func (c *centre) start(l *lease, request diameter.BearerRequest, done func(entry netip.AddrPort, err error)) {
	id := l.tmgi.ServiceID
	tunnel := ident.MulticastTunnel{
		Group: netip.AddrFrom4([4]byte{232, byte(id >> 16), byte(id >> 8), byte(id)}), Source: c.cfg.MBMS.Gateway, TEID: ident.TEID(id),
	}
	entry, err := c.host.BindUDP(0, func(from netip.AddrPort, packet []byte) { c.forward(tunnel, from, packet) })
	if err != nil {
		done(netip.AddrPort{}, err)
		return
	}
	b := &bearer{entry: entry}
	l.bearer = b
	gtpc.Call(c.sm, gtpv2.FTEID{Addr: c.cfg.MBMS.MME}, &gtpv2.MBMSSessionStartRequest{
		Sender: gtpv2.FTEID{Interface: gtpv2.SmGateway, Addr: c.sm.Addr(), TEID: tunnel.TEID},
		TMGI:   l.tmgi, Areas: request.Areas, QoS: request.QoS, Tunnel: tunnel,
	}, func(response *gtpv2.MBMSSessionStartResponse, err error) {
		if err == nil && !response.Cause.Accepted() {
			err = errors.New(response.Cause.String())
		}
		switch {
		case err != nil:
			entry.Close()
			if l.bearer == b {
				l.bearer = nil
			}
			done(netip.AddrPort{}, fmt.Errorf("the session did not start: %w", err))
		case l.bearer != b:
			c.stopSession(response.Sender, func() { done(netip.AddrPort{}, errors.New("it was stopped meanwhile")) })
		default:
			b.mme = response.Sender
			done(entry.Addr(), nil)
		}
	})
}

// forward passes on the IP packet that a datagram on MB2-U holds (TS 29.468 clause 7).
func (c *centre) forward(tunnel ident.MulticastTunnel, from netip.AddrPort, packet []byte) {
	_, err := ip.Parse(packet)
	if from.Addr() != c.cfg.Addresses.MCServer {
		err = errors.New("it is not from the MC server")
	}
	if err != nil {
		c.node.Log.Warn("packet on MB2-U dropped", "from", from, "cause", err)
		return
	}
	c.m1.Multicast(netip.AddrPortFrom(tunnel.Group, gtpu.Port), gtpu.Encapsulate(tunnel.TEID, packet))
}

// stop is TS 23.246 clause 8.5.2.
func (c *centre) stop(l *lease, done func()) {
	b := l.bearer
	l.bearer = nil
	b.entry.Close()
	c.stopSession(b.mme, done)
}

func (c *centre) stopSession(mme gtpv2.FTEID, done func()) {
	if !mme.IsValid() {
		done()
		return
	}
	gtpc.Call(c.sm, mme, &gtpv2.MBMSSessionStopRequest{}, func(response *gtpv2.MBMSSessionStopResponse, err error) {
		if err != nil {
			c.node.Log.Warn("the MME did not stop a session", "cause", err)
		} else if !response.Cause.Accepted() {
			c.node.Log.Warn("the MME did not stop a session", "cause", response.Cause)
		}
		done()
	})
}
