package direct

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/sakke"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
)

const (
	// A message that opens a transaction is sent this often, this far apart.
	attempts       = 8
	retransmission = 500 * time.Millisecond
	// keptNonces is how many requests are remembered, to know their replays.
	keptNonces = 256
)

var errNoAnswer = errors.New("the peer does not answer")

// handshake is the set-up of a link, or the renewal of its keys. A link that
// exists is untouched until the peer has proved that it has the new keys.
//
//	initiator                          responder
//	REQUEST (signed)                →
//	                                ←  SECURITY_MODE_COMMAND (signed, with KD under SAKKE)
//	SECURITY_MODE_COMPLETE          →
//	                                ←  ACCEPT
type handshake struct {
	peer      *config.User
	initiator bool
	// renews is the link that gets new keys from its KD, or nil for a set-up.
	renews           *link
	request, command *pc5.Message
	kd               []byte
	keys             *session
	timer            *clock.Timer
	waiting          []func(netip.Addr, error)
}

// Connect gives done the peer's address once there is a link to it, which may be at once.
func (d *Device) Connect(peer *config.User, done func(netip.Addr, error)) {
	id := peer.ProSeID()
	if l := d.links[id]; l != nil && !l.releasing {
		// The peer may have restarted, and a responder would not know for minutes.
		if !l.transaction.Running() && !d.user.OffNetwork.NoKeepalive {
			l.keepAlive()
		}
		done(l.address, nil)
		return
	}
	if h := d.handshakes[id]; h != nil {
		h.waiting = append(h.waiting, done)
		return
	}
	identity, err := d.identity()
	if err != nil {
		done(netip.Addr{}, err)
		return
	}
	m := d.newRequest(pc5.Request)
	m.UserInfo, m.MaxInactivity = pc5.UserInfoOf(d.user.IMSI), d.maxInactivity()
	m.AddressConfig, m.LinkLocal = pc5.NoAddressAllocation, d.IP.Addr().AsSlice()
	m.Signature = identity.Signing.Sign(signed(m, m))
	d.initiate(&handshake{peer: peer, request: m, waiting: []func(netip.Addr, error){done}})
}

// identity returns the keys of the name in the UE's User Info.
func (d *Device) identity() (*mckey.Identity, error) { return d.keys(string(d.user.IMSI)) }

// signed returns what the signature of m covers: its User Info, and Nonce_1.
func signed(m, request *pc5.Message) []byte { return slices.Concat(m.UserInfo, request.Nonce) }

func verify(own *mckey.Identity, peer *config.User, m, request *pc5.Message) error {
	uid := own.Domain.UID(string(peer.IMSI), own.Period)
	if m.UserInfo.IMSI() != peer.IMSI || own.Domain.Authentication.Verify(uid[:], signed(m, request), m.Signature) != nil {
		return fmt.Errorf("%v is not signed by user %s", m.Type, peer.Name)
	}
	return nil
}

func (d *Device) maxInactivity() *uint32 { return new(uint32(d.cfg.ProSe.MaxInactivity / time.Second)) }

func (d *Device) newRequest(t pc5.Type) *pc5.Message {
	m := d.message(t)
	m.Nonce, m.Capabilities = d.node.Rand.Bytes(pc5.NonceSize), pc5.Capabilities(binary.BigEndian.Uint16(d.cfg.ProSe.Capabilities))
	// A KD-sess ID of 0 would mean no ciphering.
	m.SessionID = uint8(1 + d.node.Rand.IntN(255))
	return m
}

func (d *Device) initiate(h *handshake) {
	var keys *session
	if h.renews != nil {
		keys = h.renews.keys
	}
	h.initiator, d.handshakes[h.peer.ProSeID()] = true, h
	d.repeat(&h.timer, func() { d.signal(h.peer.ProSeID(), keys, h.request) }, func() { d.abandon(h, errNoAnswer) })
}

// repeat sends a message until the timer is stopped, or gives up.
func (d *Device) repeat(timer **clock.Timer, send, giveUp func()) {
	(*timer).Stop()
	var attempt func(left int)
	attempt = func(left int) {
		if left == 0 {
			giveUp()
			return
		}
		*timer = d.node.Loop.After(retransmission, func() { attempt(left - 1) })
		send()
	}
	attempt(attempts)
}

func (d *Device) abandon(h *handshake, cause error) {
	h.timer.Stop()
	delete(d.handshakes, h.peer.ProSeID())
	for _, done := range h.waiting {
		done(netip.Addr{}, cause)
	}
	if h.renews != nil && h.initiator {
		h.renews.end(cause)
	}
}

