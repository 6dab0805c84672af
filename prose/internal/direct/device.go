// Package direct is ProSe direct communication and discovery without a network
// (TS 24.334 clauses 10 and 10A, TS 33.303).
//
// A [Device] has one IP stack with a link-local address. A packet to a group's
// multicast address is ciphered under the group's key and sent to all. A packet
// to another UE needs a one-to-one link, which [Device.Connect] sets up.
package direct

import (
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"net/netip"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
)

// Keyring returns the current identity keys of one of the user's names.
type Keyring = func(uri string) (*mckey.Identity, error)

// Device is the ProSe layer of one UE.
type Device struct {
	IP    *ipstack.Stack
	Radio *bus.Sidelink
	// Groups are those that the user is a member of.
	Groups []*Group

	// OnLinkUp and OnLinkDown report one-to-one links. A nil cause is a release.
	OnLinkUp   func(peer *config.User)
	OnLinkDown func(peer *config.User, cause error)
	// OnMember reports a member of a group who has come into range.
	OnMember func(group *config.Group, member *config.User)
	// Tamper, if set, changes each signalling and discovery message before it is protected.
	Tamper func([]byte) []byte

	node *bus.Node
	cfg  *config.Config
	user *config.User
	id   pc5.Layer2ID
	keys Keyring

	links      map[pc5.Layer2ID]*link
	handshakes map[pc5.Layer2ID]*handshake
	nonces     [][]byte // of the latest requests
	sequence   uint16
	drops      uint
	firstDrop  time.Time
}

// New puts a UE on the sidelink.
func New(node *bus.Node, cfg *config.Config, user *config.User, keys Keyring) *Device {
	d := &Device{
		node: node, cfg: cfg, user: user, id: user.ProSeID(), keys: keys,
		links: map[pc5.Layer2ID]*link{}, handshakes: map[pc5.Layer2ID]*handshake{},
	}
	node.Claim(d.id.String())
	address := [16]byte{0xfe, 0x80}
	copy(address[8:], node.Rand.Bytes(8))
	d.IP = ipstack.New(node, netip.AddrFrom16(address), d.route)
	d.Radio = node.NewSidelink(d.receive)
	d.Radio.Range, d.Radio.Loss = float64(cfg.ProSe.Range), float64(cfg.ProSe.Loss)/100
	for i, g := range cfg.Groups {
		if slices.Contains(g.Members, user.Name) {
			d.join(cfg.ProSeGroup(i))
		}
	}
	return d
}

// Close leaves the sidelink without a word.
func (d *Device) Close() {
	d.Radio.Close()
	d.IP.Close()
	for _, g := range d.Groups {
		g.IP.Close()
		g.announcing.Stop()
		g.soliciting.Stop()
	}
	for _, h := range d.handshakes {
		h.timer.Stop()
	}
	for _, l := range d.links {
		l.stop()
	}
}

// Contact returns the other user with that ID in any service.
func (d *Device) Contact(id string) (*config.User, error) {
	if u := d.contact(func(u *config.User) bool { return names(u.IDs, id) }); u != nil {
		return u, nil
	}
	return nil, fmt.Errorf("%.100q is not another user's ID", id)
}

func (d *Device) contact(match func(*config.User) bool) *config.User {
	for i := range d.cfg.Users {
		if u := &d.cfg.Users[i]; u.IMSI != d.user.IMSI && match(u) {
			return u
		}
	}
	return nil
}

func names(ids config.ServiceIDs, id string) bool {
	return id != "" && (id == ids.MCPTT || id == ids.MCVideo || id == ids.MCData)
}

// route sends a packet of the IP stack.
func (d *Device) route(packet []byte) {
	p, err := ip.Parse(packet)
	if err != nil {
		return
	}
	for _, g := range d.Groups {
		if g.Address == p.Destination {
			d.sendToGroup(g, packet)
			return
		}
	}
	if l := d.linkTo(p.Destination); l != nil {
		d.transmit(l.peer.ProSeID(), pc5.Traffic, l.keys, packet, trace.IP)
		l.refresh()
	}
}

