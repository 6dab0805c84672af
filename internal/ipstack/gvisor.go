package ipstack

import (
	"errors"
	mathrand "math/rand"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"gvisor.dev/gvisor/pkg/buffer"
	"gvisor.dev/gvisor/pkg/tcpip"
	"gvisor.dev/gvisor/pkg/tcpip/header"
	"gvisor.dev/gvisor/pkg/tcpip/link/channel"
	"gvisor.dev/gvisor/pkg/tcpip/network/ipv4"
	"gvisor.dev/gvisor/pkg/tcpip/network/ipv6"
	"gvisor.dev/gvisor/pkg/tcpip/stack"
	"gvisor.dev/gvisor/pkg/tcpip/transport/tcp"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/esp"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

const (
	nic = 1
	// linkQueue holds what one call into gVisor can send: a whole send buffer.
	linkQueue = 1024
)

// tcpEngine runs gVisor's TCP in step with the loop. gVisor handles segments
// on goroutines of its own, so every call into it is followed by settle, which
// waits for them. Virtual time therefore never moves under a busy connection.
type tcpEngine struct {
	host    *Stack
	stack   *stack.Stack
	link    *channel.Endpoint
	network tcpip.NetworkProtocolNumber
	conns   map[*Conn]uint64     // with their order of creation
	ofPeer  map[netip.Prefix]int // how many of conns each peer has
	serial  uint64
	stopped bool
}

func (s *Stack) tcpEngine() (*tcpEngine, error) {
	if s.closed {
		return nil, ErrClosed
	}
	if s.tcp != nil {
		return s.tcp, nil
	}
	// Segments are kept small enough that ESP never makes them fragment.
	e := &tcpEngine{host: s, link: channel.New(linkQueue, MTU-esp.MaxOverhead, ""), conns: map[*Conn]uint64{}, ofPeer: map[netip.Prefix]int{}}
	protocol, subnet := ipv4.NewProtocol, header.IPv4EmptySubnet
	if e.network = ipv4.ProtocolNumber; s.addr.Is6() {
		protocol, subnet, e.network = ipv6.NewProtocol, header.IPv6EmptySubnet, ipv6.ProtocolNumber
	}
	e.stack = stack.New(stack.Options{
		NetworkProtocols:   []stack.NetworkProtocolFactory{protocol},
		TransportProtocols: []stack.TransportProtocolFactory{tcp.NewProtocol},
		Clock:              engineClock{e, s.node.Loop, s.node.Loop.Now()},
		RandSource:         mathrand.NewSource(s.node.Rand.Int64()),
		SecureRNG:          &lockedRandom{source: rand.NewChaCha8([32]byte(s.node.Rand.Bytes(32)))},
	})
	s.node.OnClose(e.stop)
	// Tail loss probes would fire whenever a segment waits for paging.
	noRACK := tcpip.TCPRecovery(0)
	address := tcpip.ProtocolAddress{Protocol: e.network, AddressWithPrefix: tcpip.AddrFromSlice(s.addr.AsSlice()).WithPrefix()}
	if err := errors.Join(
		goError(e.stack.SetTransportProtocolOption(tcp.ProtocolNumber, &noRACK)),
		goError(e.stack.CreateNIC(nic, e.link)),
		goError(e.stack.AddProtocolAddress(nic, address, stack.AddressProperties{})),
	); err != nil {
		return nil, err
	}
	e.stack.SetRouteTable([]tcpip.Route{{Destination: subnet, NIC: nic}})
	s.tcp = e
	return e, nil
}

func (s *Stack) inputTCP(p ip.Packet) error {
	e, err := s.tcpEngine()
	if err != nil {
		return err
	}
	packet := stack.NewPacketBuffer(stack.PacketBufferOptions{Payload: buffer.MakeWithData(p.Marshal())})
	e.link.InjectInbound(e.network, packet)
	packet.DecRef()
	e.settle()
	return nil
}

// settle waits until gVisor is idle, and sends what it has to send.
func (e *tcpEngine) settle() {
	if e.stopped {
		return
	}
	// Pause returns once every queued segment has been handled.
	e.stack.Pause()
	e.stack.Resume()
	for packet := e.link.Read(); packet != nil; packet = e.link.Read() {
		view := packet.ToView()
		if p, err := ip.Parse(view.AsSlice()); err == nil && p.Protocol == ip.TCP {
			e.host.output(p)
		}
		view.Release()
		packet.DecRef()
	}
}

// abort fails every connection, oldest first, and stops the engine.
func (e *tcpEngine) abort() {
	conns := make([]*Conn, 0, len(e.conns))
	for c := range e.conns {
		conns = append(conns, c)
	}
	slices.SortFunc(conns, func(a, b *Conn) int { return int(e.conns[a] - e.conns[b]) })
	for _, c := range conns {
		c.release(ErrClosed)
	}
	e.stop()
}

// stop ends gVisor's goroutines.
func (e *tcpEngine) stop() {
	if !e.stopped {
		e.stopped = true
		e.stack.Destroy()
	}
}

func goError(err tcpip.Error) error {
	if err == nil {
		return nil
	}
	return errors.New(err.String())
}

func fullAddress(a netip.AddrPort) tcpip.FullAddress {
	return tcpip.FullAddress{Addr: tcpip.AddrFromSlice(a.Addr().AsSlice()), Port: a.Port()}
}

func addrPort(a tcpip.FullAddress) netip.AddrPort {
	addr, _ := netip.AddrFromSlice(a.Addr.AsSlice())
	return netip.AddrPortFrom(addr, a.Port)
}

// engineClock gives gVisor the loop's time.
type engineClock struct {
	engine *tcpEngine
	loop   *clock.Loop
	start  time.Time
}

func (c engineClock) Now() time.Time { return c.loop.Now() }

func (c engineClock) NowMonotonic() tcpip.MonotonicTime {
	// gVisor takes the zero time for "never".
	return tcpip.MonotonicTime{}.Add(time.Hour + c.loop.Now().Sub(c.start))
}

func (c engineClock) AfterFunc(d time.Duration, f func()) tcpip.Timer {
	t := &engineTimer{loop: c.loop, fire: func() {
		if !c.engine.stopped {
			f()
			c.engine.settle()
		}
	}}
	t.Reset(d)
	return t
}

type engineTimer struct {
	loop *clock.Loop
	fire func()

	mu    sync.Mutex
	timer *clock.Timer
}

func (t *engineTimer) Stop() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.timer.Stop()
}

func (t *engineTimer) Reset(d time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.timer.Stop()
	t.timer = t.loop.After(d, t.fire)
}

type lockedRandom struct {
	mu     sync.Mutex
	source *rand.ChaCha8
}

func (r *lockedRandom) Read(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.source.Read(p)
}
