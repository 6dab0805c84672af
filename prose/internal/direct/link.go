package direct

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
)

// firstKeepalive is the time from the set-up of a link to its first keepalive.
const firstKeepalive = time.Second

// link is an established one-to-one link.
type link struct {
	device  *Device
	peer    *config.User
	address netip.Addr

	kd []byte
	// previous opens what was under way when the keys were renewed.
	keys, previous *session
	// answer ended the last handshake, and is sent again if the peer has missed it.
	answer *pc5.Message

	counter       uint32 // of keepalives
	transaction   *clock.Timer
	maxInactivity time.Duration
	inactivity    *clock.Timer
	releasing     bool
}

func (l *link) start(h *handshake) {
	d := l.device
	d.links[l.peer.ProSeID()] = l
	l.allow(h.request.MaxInactivity)
	if h.initiator && !d.user.OffNetwork.NoKeepalive {
		l.transaction = d.node.Loop.After(firstKeepalive, l.keepAlive)
	}
	d.OnLinkUp(l.peer)
}

func (l *link) stop() {
	l.transaction.Stop()
	l.inactivity.Stop()
}

func (l *link) end(cause error) {
	d, id := l.device, l.peer.ProSeID()
	if d.links[id] != l {
		return
	}
	l.stop()
	delete(d.links, id)
	if h := d.handshakes[id]; h != nil && h.renews == l {
		d.abandon(h, errors.New("the link has ended"))
	}
	d.OnLinkDown(l.peer, cause)
}

func (l *link) send(m *pc5.Message) { l.device.signal(l.peer.ProSeID(), l.keys, m) }

// allow restarts the wait for the peer, with a new length if it has named one.
func (l *link) allow(seconds *uint32) {
	if seconds != nil {
		l.maxInactivity = time.Duration(max(*seconds, 1)) * time.Second
	}
	l.inactivity.Stop()
	l.inactivity = l.device.node.Loop.After(l.maxInactivity, l.timeOut)
}

// timeOut ends the link of a silent peer, which may still be able to hear.
func (l *link) timeOut() {
	m := l.device.message(pc5.Release)
	m.Reason = pc5.NoLongerAvailable
	l.send(m)
	l.end(errNoAnswer)
}

func (l *link) keepAlive() {
	m := l.device.message(pc5.Keepalive)
	m.Counter, m.MaxInactivity = l.counter, l.device.maxInactivity()
	l.device.repeat(&l.transaction, func() { l.send(m) }, l.timeOut)
	l.refresh()
}

// refresh asks for a new KD-sess before the sequence numbers run out.
func (l *link) refresh() {
	if d := l.device; l.keys.worn() && d.handshakes[l.peer.ProSeID()] == nil {
		request := d.newRequest(pc5.RekeyingRequest)
		request.SessionID = uint8(l.keys.id>>8)%255 + 1
		d.initiate(&handshake{peer: l.peer, renews: l, kd: l.kd, request: request})
	}
}

// Disconnect releases the link to a peer.
func (d *Device) Disconnect(peer *config.User) error {
	l := d.links[peer.ProSeID()]
	if l == nil || l.releasing {
		return fmt.Errorf("there is no link to user %s", peer.Name)
	}
	m := d.message(pc5.Release)
	m.Reason, l.releasing = pc5.NoLongerNeeded, true
	d.repeat(&l.transaction, func() { l.send(m) }, func() { l.end(nil) })
	return nil
}

// Peer returns the user at the far end of the link with that address, or nil.
func (d *Device) Peer(address netip.Addr) *config.User {
	if l := d.linkTo(address); l != nil {
		return l.peer
	}
	return nil
}

func (d *Device) receiveProtected(p pc5.PDU) error {
	h, l := d.handshakes[p.Source], d.links[p.Source]
	switch {
	case h != nil && h.keys == nil && p.Bearer == pc5.SecurityMode:
		return d.commanded(h, p)
	case h != nil && h.keys != nil && h.keys.id == p.KeyID:
		if p.Bearer < pc5.Unprotected {
			return nil // it has overtaken an answer that was lost
		}
		m, err := openMessage(h.keys, p)
		if err != nil {
			return err
		}
		return d.proceed(h, m)
	case l != nil && l.keys.id == p.KeyID:
		return l.receive(l.keys, p)
	case l != nil && l.previous != nil && l.previous.id == p.KeyID:
		return l.receive(l.previous, p)
	}
	return fmt.Errorf("no link has the KD-sess ID %04x", p.KeyID)
}

func openMessage(keys *session, p pc5.PDU) (*pc5.Message, error) {
	sdu, err := keys.open(p, nil)
	if err != nil {
		return nil, err
	}
	return pc5.Decode(sdu)
}

func (l *link) receive(keys *session, p pc5.PDU) error {
	if p.Bearer >= pc5.Unprotected {
		m, err := openMessage(keys, p)
		if err != nil {
			return err
		}
		l.allow(m.MaxInactivity)
		return l.signalled(m)
	}
	packet, err := keys.open(p, func(sdu []byte) error {
		return plausible(sdu, func(packet ip.Packet) bool { return packet.Source == l.address })
	})
	if err == nil {
		l.allow(nil)
		l.device.IP.Input(packet)
	}
	return err
}

func (l *link) signalled(m *pc5.Message) error {
	d := l.device
	switch m.Type {
	case pc5.Keepalive:
		l.send(&pc5.Message{Type: pc5.KeepaliveAck, Sequence: m.Sequence, Counter: m.Counter})
	case pc5.KeepaliveAck:
		if m.Counter == l.counter && !l.releasing && l.transaction.Stop() {
			l.counter++
			l.transaction = d.node.Loop.After(d.cfg.ProSe.Keepalive, l.keepAlive)
		}
	case pc5.Release:
		l.send(&pc5.Message{Type: pc5.ReleaseAccept, Sequence: m.Sequence})
		l.end(nil)
	case pc5.ReleaseAccept:
		if l.releasing {
			l.end(nil)
		}
	case pc5.RekeyingRequest:
		if d.pending(l.peer.ProSeID(), m) {
			return nil
		}
		command, err := d.newCommand(m)
		if err != nil {
			return err
		}
		return d.respond(&handshake{peer: l.peer, renews: l, kd: l.kd, request: m, command: command})
	case pc5.SecurityModeComplete:
		if l.answer != nil {
			l.send(l.answer)
		}
	case pc5.Accept, pc5.RekeyingResponse, pc5.SecurityModeCommand:
		// The peer has repeated itself.
	default:
		return fmt.Errorf("%v on an established link", m.Type)
	}
	return nil
}