func (d *Device) receiveUnprotected(p pc5.PDU) error {
	m, err := pc5.Decode(p.Data)
	if err != nil {
		return err
	}
	h := d.handshakes[p.Source]
	switch {
	case m.Type == pc5.Request:
		cause, err := d.requested(p.Source, m)
		if cause != 0 {
			d.signal(p.Source, nil, &pc5.Message{Type: pc5.Reject, Sequence: m.Sequence, Cause: cause})
		}
		return err
	case h == nil || h.renews != nil:
	case m.Type == pc5.Reject && h.keys == nil && m.Sequence == h.request.Sequence,
		m.Type == pc5.SecurityModeReject && !h.initiator && m.Sequence == h.command.Sequence:
		d.abandon(h, fmt.Errorf("%v with cause %d", m.Type, m.Cause))
		return nil
	}
	return fmt.Errorf("%v has no protection, and answers nothing", m.Type)
}

// requested answers a request for a link. The cause is 0 if no rejection is due.
func (d *Device) requested(from pc5.Layer2ID, m *pc5.Message) (pc5.Cause, error) {
	if d.pending(from, m) {
		return 0, nil
	}
	if slices.ContainsFunc(d.nonces, func(n []byte) bool { return bytes.Equal(n, m.Nonce) }) {
		return 0, fmt.Errorf("%v: %w", m.Type, errReplayed)
	}
	imsi := m.UserInfo.IMSI()
	peer := d.contact(func(u *config.User) bool { return u.IMSI == imsi && u.ProSeID() == from })
	if peer == nil {
		return pc5.NotAllowed, fmt.Errorf("%v of an unknown user %q", m.Type, imsi)
	}
	identity, err := d.identity()
	if err != nil {
		return pc5.OtherError, err
	}
	if err := verify(identity, peer, m, m); err != nil {
		return pc5.AuthenticationFailure, err
	}
	if _, err := d.peerAddress(peer, m); err != nil {
		return pc5.IPVersionMismatch, err
	}
	command, err := d.newCommand(m)
	if err != nil {
		return pc5.OtherError, err
	}
	d.nonces = append(d.nonces[max(len(d.nonces)+1-keptNonces, 0):], m.Nonce)
	kd, uid := sakke.SSV(d.node.Rand.Bytes(len(sakke.SSV{}))), identity.Domain.UID(string(peer.IMSI), identity.Period)
	command.KDID, command.UserInfo = d.node.Rand.Bytes(2), pc5.UserInfoOf(d.user.IMSI)
	command.EncryptedPayload = identity.Domain.Encryption.Encapsulate(uid[:], kd)
	command.Signature = identity.Signing.Sign(signed(command, m))
	return 0, d.respond(&handshake{peer: peer, request: m, command: command, kd: kd[:]})
}

// pending deals with a request that meets a handshake under way, and reports
// whether that is all. Of two that cross, that of the lower ID goes on.
func (d *Device) pending(from pc5.Layer2ID, m *pc5.Message) bool {
	h := d.handshakes[from]
	if h != nil && !h.initiator && bytes.Equal(h.request.Nonce, m.Nonce) {
		d.signal(from, h.keys, h.command)
		return true
	}
	return h != nil && h.initiator && d.id < from
}

// peerAddress returns the link-local address in a request or its acceptance.
func (d *Device) peerAddress(peer *config.User, m *pc5.Message) (netip.Addr, error) {
	address, _ := netip.AddrFromSlice(m.LinkLocal)
	if l := d.linkTo(address); !address.IsLinkLocalUnicast() || address == d.IP.Addr() || l != nil && l.peer != peer {
		return address, fmt.Errorf("%v has no link-local address of its own, and this UE allocates none", m.Type)
	}
	return address, nil
}

// newCommand chooses the configured algorithms, or else any real ones on offer.
func (d *Device) newCommand(request *pc5.Message) (*pc5.Message, error) {
	for _, eea := range []uint8{d.cfg.ProSe.Ciphering, 2, 1, 3} {
		for _, eia := range []uint8{d.cfg.ProSe.Integrity, 2, 1, 3} {
			if chosen := pc5.Choose(eea, eia); request.Capabilities.Allow(chosen) {
				m := d.newRequest(pc5.SecurityModeCommand)
				m.Capabilities, m.Algorithms = request.Capabilities, chosen
				return m, nil
			}
		}
	}
	return nil, fmt.Errorf("%v offers no usable algorithms in %04x", request.Type, request.Capabilities)
}

