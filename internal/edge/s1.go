package edge

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/trace"
)

const (
	// maxPDU is far above the largest S1AP PDU, which holds a UE's radio capability.
	maxPDU      = 1 << 18
	dialTimeout = 4 * time.Second
)

// framedTCP carries each S1AP PDU behind its length, in 4 octets, high one first.
type framedTCP struct {
	rawTCP
	reader *bufio.Reader
}

func newFramedTCP(conn *net.TCPConn) framedTCP { return framedTCP{rawTCP{conn}, bufio.NewReader(conn)} }

func (c framedTCP) read() ([]byte, error) {
	var header [4]byte
	if _, err := io.ReadFull(c.reader, header[:]); err != nil {
		return nil, err
	}
	length := binary.BigEndian.Uint32(header[:])
	if length == 0 || length > maxPDU {
		return nil, fmt.Errorf("a PDU length of %d; S1 on TCP needs a 4-octet length before each PDU", length)
	}
	pdu := make([]byte, length)
	_, err := io.ReadFull(c.reader, pdu)
	return pdu, err
}

func (c framedTCP) write(pdu []byte) error {
	return c.rawTCP.write(append(binary.BigEndian.AppendUint32(nil, uint32(len(pdu))), pdu...))
}

// ListenS1 lets eNBs reach the MME on TCP and, if the kernel has it, on SCTP.
// It returns the bound address.
func (e *Edge) ListenS1(addr netip.AddrPort) (bound netip.AddrPort, withSCTP bool, err error) {
	bound, err = e.listenTCP(addr, func(conn *net.TCPConn) {
		e.acceptENB(newFramedTCP(conn), "tcp "+conn.RemoteAddr().String())
	})
	if err != nil {
		return bound, false, err
	}
	if err = e.listenSCTP(bound); lacksSCTP(err) {
		e.log.Warn("S1 is on TCP only, which a real eNB cannot use", "cause", errNoSCTP)
		return bound, false, nil
	}
	return bound, err == nil, err
}

// acceptENB gives an outside eNB a node, which dials the MME in its place.
func (e *Edge) acceptENB(c carrier, peer string) {
	if e.Associations.Load() >= maxConnections {
		e.log.Warn("S1 association refused", "peer", peer, "cause", "too many eNBs")
		_ = c.Close()
		return
	}
	node := e.bus.Node(bus.ENB + " " + peer)
	assoc, err := node.Dial(trace.S1MME, bus.MME)
	if err != nil {
		e.log.Warn("S1 association refused", "peer", peer, "cause", err)
		_ = c.Close()
		return
	}
	e.joinS1(assoc, c, peer, node.Leave)
}

// joinS1 makes an association and a carrier one link, which ends with either.
func (e *Edge) joinS1(assoc *bus.Assoc, c carrier, peer string, ended func()) *stream {
	e.Associations.Add(1)
	e.log.Info("S1 association is up", "peer", peer)
	s := e.open(c, func(pdu []byte) { assoc.Send(bus.Message{Data: pdu}) }, func(cause error) {
		if cause != nil {
			e.log.Warn("S1 association is lost", "peer", peer, "cause", cause)
		} else {
			e.log.Info("S1 association has closed", "peer", peer)
		}
		e.Associations.Add(-1)
		assoc.Close()
		ended()
	})
	assoc.OnMessage = func(m bus.Message) { s.send(m.Data) }
	assoc.OnClose = s.close
	return s
}

// ReachMME stands in for the MME on the bus: each association that the virtual
// eNB dials becomes one to the outside MME. The eNB does the retrying.
func (e *Edge) ReachMME(core config.OutsideCore) error {
	dial := e.dialTCP
	if core.Transport == "sctp" {
		if err := probeSCTP(); err != nil {
			return err
		}
		dial = dialSCTP
	}
	peer := core.Transport + " " + core.MME.String()
	e.bus.Node(bus.MME).Listen(trace.S1MME, func(assoc *bus.Assoc) {
		// Until it is answered, an eNB sends only S1 Setup Request, again and again.
		var setup []byte
		assoc.OnMessage = func(m bus.Message) { setup = m.Data }
		e.workers.Go(func() {
			c, err := dial(core.MME)
			e.bus.Loop().Post(func() {
				if err != nil {
					e.log.Warn("the MME cannot be reached", "peer", peer, "cause", err)
					assoc.Close()
				} else if s := e.joinS1(assoc, c, peer, func() {}); setup != nil {
					s.send(setup)
				}
			})
		})
	})
	return nil
}

func (e *Edge) dialTCP(addr netip.AddrPort) (carrier, error) {
	dialer := net.Dialer{Timeout: dialTimeout}
	conn, err := dialer.DialTCP(e.ctx, "tcp", netip.AddrPort{}, addr)
	if err != nil {
		return nil, err
	}
	return newFramedTCP(conn), nil
}
