package ipstack

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"sync/atomic"
	"time"

	"gvisor.dev/gvisor/pkg/tcpip"
	"gvisor.dev/gvisor/pkg/tcpip/transport/tcp"
	"gvisor.dev/gvisor/pkg/waiter"

	"github.com/mcxemu/mcxemu/internal/clock"
)

const (
	backlog        = 1024
	maxConnections = 1 << 16
	// maxOfPeer keeps one peer from taking them all. The busiest sound peer is
	// the gateway that passes on the HTTPS of every client on plain IP.
	maxOfPeer = 1 << 11
	maxUnsent = 16 << 20
	// linger is how long a closed connection waits for the peer to close too.
	linger = 30 * time.Second
)

// socket is a gVisor endpoint whose events come to the loop.
type socket struct {
	engine   *tcpEngine
	endpoint tcpip.Endpoint
	released bool
}

// watch calls poll on the loop soon, and again after each event.
func (s *socket) watch(queue *waiter.Queue, poll func()) {
	var due atomic.Bool
	notify := func(waiter.EventMask) {
		if due.CompareAndSwap(false, true) {
			s.engine.host.node.Loop.Post(func() {
				due.Store(false)
				if !s.released && !s.engine.stopped {
					poll()
				}
			})
		}
	}
	entry := waiter.NewFunctionEntry(waiter.ReadableEvents|waiter.WritableEvents|waiter.EventErr|waiter.EventHUp, notify)
	queue.EventRegister(&entry)
	notify(0)
}

func (s *socket) release() {
	if !s.released && !s.engine.stopped {
		s.endpoint.Close()
		s.engine.settle()
	}
	s.released = true
}

// bind makes an endpoint on a port, which connections to other peers may share.
func (s *Stack) bind(port uint16) (socket, *waiter.Queue, error) {
	e, err := s.tcpEngine()
	if err != nil {
		return socket{}, nil, err
	}
	queue := new(waiter.Queue)
	endpoint, failure := e.stack.NewEndpoint(tcp.ProtocolNumber, e.network, queue)
	if failure == nil {
		endpoint.SocketOptions().SetReuseAddress(port != 0)
		if failure = endpoint.Bind(fullAddress(netip.AddrPortFrom(s.addr, port))); failure != nil {
			endpoint.Close()
		}
	}
	if failure != nil {
		return socket{}, nil, fmt.Errorf("TCP port %d of %s: %v", port, s.node.Name, failure)
	}
	return socket{engine: e, endpoint: endpoint}, queue, nil
}

// Listener accepts TCP connections.
type Listener struct{ socket }

// ListenTCP gives accept each connection made to port.
func (s *Stack) ListenTCP(port uint16, accept func(*Conn)) (*Listener, error) {
	bound, queue, err := s.bind(port)
	if err != nil {
		return nil, err
	}
	l := &Listener{bound}
	if failure := l.endpoint.Listen(backlog); failure != nil {
		l.Close()
		return nil, fmt.Errorf("TCP port %d of %s: %v", port, s.node.Name, failure)
	}
	l.watch(queue, func() {
		for !l.released {
			var peer tcpip.FullAddress
			endpoint, queue, failure := l.endpoint.Accept(&peer)
			if failure != nil {
				return
			}
			c := newConn(socket{engine: l.engine, endpoint: endpoint}, queue, addrPort(peer))
			if err := l.engine.admit(c); err != nil {
				s.node.Log.Warn("TCP connection refused", "cause", err, "from", c.remote)
				c.Abort()
				continue
			}
			accept(c)
		}
	})
	return l, nil
}

// admit checks the limits, in which c is already counted.
func (e *tcpEngine) admit(c *Conn) error {
	switch {
	case e.ofPeer[c.peer()] > maxOfPeer:
		return errors.New("the peer has too many connections")
	case len(e.conns) > maxConnections:
		return errors.New("too many connections")
	}
	return nil
}

// Close stops accepting. Connections already made go on.
func (l *Listener) Close() { l.release() }

// Conn is a TCP connection. Its owner sets the callbacks as soon as it has it.
// None is called after Close or Abort.
type Conn struct {
	// OnData gets the bytes of the stream as they come, and may keep them.
	OnData func([]byte)
	// OnClose is called once, when the peer has closed (a nil error), or the
	// connection has failed or could not be made. It then closes by itself.
	OnClose func(error)
	// OnDrained is called when [Conn.Unsent] has fallen to 0.
	OnDrained func()

	socket
	local, remote netip.AddrPort
	unsent        bytes.Buffer
	quiet         bool // the owner wants no more callbacks
	peerClosed    bool
	closing       *clock.Timer
}

