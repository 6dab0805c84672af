package edge

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
)

type datagram struct {
	to   netip.AddrPort
	data []byte
}

// udpSocket is the loop's end of a UDP socket of the host.
type udpSocket struct {
	edge  *Edge
	addr  netip.AddrPort
	queue chan datagram
	close context.CancelFunc
}

// bindUDP opens a socket that holds up to queue datagrams for sending. receive
// runs on the loop.
func (e *Edge) bindUDP(addr netip.AddrPort, queue int, receive func(from netip.AddrPort, data []byte)) (*udpSocket, error) {
	conn, err := net.ListenUDP(network("udp", addr), net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return nil, err
	}
	ctx, stop := e.own(conn)
	s := &udpSocket{edge: e, addr: addrPort(conn.LocalAddr()), queue: make(chan datagram, queue), close: stop}
	e.workers.Go(func() {
		post := e.poster()
		for buffer := make([]byte, maxDatagram); ; {
			n, from, err := conn.ReadFromUDPAddrPort(buffer)
			if errors.Is(err, net.ErrClosed) {
				return
			}
			if from = netip.AddrPortFrom(from.Addr().Unmap(), from.Port()); err == nil && from.Addr().Is4() {
				data := bytes.Clone(buffer[:n])
				post(func() { receive(from, data) })
			}
		}
	})
	e.workers.Go(func() { s.write(ctx, conn) })
	return s, nil
}

// write logs only the first of a run of failures to one peer.
func (s *udpSocket) write(ctx context.Context, conn *net.UDPConn) {
	var failing netip.AddrPort
	for {
		select {
		case d := <-s.queue:
			_, err := conn.WriteToUDPAddrPort(d.data, d.to)
			if err == nil || ctx.Err() != nil {
				continue
			}
			if s.edge.Dropped.Add(1); failing != d.to {
				failing = d.to
				s.edge.log.Warn("datagram not sent; check that the peer can be reached from the bound address", "cause", err)
			}
		case <-ctx.Done():
			return
		}
	}
}

func (s *udpSocket) sendTo(to netip.AddrPort, data []byte) {
	select {
	case s.queue <- datagram{to, bytes.Clone(data)}:
	default:
		s.edge.Dropped.Add(1)
	}
}

// ExposeGTPU joins the host's socket to the node that has the advertised
// address: the SGW or, without a core, the eNB. It returns the bound address.
func (e *Edge) ExposeGTPU(cfg config.GTPU) (netip.AddrPort, error) {
	var socket *udpSocket
	receive, ok := e.bus.Expose(netip.AddrPortFrom(cfg.Address(), gtpu.Port), func(to netip.AddrPort, data []byte) {
		socket.sendTo(to, data)
	})
	if !ok {
		return cfg.Bind, fmt.Errorf("no node has the address %v", cfg.Address())
	}
	socket, err := e.bindUDP(cfg.Bind, writeQueue, receive)
	if err != nil {
		return cfg.Bind, err
	}
	return socket.addr, nil
}