func (d *Device) linkTo(address netip.Addr) *link {
	for _, id := range slices.Sorted(maps.Keys(d.links)) {
		if d.links[id].address == address {
			return d.links[id]
		}
	}
	return nil
}

// signal sends a PC5 signalling message under keys, which are nil before there are any.
func (d *Device) signal(to pc5.Layer2ID, keys *session, m *pc5.Message) {
	bearer := pc5.Protected
	switch {
	case keys == nil:
		bearer = pc5.Unprotected
	case m.Type == pc5.SecurityModeCommand || m.Type == pc5.SecurityModeComplete:
		bearer = pc5.SecurityMode
	}
	if sdu := d.outgoing(m.Encode()); sdu != nil {
		d.transmit(to, bearer, keys, sdu, trace.Data)
	}
}

// outgoing returns what to send for the result of an encoder, or nil.
func (d *Device) outgoing(data []byte, err error) []byte {
	switch {
	case err != nil:
		d.node.Log.Warn("PC5 message not sent", "cause", err)
		return nil
	case d.Tamper != nil:
		return d.Tamper(data)
	}
	return data
}

func (d *Device) transmit(to pc5.Layer2ID, bearer pc5.Bearer, keys *session, sdu []byte, protocol trace.Protocol) {
	p := pc5.PDU{Source: d.id, Destination: to, Bearer: bearer, Data: sdu}
	if keys == nil || keys.protect(&p, sdu) {
		d.Radio.Send(bus.Transmission{Channel: bus.STCH, Data: p.Encode(), Peer: to.String(), Clear: shown(sdu, protocol), Protocol: protocol})
	}
}

// shown returns what to show of an SDU in clear. Media is still under SRTP
// here, so it is left to the layer that has its keys.
func shown(sdu []byte, protocol trace.Protocol) []byte {
	if p, err := ip.Parse(sdu); protocol == trace.IP && err == nil {
		if _, to, ok := p.Endpoints(); ok && !p.IsFragment() && to.Port() != monp.Port {
			return nil
		}
	}
	return sdu
}

// message returns a message that opens a transaction. Its answers repeat its sequence number.
func (d *Device) message(t pc5.Type) *pc5.Message {
	d.sequence++
	return &pc5.Message{Type: t, Sequence: d.sequence}
}

func (d *Device) receive(channel bus.SidelinkChannel, data []byte) {
	var err error
	if channel == bus.SLDCH {
		err = d.receiveDiscovery(data)
	} else {
		err = d.receivePDU(data)
	}
	if err != nil {
		d.logDrop(err)
	}
}

// logDrop thins its lines out within each minute, since a faulty sender has fifty drops a second.
func (d *Device) logDrop(cause error) {
	const eachLogged = 64
	if now := d.node.Loop.Now(); now.Sub(d.firstDrop) > time.Minute {
		d.firstDrop, d.drops = now, 0
	}
	if d.drops++; d.drops <= eachLogged || bits.OnesCount(d.drops) == 1 {
		d.node.Log.Warn("PC5 message dropped", "cause", cause, "count", d.drops)
	}
}

func (d *Device) receivePDU(data []byte) error {
	p, err := pc5.DecodePDU(data)
	switch {
	case err != nil:
		return err
	case p.ToGroup:
		err = d.receiveFromGroup(p)
	case p.Destination != d.id:
	case p.Bearer == pc5.Unprotected:
		err = d.receiveUnprotected(p)
	default:
		err = d.receiveProtected(p)
	}
	if err != nil {
		return fmt.Errorf("from %v: %w", p.Source, err)
	}
	return nil
}

// plausible tells a deciphered packet from noise, which is all that can be done
// for traffic without a MAC-I. A fragment's checksum is not known yet.
func plausible(packet []byte, expected func(ip.Packet) bool) error {
	p, err := ip.Parse(packet)
	if err != nil || !expected(p) || !p.IsFragment() && p.PayloadChecksum() != 0 {
		return errors.New("it does not decipher to a packet of its sender")
	}
	return nil
}
