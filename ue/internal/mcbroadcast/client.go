// Package mcbroadcast is an MC client's use of MBMS (TS 24.379 clause 14.3,
// TS 24.380 clause 10.3).
//
// The server announces a bearer for each service. Whenever the serving cell has
// it on the air, the client says that it listens, and follows its general
// purpose subchannel. When that maps the group of the user's call to the
// bearer, the client reports again, and the server stops the unicast. When the
// bearer goes, a third report brings the unicast back.
package mcbroadcast

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

const (
	// settleTime lets the MCCH of a new cell come before a loss is reported.
	settleTime    = 20 * time.Millisecond
	retryInterval = 2 * time.Second
)

// Host is the rest of the UE.
type Host struct {
	// Broadcasts reports whether the serving cell has a bearer on the air.
	Broadcasts func(ident.TMGI) bool
	// Wake brings an idle UE to RRC_CONNECTED.
	Wake func()
	// Listening tells the user that the server knows of a change in reception.
	Listening func(on bool, group string)
	// Calls has the call client of each service that has calls.
	Calls map[mcservice.Service]Calls
}

// Calls takes what is broadcast for the user's call.
type Calls interface {
	BroadcastSession(group string) string
	BroadcastMedia(group string, video bool, protected []byte) error
	BroadcastFloor(group string, packet []byte) error
}

// Client follows the bearers of one UE.
type Client struct {
	node    *bus.Node
	mc      *mcclient.Client
	host    Host
	bearers [3]*bearer // by service
}

// bearer is an announced bearer.
type bearer struct {
	*Client
	session *mcclient.Session
	tmgi    ident.TMGI
	address netip.AddrPort // of the general purpose subchannel
	// general protects that, and control the groups' floor control. The latter
	// is nil while its key is awaited.
	general, control mcmedia.Protection
	mappings         []mapping
	faults           uint

	// What the server has been told: that the client listens, and in which call.
	reported     bool
	reportedCall string
	reporting    bool
	timer        *clock.Timer
}

// New returns a client that takes announcements from mc.
func New(node *bus.Node, mc *mcclient.Client, host Host) *Client {
	c := &Client{node: node, mc: mc, host: host}
	mc.HandleMessage(func(m *mcclient.Message) bool { return m.Body.Find(m.Session.Service.MBMSUsageType()) != nil }, c.usage)
	return c
}

func (c *Client) usage(m *mcclient.Message) error {
	service := m.Session.Service
	if sender, _ := m.Tx.Request.Address("P-Asserted-Identity"); sender.URI.AOR() != m.Session.Server.AOR() {
		return mcservice.Refuse(sipmsg.StatusForbidden, 0, "only the participating function may announce a bearer")
	}
	usage, err := mcbody.Decode(m.Body, service.MBMSUsageType(), func(b []byte) (mcxml.MBMSUsage, error) { return mcxml.ParseMBMSUsage(service, b) })
	switch b := c.bearers[service]; {
	case err != nil:
	case usage.Announcement != nil:
		err = c.announced(m, usage.Announcement)
	case usage.MuSiK && b != nil:
		b.control, err = protection(m.Session, m.Body.MIKEY(), mckey.MuSiK)
	default:
		err = mcservice.Refuse(sipmsg.StatusBadRequest, 0, "the body has neither an announcement, nor a key for an announced bearer")
	}
	if err == nil {
		m.Tx.Reply(sipmsg.StatusOK)
	}
	return err
}

// announced is clause 14.3.2.
func (c *Client) announced(m *mcclient.Message, a *mcxml.BearerAnnouncement) error {
	service := m.Session.Service
	if len(a.Areas) == 0 {
		if old := c.bearers[service]; old != nil && old.tmgi == a.TMGI {
			c.bearers[service] = nil
			c.host.Listening(false, "")
		}
		return nil
	}
	address, mscck, err := mcmedia.ParseBearer(m.Body.Find(sdp.ContentType), a.Line)
	if err != nil {
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "%w", err)
	}
	b := &bearer{Client: c, session: m.Session, tmgi: a.TMGI, address: address, general: mcmedia.Unprotected{}, control: mcmedia.Unprotected{}}
	if mscck != nil {
		if b.general, err = protection(m.Session, mscck, mckey.MSCCK); err != nil {
			return err
		}
		b.control = nil
	}
	c.bearers[service] = b
	b.reportAfter(settleTime)
	return nil
}

// protection opens an I_MESSAGE that has to be the server's.
func protection(s *mcclient.Session, message []byte, purpose mckey.Purpose) (mcmedia.Protection, error) {
	refuse := func(err error) (mcmedia.Protection, error) {
		return nil, mcservice.Refuse(sipmsg.StatusNotAcceptableHere, mcservice.MIKEYAuthFailed, "%v: %w", purpose, err)
	}
	if s.Identity == nil {
		return refuse(fmt.Errorf("%s has no keys to open it with", s.UserID))
	}
	delivery, err := s.Identity.Open(message)
	if err != nil {
		return refuse(err)
	}
	if !delivery.SentBy(s.Server.String()) || delivery.Key.ID.Purpose() != purpose {
		return refuse(fmt.Errorf("got a %v from %q", delivery.Key, delivery.From))
	}
	return mcmedia.MulticastSRTCP(delivery.Key, s.Service), nil
}

// current reports whether the announcement and the login that it came in still hold.
func (b *bearer) current() bool {
	return b != nil && b.bearers[b.session.Service] == b && b.mc.SessionOf(b.session.Service) == b.session
}

// CoverageChanged is called when bearers have come or gone in the serving cell.
func (c *Client) CoverageChanged() {
	for _, b := range c.bearers {
		if b.current() {
			b.reportAfter(settleTime)
		}
	}
}

func (b *bearer) reportAfter(d time.Duration) {
	b.timer.Stop()
	b.timer = b.node.Loop.After(d, b.report)
}

// report tells the server the next thing that it does not know (clause 14.3.3).
func (b *bearer) report() {
	if !b.current() || b.reporting {
		return
	}
	status := mcxml.ListeningStatus{Listening: b.host.Broadcasts(b.tmgi), TMGI: b.tmgi}
	if !status.Listening {
		b.mappings = nil
	}
	var group string
	if status.Listening == b.reported {
		if group, status.Session = b.mappedCall(); status.Session == "" || status.Session == b.reportedCall {
			return
		}
	}
	service := b.session.Service
	b.reporting = true
	b.session.Send(b.session.NewMessage(), func(err error) {
		if b.reporting = false; err != nil {
			b.node.Log.Info("listening status not reported", "cause", err)
			b.reportAfter(retryInterval)
			return
		}
		b.reported, b.reportedCall = status.Listening, status.Session
		b.host.Listening(status.Listening, group)
		b.report()
	}, mcbody.InfoPart(service, mcxml.Info{}), sipmsg.NewPart(service.MBMSUsageType(), mcxml.MBMSUsage{Listening: &status}.Marshal(service)))
}
