// Package live runs a network on the wall clock, for real eNBs, phones and
// clients. The nodes are those of an offline lab. This package adds what a
// process that runs for weeks needs: the host's sockets, a state folder, users
// who look after their own UEs, a capture, and an HTTP port to watch it by.
//
// With an outside core configured it runs only the virtual eNB and UEs.
package live

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/edge"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/store"
	"github.com/mcxemu/mcxemu/internal/subscribers"
	"github.com/mcxemu/mcxemu/internal/tun"
)

// Options are what a live network needs besides its configuration.
type Options struct {
	StateDir string
	Log      *slog.Logger
}

// Listener is a socket that the network has opened on the host.
type Listener struct {
	Name      string `json:"name"`
	Transport string `json:"transport"`
	// Addr has the port that was chosen, if the configuration left it at 0.
	Addr netip.AddrPort `json:"address"`
}

// Network is a live network.
type Network struct {
	Listeners []Listener
	// Subscribers is the number of SIMs that the HSS knows.
	Subscribers int

	cfg     *config.Config
	log     *slog.Logger
	lab     *lab.Lab
	edge    *edge.Edge
	metrics *metrics
	caPEM   []byte
	users   []*user
	closers []func()
}

// Open starts the nodes and opens the sockets. Nothing is served until Run.
func Open(cfg *config.Config, options Options) (*Network, error) {
	n := &Network{cfg: new(*cfg), log: options.Log, metrics: newMetrics()}
	if err := n.open(options.StateDir); err != nil {
		n.Close()
		return nil, err
	}
	return n, nil
}

func (n *Network) hasCore() bool { return !n.cfg.Serve.Core.MME.IsValid() }

func (n *Network) open(stateDir string) error {
	var seed [8]byte
	_, _ = rand.Read(seed[:])
	options := lab.Options{
		Seed: binary.BigEndian.Uint64(seed[:]), Log: n.log, Realtime: true, Unrecorded: true,
		NoCore: !n.hasCore(), NoENB: n.hasCore() && !n.cfg.Serve.VirtualENB,
	}
	if err := n.takeHostAddress(); err != nil {
		return err
	}
	var (
		state *store.Folder
		err   error
	)
	if n.hasCore() {
		if options.Subscribers, err = subscribers.Load(n.cfg); err != nil {
			return err
		}
		n.Subscribers = len(n.cfg.Users) + len(options.Subscribers)
		if state, err = store.Open(stateDir); err != nil {
			return err
		}
		n.onClose(func() { _ = state.Close() })
		options.Stores = func(node string) bus.Store { return state.Bucket(node) }
	}
	creds, err := n.credentials(state)
	if err != nil {
		return err
	}
	var prepareErr error
	options.Prepare = func(b *bus.Bus) { prepareErr = n.prepare(b) }
	if n.lab, err = lab.New(n.cfg, creds, options); err == nil {
		n.onClose(n.lab.Close)
	}
	n.onClose(n.edge.Close)
	if err = errors.Join(prepareErr, err); err != nil {
		return err
	}
	if err := n.listen(); err != nil {
		return err
	}
	if err := n.openTUN(); err != nil {
		return err
	}
	n.startUsers()
	if err := n.openConsole(); err != nil {
		return err
	}
	n.warnOfPublishedKeys(options.Subscribers)
	return nil
}

// openTUN gives the internet PDN its way out, if the operator has asked for one.
func (n *Network) openTUN() error {
	if n.cfg.Internet.TUN == "" || !n.hasCore() {
		return nil
	}
	device, err := tun.Start(n.lab.Bus.Node("TUN"), n.cfg)
	if err == nil {
		n.onClose(func() { _ = device.Close() })
	}
	return err
}

// takeHostAddress gives the node at this end of S1-U the advertised address,
// so that it puts that in its tunnel endpoints without knowing of the host.
func (n *Network) takeHostAddress() error {
	a, host := &n.cfg.Addresses, n.cfg.Serve.GTPU.Address()
	if slices.Contains([]netip.Addr{a.ENB, a.MME, a.PGW}, host) {
		return fmt.Errorf("serve.gtpu: %v is also an emulated node's address; change that under addresses", host)
	}
	if n.hasCore() {
		a.SGW = host
	} else {
		a.ENB = host
	}
	return nil
}

// prepare sets up what must be there before the first node speaks.
func (n *Network) prepare(b *bus.Bus) error {
	b.Loop().OnPanic = func(value any, stack []byte) {
		n.metrics.panics.Inc()
		n.log.Error("a handler panicked, which is a bug; the network goes on", "cause", value, "stack", string(stack))
	}
	b.Tap(n.metrics.count)
	n.edge = edge.New(b, n.log)
	if n.cfg.Serve.Capture.Path != "" {
		c, err := startCapture(n.cfg.Serve.Capture, n.log, n.metrics.uncaptured.Inc)
		if err != nil {
			return fmt.Errorf("serve.capture: %w", err)
		}
		n.onClose(c.close)
		b.Tap(c.record)
	}
	if n.hasCore() {
		return nil
	}
	return n.edge.ReachMME(n.cfg.Serve.Core)
}

func (n *Network) listen() error {
	settings := n.cfg.Serve
	addr, err := n.edge.ExposeGTPU(settings.GTPU)
	if err := n.opened("GTP-U", "udp", "gtpu.bind", addr, err); err != nil || !n.hasCore() {
		return err
	}
	if settings.S1.IsValid() {
		addr, withSCTP, err := n.edge.ListenS1(settings.S1)
		if !addr.Addr().IsLoopback() && settings.GTPU.Address().IsLoopback() {
			n.log.Warn("an eNB on another host can attach UEs but not carry their traffic; set serve.gtpu to an address that it reaches")
		}
		transport := "tcp"
		if withSCTP {
			transport = "sctp+tcp"
		}
		if err := n.opened("S1", transport, "s1", addr, err); err != nil {
			return err
		}
	}
	if settings.PlainIP.SIP.IsValid() {
		addr, err := n.edge.ListenSIP(n.cfg)
		if err := n.opened("SIP", "udp+tcp", "plain_ip.sip", addr, err); err != nil {
			return err
		}
	}
	if !settings.PlainIP.HTTPS.IsValid() {
		return nil
	}
	addr, err = n.edge.ListenHTTPS(n.cfg)
	return n.opened("HTTPS", "tcp", "plain_ip.https", addr, err)
}

// opened notes a listener, or says which setting to change.
func (n *Network) opened(name, transport, key string, addr netip.AddrPort, err error) error {
	if err != nil {
		return fmt.Errorf("cannot open %s: %w; serve.%s sets the address", name, err, key)
	}
	n.Listeners = append(n.Listeners, Listener{name, transport, addr})
	return nil
}

func (n *Network) onClose(f func()) { n.closers = append(n.closers, f) }

// Run serves until ctx ends, and then lets the virtual UEs detach.
func (n *Network) Run(ctx context.Context) {
	n.lab.Loop.Run(ctx)
	n.stopUsers()
}

// Close closes the sockets, the capture and the state folder.
func (n *Network) Close() {
	for _, f := range slices.Backward(n.closers) {
		f()
	}
	n.closers = nil
}
