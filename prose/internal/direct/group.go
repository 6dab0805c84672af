package direct

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
)

const (
	// pgkIndex names a group's only PGK.
	pgkIndex = 1
	// maxSenders bounds the members of one group whose counts are kept.
	maxSenders = 4096
)

// Group is one-to-many communication and discovery in one group.
type Group struct {
	config.ProSeGroup
	// IP has the group's multicast address. It only receives.
	IP *ipstack.Stack

	own     flow
	senders map[pc5.Layer2ID]flow

	discovery              discoveryKeys
	announcing, soliciting *clock.Timer
	solicited              uint32              // the counter of the latest solicitation
	heard                  map[heardKey]uint32 // the latest counter
}

// flow is one member's traffic: its latest COUNT, and the cipher of that PTK.
type flow struct {
	count  uint32
	cipher *epscrypto.Cipher
}

func (d *Device) join(parameters config.ProSeGroup) {
	d.Groups = append(d.Groups, &Group{
		ProSeGroup: parameters, IP: ipstack.New(d.node, parameters.Address, func([]byte) {}), senders: map[pc5.Layer2ID]flow{},
		discovery: newDiscoveryKeys(parameters.PSDK), heard: map[heardKey]uint32{},
	})
}

// Group returns the user's group with that ID in any service.
func (d *Device) Group(id string) (*Group, error) {
	for _, g := range d.Groups {
		if names(g.IDs, id) {
			return g, nil
		}
	}
	return nil, fmt.Errorf("the user is in no group %.100q", id)
}

// nextPTK returns a PTK Identity that has not been used, even before a restart.
func (d *Device) nextPTK(g *Group) (uint16, error) {
	key, id := "prose/ptk/"+g.Layer2ID.String(), uint16(1)
	if last := d.node.Store.Get(key); len(last) == 2 {
		id = max(binary.BigEndian.Uint16(last)+1, 1)
	}
	return id, d.node.Store.Put(key, binary.BigEndian.AppendUint16(nil, id))
}

func (d *Device) sendToGroup(g *Group, packet []byte) {
	g.own.count++
	p := pc5.PDU{
		ToGroup: true, Source: d.id, Destination: g.Layer2ID, Bearer: pc5.Traffic,
		PGKIndex: pgkIndex, KeyID: uint16(g.own.count >> 16), Sequence: uint16(g.own.count), Data: slices.Clone(packet),
	}
	if g.own.cipher == nil || p.Sequence == 0 {
		var err error
		if p.KeyID, err = d.nextPTK(g); err == nil {
			g.own.count = p.Count()
			g.own.cipher, err = groupCipher(g.PGK, d.cfg.ProSe.Ciphering, p)
		}
		if err != nil {
			g.own.cipher = nil
			d.node.Log.Warn("group packet not sent", "cause", err)
			return
		}
	}
	g.own.cipher.Apply(p.Count(), uint8(p.Bearer), 0, p.Data)
	d.Radio.Send(bus.Transmission{Channel: bus.STCH, Data: p.Encode(), Clear: shown(packet, trace.IP), Protocol: trace.IP})
}

func (d *Device) receiveFromGroup(p pc5.PDU) (err error) {
	i := slices.IndexFunc(d.Groups, func(g *Group) bool { return g.Layer2ID == p.Destination })
	if i < 0 {
		return nil
	}
	g := d.Groups[i]
	f, known := g.senders[p.Source]
	switch {
	case p.PGKIndex != pgkIndex || p.Bearer != pc5.Traffic:
		return fmt.Errorf("it has PGK index %d on channel %d", p.PGKIndex, p.Bearer)
	case p.Source == d.id || known && int32(p.Count()-f.count) <= 0:
		return errReplayed
	case !known && len(g.senders) == maxSenders:
		return fmt.Errorf("the group has %d senders already", maxSenders)
	case !known || uint16(f.count>>16) != p.KeyID:
		if f.cipher, err = groupCipher(g.PGK, d.cfg.ProSe.Ciphering, p); err != nil {
			return err
		}
	}
	f.cipher.Apply(p.Count(), uint8(p.Bearer), 0, p.Data)
	if err := plausible(p.Data, func(packet ip.Packet) bool { return packet.Destination == g.Address }); err != nil {
		return err
	}
	g.senders[p.Source] = flow{p.Count(), f.cipher}
	g.IP.Input(p.Data)
	return nil
}
