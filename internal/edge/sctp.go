package edge

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"reflect"
	"syscall"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"

	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const (
	// ppidS1AP is the payload protocol identifier of TS 36.412 clause 7.
	ppidS1AP = 18
	// maxStreams is what this end offers. The peer's offer may lower it.
	maxStreams = 64
)

var errNoSCTP = errors.New(`the kernel has no SCTP; load it with "sudo modprobe sctp" (on the host, if this is a container)`)

func lacksSCTP(err error) bool {
	return errors.Is(err, syscall.EPROTONOSUPPORT) || errors.Is(err, syscall.ESOCKTNOSUPPORT)
}

func probeSCTP() error {
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, syscall.IPPROTO_SCTP)
	if lacksSCTP(err) {
		return errNoSCTP
	} else if err != nil {
		return err
	}
	return syscall.Close(fd)
}

func sctpConfig() *sctp.SocketConfig {
	return &sctp.SocketConfig{
		// Two INITs, because a blocked connect cannot be cancelled and the eNB tries again.
		InitMsg: sctp.InitMsg{NumOstreams: maxStreams, MaxInstreams: sctp.SCTP_MAX_STREAM, MaxAttempts: 1, MaxInitTimeout: 1000},
		Control: func(_, _ string, raw syscall.RawConn) (err error) {
			controlErr := raw.Control(func(fd uintptr) {
				err = errors.Join(
					syscall.SetsockoptInt(int(fd), syscall.IPPROTO_SCTP, sctp.SCTP_NODELAY, 1),
					syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1))
			})
			return errors.Join(controlErr, err)
		},
	}
}

func sctpAddr(addr netip.AddrPort) *sctp.SCTPAddr {
	return &sctp.SCTPAddr{IPAddrs: []net.IPAddr{{IP: addr.Addr().AsSlice()}}, Port: int(addr.Port())}
}

// listenSCTP polls, because closing an SCTP listener does not end a blocked accept.
func (e *Edge) listenSCTP(addr netip.AddrPort) error {
	listener, err := sctpConfig().Listen(network("sctp", addr), sctpAddr(addr))
	if err != nil {
		return err
	}
	waiting := []unix.PollFd{{Events: unix.POLLIN}}
	raw, err := listener.SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) { waiting[0].Fd = int32(fd) })
	}
	if err = errors.Join(err, syscall.SetNonblock(int(waiting[0].Fd), true)); err != nil {
		return errors.Join(err, listener.Close())
	}
	post := e.poster()
	e.workers.Go(func() {
		defer func() { _ = listener.Close() }()
		for e.ctx.Err() == nil {
			const pollMilliseconds = 200
			if ready, _ := unix.Poll(waiting, pollMilliseconds); ready <= 0 {
				continue
			}
			conn, err := listener.AcceptSCTP()
			if err != nil {
				e.acceptFailed(err)
				continue
			}
			peer := "sctp"
			if primary, err := conn.SCTPGetPrimaryPeerAddr(); err == nil {
				peer += " " + primary.String()
			}
			c := newAssociation(conn, "MMEID")
			post(func() { e.acceptENB(c, peer) })
		}
	})
	return nil
}

func dialSCTP(addr netip.AddrPort) (carrier, error) {
	conn, err := sctpConfig().Dial(network("sctp", addr), nil, sctpAddr(addr))
	if err != nil {
		return nil, err
	}
	return newAssociation(conn, "ENBID"), nil
}

// association carries S1AP on the kernel's SCTP.
type association struct {
	*sctp.SCTPConn
	streams uint16
	ownID   string // the field with this end's identity of a UE
	buffer  []byte
}

func newAssociation(conn *sctp.SCTPConn, ownID string) *association {
	a := &association{SCTPConn: conn, streams: 1, ownID: ownID, buffer: make([]byte, maxPDU+1)}
	if status, err := conn.GetStatus(); err == nil {
		a.streams = status.Ostreams
	}
	return a
}

// read takes any PPID, since some eNBs send 0, or 18 in the wrong byte order.
func (a *association) read() ([]byte, error) {
	n, _, err := a.SCTPRead(a.buffer)
	switch {
	case err != nil:
		return nil, err
	case n > maxPDU:
		return nil, errors.New("a PDU is too long")
	}
	return bytes.Clone(a.buffer[:n]), nil
}

func (a *association) write(pdu []byte) error {
	_, err := a.SCTPWrite(pdu, &sctp.SndRcvInfo{PPID: ppidS1AP, Stream: streamOf(pdu, a.ownID, a.streams)})
	return err
}

// streamOf is TS 36.412 clause 7: stream 0 for the common procedures, and one
// of the others for all the messages of a UE. The sender's own identity of the
// UE picks it, being the only one that each of those messages has.
func streamOf(pdu []byte, ownID string, streams uint16) uint16 {
	msg, _ := s1ap.Decode(pdu)
	if msg == nil || streams < 2 {
		return 0
	}
	id := reflect.Indirect(reflect.ValueOf(msg).Elem().FieldByName(ownID))
	if !id.CanUint() {
		return 0
	}
	return 1 + uint16(id.Uint()%uint64(streams-1))
}
