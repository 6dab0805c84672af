package broadcast

import (
	"bytes"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/internal/wire/subchannel"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

const (
	// t16 is the pause between two Map Group To Bearer messages. They go on for
	// the whole call, for clients that join it or enter the area later.
	t16 = 500 * time.Millisecond
	// Each call takes an even port for audio, and the next even one for floor
	// control or video.
	portsPerCall = 4
	portRange    = 40000
)

var errNoBearer = errors.New("there is no MBMS bearer")

func (s *Server) generalSubchannel() netip.AddrPort {
	return netip.AddrPortFrom(s.address(), generalPort)
}

func (s *Server) protectAndSend(port uint16, p mcmedia.Protection, packet []byte, err error) {
	var protected []byte
	if err == nil {
		protected, err = p.Protect(packet)
	}
	if err != nil {
		s.node.Log.Warn("message not broadcast", "cause", err)
		return
	}
	s.sendControl(port, trace.RTCP, packet, protected)
}

func (s *Server) sendGeneral(m subchannel.Message) {
	m.Name, m.SSRC, m.TMGI = s.dir.Service.SubchannelName(), s.bearer.ssrc, s.tmgi
	packet, err := m.Encode()
	if m.Type == subchannel.BearerAnnouncement {
		// Without an SSRC it is not RTCP, so it is neither SRTCP nor for that dissector.
		s.sendControl(generalPort, trace.Data, packet, packet)
		return
	}
	s.protectAndSend(generalPort, s.bearer.general, packet, err)
}

// Page has the idle members of a group who hear the bearer connect, sooner than
// paging them one by one would.
func (s *Server) Page(group *directory.Group) error {
	if s.bearer == nil {
		return errNoBearer
	}
	s.sendGeneral(subchannel.Message{Type: subchannel.ApplicationPaging, Group: group.ID})
	return nil
}

// Poll broadcasts a Bearer Announcement, which each client that hears it answers
// with a listening status report.
func (s *Server) Poll() error {
	if s.bearer == nil {
		return errNoBearer
	}
	s.sendGeneral(subchannel.Message{Type: subchannel.BearerAnnouncement, Monitoring: true})
	return nil
}

// Subchannel is one group call's place on the bearer. A nil one carries nothing.
type Subchannel struct {
	server  *Server
	group   *directory.Group
	session string // the user part of the call's identity, which is what is unique in it
	port    uint16
	on      *bearer // to which the group is mapped, if any
	timer   *clock.Timer

	sequence map[floor.Type]uint16
	justSent [][]byte // the floor control messages of this turn of the loop
}

// Open returns the subchannel for the call of a group with that session
// identity. It is mapped to the bearer once enough members listen.
func (s *Server) Open(group *directory.Group, session sipmsg.URI) *Subchannel {
	if s == nil || !s.cfg.MBMS.Enabled || group == nil {
		return nil
	}
	s.lastPort = s.lastPort%portRange + portsPerCall
	c := &Subchannel{server: s, group: group, session: session.User, port: generalPort + s.lastPort, sequence: map[floor.Type]uint16{}}
	if c.worthwhile() {
		s.sendGeneral(subchannel.Message{Type: subchannel.ApplicationPaging, Group: group.ID})
	}
	c.repeatMap()
	return c
}

func (c *Subchannel) worthwhile() bool {
	count := 0
	for _, client := range c.group.Affiliated() {
		if l := c.server.listeners[client]; l != nil && l.general {
			count++
		}
	}
	return count >= c.server.cfg.MBMS.MinListeners
}

func (c *Subchannel) mapped() bool { return c != nil && c.on != nil && c.on == c.server.bearer }

func (c *Subchannel) repeatMap() {
	s := c.server
	c.timer = s.node.Loop.After(t16, c.repeatMap)
	if !c.mapped() && !c.worthwhile() {
		return
	}
	c.on = s.bearer
	place := subchannel.Subchannel{Address: s.address(), Audio: subchannel.Stream{Line: mcmedia.BroadcastSpeechLine, Port: c.port}}
	if s.dir.Service == mcservice.MCVideo {
		place.Video = subchannel.Stream{Line: mcmedia.BroadcastVideoLine, Port: c.port + 2}
	} else {
		place.Control = subchannel.Stream{Line: mcmedia.BroadcastControlLine, Port: c.port + 2}
	}
	s.sendGeneral(subchannel.Message{Type: subchannel.MapGroup, Group: c.group.ID, Subchannel: place})
}

// Reaches reports whether a client gets what is sent on the subchannel.
func (c *Subchannel) Reaches(client *directory.Client) bool {
	if !c.mapped() {
		return false
	}
	l := c.server.listeners[client]
	return l != nil && l.session == c.session
}

// Speech broadcasts an RTP packet as its talker has protected it, if it is in
// the bearer's format. It reports whether it has.
func (c *Subchannel) Speech(format mcmedia.Format, protected []byte) bool {
	if !c.mapped() || format != mcmedia.BroadcastFormat() {
		return false
	}
	c.server.send(c.port, protected)
	return true
}

// Video is Speech for a packet of video.
func (c *Subchannel) Video(format mcmedia.VideoFormat, protected []byte) bool {
	if !c.mapped() || !format.Fits(mcmedia.BroadcastVideoFormat()) {
		return false
	}
	c.server.send(c.port+2, protected)
	return true
}

// Floor takes a floor control message for a client, if it is one that all who
// only listen get alike. Their copies go out as one.
func (c *Subchannel) Floor(to *directory.Client, m floor.Message) (taken bool) {
	if m.Type != floor.Taken && m.Type != floor.Idle || m.AckRequired || !c.Reaches(to) || !c.server.listeners[to].hasMuSiK {
		return false
	}
	m.Sequence = nil
	content, err := m.Encode()
	if err != nil || slices.ContainsFunc(c.justSent, func(sent []byte) bool { return bytes.Equal(sent, content) }) {
		return err == nil
	}
	if c.justSent = append(c.justSent, content); len(c.justSent) == 1 {
		c.server.node.Loop.Post(func() { c.justSent = nil })
	}
	c.sequence[m.Type]++
	m.Sequence = new(c.sequence[m.Type])
	packet, err := m.Encode()
	c.server.protectAndSend(c.port+2, c.on.control, packet, err)
	return true
}

// Close unmaps the group.
func (c *Subchannel) Close() {
	if c == nil {
		return
	}
	if c.timer.Stop(); c.mapped() {
		c.server.sendGeneral(subchannel.Message{Type: subchannel.UnmapGroup, Group: c.group.ID})
	}
	c.on = nil
}