// DialTCP connects from localPort, or for 0 from any. The connection can be
// written to at once.
func (s *Stack) DialTCP(localPort uint16, remote netip.AddrPort) (*Conn, error) {
	if !s.canReach(remote) {
		return nil, fmt.Errorf("%v cannot be reached from %v", remote, s.addr)
	}
	bound, queue, err := s.bind(localPort)
	if err != nil {
		return nil, err
	}
	failure := bound.endpoint.Connect(fullAddress(remote))
	if _, started := failure.(*tcpip.ErrConnectStarted); !started {
		bound.release()
		return nil, fmt.Errorf("cannot connect to %v: %v", remote, failure)
	}
	c := newConn(bound, queue, remote)
	c.engine.settle()
	return c, nil
}

func newConn(s socket, queue *waiter.Queue, remote netip.AddrPort) *Conn {
	local, _ := s.endpoint.GetLocalAddress()
	c := &Conn{socket: s, local: addrPort(local), remote: remote}
	c.engine.serial++
	c.engine.conns[c] = c.engine.serial
	c.engine.ofPeer[c.peer()]++
	c.watch(queue, c.poll)
	return c
}

// peer is the remote IPv4 address, or in IPv6 the /64, all of which is one UE's.
func (c *Conn) peer() netip.Prefix {
	addr := c.remote.Addr()
	return netip.PrefixFrom(addr, min(addr.BitLen(), 64)).Masked()
}

// Local returns this end's address.
func (c *Conn) Local() netip.AddrPort { return c.local }

// Remote returns the peer's address.
func (c *Conn) Remote() netip.AddrPort { return c.remote }

// Write queues data and never blocks. A failure comes through OnClose.
func (c *Conn) Write(data []byte) {
	switch {
	case c.released || c.closing != nil:
	case c.unsent.Len()+len(data) > maxUnsent:
		c.release(errors.New("the peer does not read what is sent to it"))
	default:
		c.unsent.Write(data)
		c.flush()
	}
}

// Unsent returns how much of what was written waits for room in TCP's own buffer.
func (c *Conn) Unsent() int { return c.unsent.Len() }

// Close sends what is queued, then ends the connection in order.
func (c *Conn) Close() {
	c.quiet = true
	if !c.released && c.closing == nil {
		c.closing = c.engine.host.node.Loop.After(linger, c.Abort)
		c.flush()
	}
}

// Abort resets the connection, which frees its ports at once.
func (c *Conn) Abort() {
	c.quiet = true
	if !c.released && !c.engine.stopped {
		c.endpoint.Abort()
	}
	c.release(nil)
}

func (c *Conn) connecting() bool {
	state := tcp.EndpointState(c.endpoint.State())
	return state == tcp.StateConnecting || state == tcp.StateSynSent || state == tcp.StateSynRecv
}

func (c *Conn) flush() {
	if c.released || c.engine.stopped || c.connecting() {
		return
	}
	defer c.engine.settle()
	for c.unsent.Len() > 0 {
		n, failure := c.endpoint.Write(bytes.NewReader(c.unsent.Bytes()), tcpip.WriteOptions{})
		c.unsent.Next(int(n))
		if _, full := failure.(*tcpip.ErrWouldBlock); full {
			return
		} else if failure != nil {
			c.release(goError(failure))
			return
		}
	}
	switch {
	case c.closing != nil && c.peerClosed:
		c.release(nil)
	case c.closing != nil:
		// It fails only on a connection that has ended, which poll finds out.
		_ = c.endpoint.Shutdown(tcpip.ShutdownWrite)
	}
}

func (c *Conn) poll() {
	for !c.released && !c.peerClosed && !c.connecting() && c.read() {
	}
	if c.flush(); c.unsent.Len() == 0 && !c.quiet && c.OnDrained != nil {
		c.OnDrained()
	}
}

// read delivers what has come, and reports whether there may be more.
func (c *Conn) read() bool {
	var data bytes.Buffer
	_, failure := c.endpoint.Read(&data, tcpip.ReadOptions{})
	c.engine.settle()
	switch failure.(type) {
	case nil:
		if !c.quiet && c.OnData != nil {
			c.OnData(data.Bytes())
		}
		return true
	case *tcpip.ErrWouldBlock:
	case *tcpip.ErrClosedForReceive:
		c.peerClosed = true
		c.report(nil)
		// What the owner does about the last data may still be sent.
		c.engine.host.node.Loop.Post(c.Close)
	default:
		c.release(goError(failure))
	}
	return false
}

func (c *Conn) report(err error) {
	if !c.quiet && c.OnClose != nil {
		c.quiet = true
		c.OnClose(err)
	}
}

// release frees the endpoint, and later tells the owner why.
func (c *Conn) release(err error) {
	if c.released {
		return
	}
	c.closing.Stop()
	delete(c.engine.conns, c)
	if c.engine.ofPeer[c.peer()]--; c.engine.ofPeer[c.peer()] == 0 {
		delete(c.engine.ofPeer, c.peer())
	}
	c.socket.release()
	c.engine.host.node.Loop.Post(func() { c.report(err) })
}