func (d *Device) respond(h *handshake) (err error) {
	if h.keys, err = newSession(h.kd, h.request, h.command, false); err != nil {
		return err
	}
	id := h.peer.ProSeID()
	if old := d.handshakes[id]; old != nil {
		old.timer.Stop()
		h.waiting = old.waiting
	}
	d.handshakes[id] = h
	h.timer = d.node.Loop.After(2*attempts*retransmission, func() { d.abandon(h, errNoAnswer) })
	d.signal(id, h.keys, h.command)
	return nil
}

// commanded takes the first security mode command of a handshake that this UE began.
func (d *Device) commanded(h *handshake, p pc5.PDU) error {
	m, err := pc5.Decode(p.Data[:max(len(p.Data)-macSize, 0)])
	if err != nil {
		return err
	}
	if m.Type != pc5.SecurityModeCommand {
		return fmt.Errorf("%v comes before the security mode command", m.Type)
	}
	kd := h.kd
	if kd == nil {
		if kd, err = d.unwrap(h, m); err != nil {
			return err
		}
	}
	keys, err := newSession(kd, h.request, m, true)
	if err == nil {
		_, err = keys.open(p, nil)
	}
	if err != nil {
		return fmt.Errorf("%v: %w", m.Type, err)
	}
	if a := m.Algorithms; m.Capabilities != h.request.Capabilities || !m.Capabilities.Allow(a) || a.Ciphering() == 0 || a.Integrity() == 0 {
		err := fmt.Errorf("%v changes the capabilities, or chooses a null algorithm", m.Type)
		d.signal(p.Source, nil, &pc5.Message{Type: pc5.SecurityModeReject, Sequence: m.Sequence, Cause: pc5.OtherError})
		d.abandon(h, err)
		return err
	}
	h.kd, h.keys, h.command = kd, keys, m
	complete := &pc5.Message{Type: pc5.SecurityModeComplete, Sequence: m.Sequence}
	if d.user.OffNetwork.SendKDID && m.KDID != nil {
		complete.KDID = d.node.Rand.Bytes(2)
	}
	d.repeat(&h.timer, func() { d.signal(p.Source, keys, complete) }, func() { d.abandon(h, errNoAnswer) })
	return nil
}

// unwrap returns the KD of a command. The signature comes first, as it is far cheaper than SAKKE.
func (d *Device) unwrap(h *handshake, command *pc5.Message) ([]byte, error) {
	identity, err := d.identity()
	if err == nil {
		err = verify(identity, h.peer, command, h.request)
	}
	if err != nil {
		return nil, err
	}
	kd, err := identity.Decryption.Decapsulate(command.EncryptedPayload)
	return kd[:], err
}

// proceed takes a message that has come under the new keys.
func (d *Device) proceed(h *handshake, m *pc5.Message) error {
	switch {
	case !h.initiator && m.Type == pc5.SecurityModeComplete:
		answer := &pc5.Message{Type: pc5.RekeyingResponse, Sequence: h.request.Sequence}
		if h.renews == nil {
			answer.Type, answer.AddressConfig, answer.LinkLocal = pc5.Accept, pc5.NoAddressAllocation, d.IP.Addr().AsSlice()
		}
		d.signal(h.peer.ProSeID(), h.keys, answer)
		return d.establish(h, h.request, answer)
	case h.initiator && m.Type == pc5.Accept && h.renews == nil, h.initiator && m.Type == pc5.RekeyingResponse && h.renews != nil:
		return d.establish(h, m, nil)
	}
	// It is a repeated command, or has overtaken an answer that was lost.
	return nil
}

// establish ends a handshake. told is the peer's message with its address.
func (d *Device) establish(h *handshake, told, answer *pc5.Message) error {
	l := h.renews
	if l == nil {
		address, err := d.peerAddress(h.peer, told)
		if err != nil {
			d.abandon(h, err)
			return err
		}
		if old := d.links[h.peer.ProSeID()]; old != nil {
			old.end(errors.New("a new link replaces it"))
		}
		l = &link{device: d, peer: h.peer, address: address, kd: h.kd}
	}
	h.timer.Stop()
	delete(d.handshakes, h.peer.ProSeID())
	l.previous, l.keys, l.answer = l.keys, h.keys, answer
	if h.renews == nil {
		l.start(h)
	}
	for _, done := range h.waiting {
		done(l.address, nil)
	}
	return nil
}
