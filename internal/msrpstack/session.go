// Package msrpstack is the media plane of MCData: MSRP sessions (RFC 4975) over
// an ipstack, and their SDP.
//
// Each end opens a [Session] and passes the offer and the answer through it,
// which settle who makes the TCP connection (RFC 6135). That end binds the
// connection to the session with an empty SEND. Messages then go in chunks, a few
// at a time, and are handed over as they arrive, so neither end holds a whole one.
package msrpstack

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/msrp"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
)

const (
	// patience is the wait for a response (clause 7.1.1), and for the binding.
	patience = 30 * time.Second
	// The active end closes once SIP has had time to tell the peer why, and the passive end only if that fails.
	activeWait, passiveWait = 200 * time.Millisecond, 3 * time.Second
	// maxConnections bounds those that have yet to show that they are the peer's.
	maxConnections = 4
	// maxRevealed is how much of a request goes into the trace.
	maxRevealed = 192 << 10
)

// ErrClosed is the outcome of a message whose session has ended first.
var ErrClosed = errors.New("the MSRP session has ended")

// Endpoint opens the sessions of one host. Each has a port of its own, by which
// its bearer's filter tells it from the others.
type Endpoint struct {
	Node        *bus.Node
	IP          *ipstack.Stack
	First, Last uint16
	ChunkSize   int
	// Reveal shows the messages to the trace, as the network's end does.
	Reveal bool
	// Tamper, if set, changes each encoded message. For nil, nothing is sent.
	Tamper func([]byte) []byte

	next int
}

// Session is one end of an MSRP session.
type Session struct {
	// OnMessage is asked where a new message is to go; its size may be
	// [msrp.Unknown]. Here and in a [Sink], an error that wraps an [msrp.Status]
	// is answered with that, and any other with 400.
	OnMessage func(contentType string, size int64) (Sink, error)
	// OnLost is told if the connection ends or cannot be made.
	OnLost func(error)
	// PreEstablished adds an ICE candidate to this end's SDP.
	PreEstablished bool

	*Endpoint
	listener *ipstack.Listener
	addr     netip.AddrPort
	path     string
	origin   sdp.Origin
	peer     *Description
	active   bool

	connections []*connection
	bound       *connection
	deadline    *clock.Timer
	sender
	arriving []*arrival
	// stalled runs while a message is unfinished, and moved says that more has come since it began.
	stalled *clock.Timer
	moved   bool
}

// Open returns a session on the next free port.
func (e *Endpoint) Open() (s *Session, err error) {
	count := int(e.Last) - int(e.First) + 1
	for range count {
		s = &Session{Endpoint: e, addr: netip.AddrPortFrom(e.IP.Addr(), e.First+uint16(e.next))}
		e.next = (e.next + 1) % count
		if s.listener, err = e.IP.ListenTCP(s.addr.Port(), s.accept); err == nil {
			s.path = msrp.URI(s.addr, e.Node.Rand.Hex(12))
			s.origin = sdp.Origin{Username: "-", ID: strconv.Itoa(e.Node.Rand.IntN(1 << 30)), Address: sdp.AddressOf(e.IP.Addr())}
			return s, nil
		}
	}
	return nil, fmt.Errorf("no free MSRP port from %d to %d: %w", e.First, e.Last, err)
}

// Start makes the connection, or starts to wait for it, once SDP is agreed.
func (s *Session) Start() {
	if s.bound != nil {
		s.pump()
		return
	}
	s.await("the MSRP session was not bound")
	if !s.active {
		return
	}
	conn, err := s.IP.DialTCP(0, s.peer.addr)
	if err != nil {
		s.Node.Loop.Post(func() { s.lose(err) })
		return
	}
	s.bound = s.follow(conn)
	binding := s.newSend(s.Node.Rand.Hex(8), msrp.Range{Start: 1}, nil)
	s.binding = binding.Transaction
	s.bound.write(binding)
}

func (s *Session) await(failure string) {
	s.deadline.Stop()
	s.deadline = s.Node.Loop.After(patience, func() { s.lose(errors.New(failure)) })
}

func (s *Session) accept(conn *ipstack.Conn) {
	if len(s.connections) >= maxConnections {
		s.connections[slices.IndexFunc(s.connections, func(c *connection) bool { return c != s.bound })].drop()
	}
	s.follow(conn)
}

// Rest ends the connection and all transfers, and keeps the session for another use.
func (s *Session) Rest() {
	s.OnMessage, s.OnLost = nil, nil
	s.deadline.Stop()
	s.stalled.Stop()
	for _, c := range s.connections {
		wait := passiveWait
		if c.retired = true; s.active {
			wait = activeWait
		}
		s.Node.Loop.After(wait, c.conn.Close)
	}
	queue, arriving := s.queue, s.arriving
	s.connections, s.bound, s.sender, s.arriving = nil, nil, sender{}, nil
	for _, a := range arriving {
		a.sink.Abort()
	}
	for _, m := range queue {
		s.finish(m, ErrClosed)
	}
}

// Close ends the session.
func (s *Session) Close() {
	s.Rest()
	s.listener.Close()
}

func (s *Session) lose(err error) {
	tell := s.OnLost
	if s.Rest(); tell != nil {
		tell(err)
	}
}

// connection is a TCP connection to the session's port, or from it.
type connection struct {
	session *Session
	conn    *ipstack.Conn
	framer  msrp.Framer
	retired bool

	// Of the request being read:
	raw      []byte
	arrival  *arrival
	answered bool
}

func (s *Session) follow(conn *ipstack.Conn) *connection {
	c := &connection{session: s, conn: conn}
	s.connections = append(s.connections, c)
	conn.OnData = c.receive
	conn.OnClose = func(err error) { c.fail(cmp.Or(err, errors.New("the peer has closed the MSRP connection"))) }
	return c
}

func (c *connection) drop() {
	c.retired = true
	c.conn.Close()
	c.session.connections = slices.DeleteFunc(c.session.connections, func(other *connection) bool { return other == c })
}

func (c *connection) fail(err error) {
	if c.retired {
		return
	}
	if c.drop(); c == c.session.bound {
		c.session.lose(err)
	}
}

func (c *connection) write(m *msrp.Message) {
	data := m.Encode()
	if tamper := c.session.Tamper; tamper != nil {
		data = tamper(data)
	}
	c.reveal(bus.Sent, data)
	c.conn.Write(data)
}

func (c *connection) reveal(direction bus.Direction, data []byte) {
	if c.session.Reveal && len(data) > 0 {
		c.session.Node.Reveal(bus.Clear{
			Interface: trace.MCData7, Protocol: trace.MSRP, Direction: direction, Data: data,
			Local: c.conn.Local(), Remote: c.conn.Remote(), Transport: trace.TCP,
		})
	}
}
