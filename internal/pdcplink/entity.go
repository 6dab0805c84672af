// Package pdcplink is the PDCP entity of TS 36.323, for both ends of a radio
// bearer. It numbers what it sends, recovers the COUNT of what it receives,
// and applies integrity protection and ciphering.
//
// An entity does no I/O: it turns SDUs into PDUs and back. A signalling bearer
// expects PDUs in order, and tolerates the loss of fewer in a row than there are
// sequence numbers. A data bearer has a window of half that many each way, since
// no RLC below it puts PDUs in order. Each direction is secured apart, because the security mode
// procedure starts them at different messages (TS 36.331 clause 5.3.4).
package pdcplink

import (
	"crypto/subtle"
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
)

// ErrIntegrity means that a PDU's MAC-I is wrong.
var ErrIntegrity = errors.New("PDCP integrity check failed")

// Protection is what secures one direction of a bearer. A nil part is off.
type Protection struct {
	Integrity *epscrypto.Integrity
	Cipher    *epscrypto.Cipher
}

// Keys is an AS security context.
type Keys struct {
	Signalling Protection
	Data       Protection
}

// DeriveKeys binds the algorithms of a SecurityModeCommand to their keys.
func DeriveKeys(kenb epscrypto.KeNB, eea epscrypto.EEA, eia epscrypto.EIA) (Keys, error) {
	var (
		k   Keys
		err error
	)
	if k.Signalling.Integrity, err = kenb.RRCIntegrity(eia); err != nil {
		return Keys{}, err
	}
	if k.Signalling.Cipher, err = kenb.RRCCipher(eea); err != nil {
		return Keys{}, err
	}
	k.Data.Cipher, err = kenb.UserPlaneCipher(eea)
	return k, err
}

// Entity is one end of one radio bearer.
type Entity struct {
	// Sending and Receiving apply from the next PDU on.
	Sending, Receiving Protection

	format    pdcp.Format
	bearer    uint8
	direction epscrypto.Direction // of what is sent
	nextSent  uint32
	nextHeard uint32
	lastHeard []byte // the last signalling PDU, deciphered
}

// New returns the entity of the SRB or DRB with identity id, at the end that
// sends in the given direction. It starts with protection p both ways.
func New(format pdcp.Format, id uint8, sends epscrypto.Direction, p Protection) *Entity {
	return &Entity{Sending: p, Receiving: p, format: format, bearer: id - 1, direction: sends}
}

// Send returns the PDU that carries sdu.
func (e *Entity) Send(sdu []byte) ([]byte, error) {
	if len(sdu) > pdcp.MaxSDU {
		return nil, fmt.Errorf("PDCP SDU of %d octets is longer than %d", len(sdu), pdcp.MaxSDU)
	}
	count := e.nextSent
	e.nextSent++
	pdu := make([]byte, 0, e.format.HeaderLen()+len(sdu)+pdcp.MACLen)
	pdu = append(e.format.AppendHeader(pdu, count), sdu...)
	if e.format == pdcp.Signalling {
		var mac [pdcp.MACLen]byte // zero until security starts
		if e.Sending.Integrity != nil {
			mac = e.Sending.Integrity.MAC(count, e.bearer, e.direction, pdu)
		}
		pdu = append(pdu, mac[:]...)
	}
	if e.Sending.Cipher != nil {
		e.Sending.Cipher.Apply(count, e.bearer, e.direction, pdu[e.format.HeaderLen():])
	}
	return pdu, nil
}

// Receive deciphers pdu in place and returns the SDU in it. A PDU that is
// refused leaves the entity as it was.
func (e *Entity) Receive(pdu []byte) ([]byte, error) {
	sn, body, err := e.format.Decode(pdu)
	if err != nil {
		return nil, err
	}
	count, late := e.count(uint32(sn))
	if e.Receiving.Cipher != nil {
		e.Receiving.Cipher.Apply(count, e.bearer, e.direction.Reverse(), body)
	}
	if e.format == pdcp.Signalling {
		if e.Receiving.Integrity != nil && !e.intact(e.Receiving.Integrity, count, pdu) {
			return nil, ErrIntegrity
		}
		e.lastHeard, body = pdu, body[:len(body)-pdcp.MACLen]
	}
	if !late {
		e.nextHeard = count + 1
	}
	return body, nil
}

// count returns the first COUNT, from the expected one on, that ends in sn. A
// replayed signalling PDU so gets the next hyper frame number, and fails its check.
// Data has no such check, so there a PDU within the Reordering_Window of clause 7.2
// is taken to be late, and is delivered as IP would deliver it.
func (e *Entity) count(sn uint32) (count uint32, late bool) {
	numbers := uint32(1) << e.format
	behind := uint32(e.format.SN(e.nextHeard - sn))
	if e.format != pdcp.Signalling && behind > 0 && behind <= min(numbers/2, e.nextHeard) {
		return e.nextHeard - behind, true
	}
	return e.nextHeard + uint32(e.format.SN(sn-e.nextHeard)), false
}

// VerifyLast checks the signalling PDU last received. It is for the messages
// of the security mode procedure, which have to be read before the receiver
// can know that they are protected, or how.
func (e *Entity) VerifyLast(integrity *epscrypto.Integrity) error {
	if e.lastHeard == nil || !e.intact(integrity, e.nextHeard-1, e.lastHeard) {
		return ErrIntegrity
	}
	return nil
}

func (e *Entity) intact(integrity *epscrypto.Integrity, count uint32, pdu []byte) bool {
	end := len(pdu) - pdcp.MACLen
	want := integrity.MAC(count, e.bearer, e.direction.Reverse(), pdu[:end])
	return subtle.ConstantTimeCompare(want[:], pdu[end:]) == 1
}

// Reestablish changes the keys at a handover (TS 36.323 clause 5.2). Only a
// bearer in acknowledged mode counts on from where it was.
func (e *Entity) Reestablish(p Protection, acknowledged bool) {
	if e.Sending, e.Receiving = p, p; !acknowledged {
		e.SetCounts(0, 0)
	}
}

// Counts returns the COUNT of the next PDU in each direction.
func (e *Entity) Counts() (sent, heard uint32) { return e.nextSent, e.nextHeard }

// SetCounts carries on from another entity's [Entity.Counts].
func (e *Entity) SetCounts(sent, heard uint32) { e.nextSent, e.nextHeard = sent, heard }
