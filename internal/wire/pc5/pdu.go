// Package pc5 is the codec of the ProSe direct interface: sidelink PDUs
// (TS 36.323 clause 6.2.10), the signalling of one-to-one links, and group member
// discovery (both TS 24.334 clause 11).
//
// docs/off-network.md says which codings are not confirmed against other equipment.
package pc5

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Layer2ID is the 24-bit address of a UE or a group.
type Layer2ID uint32

func (id Layer2ID) String() string { return fmt.Sprintf("L2:%06x", uint32(id)) }

// Bytes returns the ID's three octets.
func (id Layer2ID) Bytes() []byte { return []byte{byte(id >> 16), byte(id >> 8), byte(id)} }

// Bearer is a sidelink logical channel.
type Bearer uint8

// The channels. All but Traffic carry PC5 signalling.
const (
	Traffic      Bearer = 1
	Unprotected  Bearer = 28
	SecurityMode Bearer = 29
	Protected    Bearer = 30
)

// The versions of the SL-SCH header, and the SDU types of PDCP.
const (
	versionGroup   = 0x10
	versionUnicast = 0x20
	sduIP          = 0
	sduSignalling  = 2

	macHeaderSize  = 8
	pdcpHeaderSize = 5
)

// PDU is a sidelink PDCP PDU behind what MAC would tell its receiver: the
// header's version, both addresses in full, and the logical channel.
type PDU struct {
	ToGroup             bool
	Source, Destination Layer2ID
	Bearer              Bearer

	PGKIndex uint8 // five bits
	// KeyID is the PTK Identity or the KD-sess ID, and 0 without ciphering.
	KeyID    uint16
	Sequence uint16
	Data     []byte
}

// Count is the COUNT input of ciphering and integrity.
func (p PDU) Count() uint32 { return uint32(p.KeyID)<<16 | uint32(p.Sequence) }

func (p PDU) sduType() byte {
	if p.Bearer >= Unprotected {
		return sduSignalling
	}
	return sduIP
}

// Header returns the PDCP header, which integrity protection covers.
func (p PDU) Header() []byte {
	return binary.BigEndian.AppendUint32([]byte{p.sduType()<<5 | p.PGKIndex&0x1f}, p.Count())
}

// Encode returns the PDU's octets.
func (p PDU) Encode() []byte {
	b := append(make([]byte, 0, macHeaderSize+pdcpHeaderSize+len(p.Data)), versionUnicast)
	if p.ToGroup {
		b[0] = versionGroup
	}
	b = append(append(b, p.Source.Bytes()...), p.Destination.Bytes()...)
	return append(append(append(b, byte(p.Bearer)), p.Header()...), p.Data...)
}

// DecodePDU parses b. The data shares b's memory.
func DecodePDU(b []byte) (PDU, error) {
	if len(b) < macHeaderSize+pdcpHeaderSize {
		return PDU{}, errors.New("pc5: the PDU is shorter than its headers")
	}
	p := PDU{
		ToGroup: b[0] == versionGroup, Bearer: Bearer(b[7]),
		Source: Layer2ID(binary.BigEndian.Uint32(b) & 0xffffff), Destination: Layer2ID(binary.BigEndian.Uint32(b[4:]) >> 8),
		PGKIndex: b[8] & 0x1f, KeyID: binary.BigEndian.Uint16(b[9:]), Sequence: binary.BigEndian.Uint16(b[11:]), Data: b[13:],
	}
	if !p.ToGroup && b[0] != versionUnicast || p.Bearer == 0 || p.Bearer > Protected || b[8]>>5 != p.sduType() {
		return PDU{}, fmt.Errorf("pc5: version %#x with SDU type %d on channel %d", b[0], b[8]>>5, p.Bearer)
	}
	return p, nil
}
