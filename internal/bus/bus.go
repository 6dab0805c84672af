// Package bus carries encoded bytes between nodes, on named reference points.
//
// There are four kinds of link: associations ([Node.Dial]), UDP sockets
// ([Node.BindUDP]), routed IP ([Node.AttachIP]) and the air ([Node.NewCell],
// [Node.NewRadio]). Each delivers in order, after its delay, in a callback of
// the loop; never inside the call that sends. The receiver gets bytes of its
// own. Every message is shown to the taps, and can be delayed or lost by an
// [Impairment].
//
// All methods are called on the bus's loop, or while nobody drives it.
package bus

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/trace"
)

// The names of the nodes that a network has one of. A UE is named by [UEName].
const (
	ENB      = "eNB"
	MME      = "MME"
	HSS      = "HSS"
	SGW      = "SGW"
	PGW      = "PGW"
	PCRF     = "PCRF"
	DNS      = "DNS"
	PCSCF    = "P-CSCF"
	SCSCF    = "S-CSCF"
	MCServer = "MC server"
)

// UEName returns the node name of a configured user's UE, such as "UE A".
func UEName(user string) string { return "UE " + user }

// The time that a message takes on an unimpaired link.
const (
	airDelay  = 4 * time.Millisecond
	wireDelay = 500 * time.Microsecond
)

// Options are the settings of a bus.
type Options struct {
	Seed uint64       // of every node's random numbers
	Log  *slog.Logger // nil discards
	// Stores gives each node its store. With nil, nothing outlives the bus.
	Stores func(node string) Store
}

// Bus joins the nodes of one network.
type Bus struct {
	loop    *clock.Loop
	options Options
	random  *Rand

	taps        []func(trace.Frame)
	frames      int
	impairments []*Impairment
	lastArrival map[link]time.Time

	nodes     map[string]*Node
	owners    map[string]string // node name by address or identity
	listeners map[listenerKey]listener
	sockets   map[netip.AddrPort]*UDPSocket
	routes    []route
	cells     []*Cell
	members   []*member
	radios    []*Radio
	sidelinks []*Sidelink
}

// link is one direction between two nodes.
type link struct {
	iface    trace.Interface
	from, to string
}

// New returns a bus without nodes.
func New(loop *clock.Loop, options Options) *Bus {
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	return &Bus{
		loop:        loop,
		options:     options,
		random:      newRand(options.Seed, ""),
		lastArrival: map[link]time.Time{},
		nodes:       map[string]*Node{},
		owners:      map[string]string{},
		listeners:   map[listenerKey]listener{},
		sockets:     map[netip.AddrPort]*UDPSocket{},
	}
}

// Loop returns the loop that the bus and its nodes run on.
func (b *Bus) Loop() *clock.Loop { return b.loop }

// Node returns the node of that name, which is made on first use.
func (b *Bus) Node(name string) *Node {
	if b.nodes[name] == nil {
		b.nodes[name] = &Node{
			Name:  name,
			Loop:  b.loop,
			Log:   b.options.Log.With("node", name),
			Rand:  newRand(b.options.Seed, name),
			Store: b.storeOf(name),
			bus:   b,
		}
	}
	return b.nodes[name]
}

// Close releases what the nodes hold, and closes the loop.
func (b *Bus) Close() {
	b.loop.Close()
	for _, n := range b.nodes {
		for _, f := range slices.Backward(n.closers) {
			f()
		}
		n.closers = nil
	}
}

// Tap shows f every frame from now on, at the moment it is sent.
func (b *Bus) Tap(f func(trace.Frame)) { b.taps = append(b.taps, f) }

func (b *Bus) show(f trace.Frame) {
	if len(b.taps) == 0 {
		return
	}
	b.frames++
	f.Number, f.Time = b.frames, b.loop.Now()
	f.Data, f.Protected = bytes.Clone(f.Data), bytes.Clone(f.Protected)
	for _, tap := range b.taps {
		tap(f)
	}
}

// carry shows f and, unless it is lost, hands a copy of data to deliver.
func (b *Bus) carry(f trace.Frame, data []byte, deliver func([]byte)) {
	fate := b.impair(f)
	f.Lost = fate.lost
	b.show(f)
	if f.Lost {
		return
	}
	send := func() {
		data := bytes.Clone(data)
		arrival := func() { deliver(data) }
		if fate.jitter > 0 {
			arrival = func() { b.loop.After(fate.jitter, func() { deliver(data) }) }
		}
		b.arrive(link{f.Interface, f.From, f.To}, fate.delay, arrival)
	}
	if send(); fate.duplicated {
		send()
	}
}

// arrive runs f after the link's delay, and after all that was sent before.
func (b *Bus) arrive(l link, extra time.Duration, f func()) {
	delay := wireDelay
	if l.iface == trace.Uu {
		delay = airDelay
	}
	due := b.loop.Now().Add(delay + extra)
	if last := b.lastArrival[l]; last.After(due) {
		due = last
	}
	b.lastArrival[l] = due
	b.loop.At(due, f)
}

// Rand is a node's source of random numbers and bytes. It is ChaCha8, keyed by
// the bus's seed and the node's name.
type Rand struct {
	*rand.Rand
	source *rand.ChaCha8
}

func newRand(seed uint64, name string) *Rand {
	source := rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%d %s", seed, name)))
	return &Rand{Rand: rand.New(source), source: source}
}

// Read fills p. It never fails.
func (r *Rand) Read(p []byte) (int, error) { return r.source.Read(p) }

// Bytes returns n random bytes.
func (r *Rand) Bytes(n int) []byte {
	p := make([]byte, n)
	_, _ = r.source.Read(p)
	return p
}

// Hex returns n random bytes as 2n hexadecimal digits, for tags and tokens.
func (r *Rand) Hex(n int) string { return fmt.Sprintf("%x", r.Bytes(n)) }
