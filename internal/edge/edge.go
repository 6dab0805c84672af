// Package edge swaps links of the bus for sockets of the host: S1 on SCTP and
// TCP, GTP-U on UDP, and SIP, HTTPS and media for clients on plain IP.
//
// Each socket has goroutines that only move bytes. Whatever touches the bus
// runs on its loop, and the loop never waits for a socket: a reader that is
// ahead of the loop stops reading, and a peer that is behind loses its
// connection or its datagrams. So no peer can hold up another.
//
// The methods of [Edge] are called before the loop is driven.
package edge

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
)

const (
	// readAhead is how many messages of one socket may wait for the loop.
	readAhead = 64
	// writeQueue is how many may wait for one socket.
	writeQueue = 4096
	// maxConnections bounds those of one listener.
	maxConnections = 1024
	maxDatagram    = 1<<16 - 1
)

// Edge owns the host's sockets of one network.
type Edge struct {
	// Associations is the number of open S1 associations, and Dropped that of
	// datagrams which a socket could not take.
	Associations, Dropped atomic.Int64

	bus     *bus.Bus
	log     *slog.Logger
	ctx     context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup
}

// New returns an edge without sockets.
func New(b *bus.Bus, log *slog.Logger) *Edge {
	e := &Edge{bus: b, log: log.With("node", "edge")}
	e.ctx, e.stop = context.WithCancel(context.Background())
	return e
}

// Close closes every socket and waits for their goroutines. The loop must have stopped.
func (e *Edge) Close() {
	e.stop()
	e.workers.Wait()
}

// own returns a context that ends with the edge or with stop, and then closes c.
func (e *Edge) own(c io.Closer) (ctx context.Context, stop context.CancelFunc) {
	ctx, stop = context.WithCancel(e.ctx)
	e.workers.Go(func() {
		<-ctx.Done()
		_ = c.Close()
	})
	return ctx, stop
}

// poster returns a function that runs callbacks on the loop, in order. It
// blocks while too many are waiting.
func (e *Edge) poster() func(func()) {
	waiting := make(chan struct{}, readAhead)
	return func(f func()) {
		select {
		case waiting <- struct{}{}:
			e.bus.Loop().Post(func() {
				<-waiting
				f()
			})
		case <-e.ctx.Done():
		}
	}
}

// listenTCP gives each connection to accept, on the loop.
func (e *Edge) listenTCP(addr netip.AddrPort, accept func(*net.TCPConn)) (netip.AddrPort, error) {
	listener, err := net.ListenTCP(network("tcp", addr), net.TCPAddrFromAddrPort(addr))
	if err != nil {
		return addr, err
	}
	e.own(listener)
	post := e.poster()
	e.workers.Go(func() {
		for {
			conn, err := listener.AcceptTCP()
			switch {
			case errors.Is(err, net.ErrClosed):
				return
			case err != nil:
				e.acceptFailed(err)
			default:
				post(func() { accept(conn) })
			}
		}
	})
	return addrPort(listener.Addr()), nil
}

// acceptFailed pauses, because the usual cause is a want of file descriptors.
func (e *Edge) acceptFailed(err error) {
	e.log.Warn("connection not accepted", "cause", err)
	select {
	case <-time.After(time.Second):
	case <-e.ctx.Done():
	}
}

// network keeps a socket at 0.0.0.0 from taking IPv6 as well.
func network(protocol string, addr netip.AddrPort) string {
	if addr.Addr().Is4() {
		return protocol + "4"
	}
	return protocol
}

func addrPort(addr net.Addr) netip.AddrPort {
	parsed, _ := netip.ParseAddrPort(addr.String())
	return parsed
}
