// Package pdcp codes the data PDUs of the Packet Data Convergence Protocol
// (TS 36.323 clause 6.2).
//
// A PDU is a sequence number and a body. The body is what ciphering covers:
// an IP packet on a data radio bearer, and an RRC message followed by its
// MAC-I on a signalling radio bearer. The PDU does not say which format it
// has; RRC configures that for each bearer.
package pdcp

import (
	"errors"
	"fmt"
)

// Format is a PDU's layout. Its value is the sequence number's length in bits.
type Format uint8

// The formats of clauses 6.2.2, 6.2.4 and 6.2.3.
const (
	Signalling Format = 5
	ShortSN    Format = 7
	LongSN     Format = 12
)

const (
	// MACLen is the length of the MAC-I that ends a signalling PDU.
	MACLen = 4
	// MaxSDU is the most that a PDU may carry (clause 4.3.1).
	MaxSDU = 8188

	dataBit = 0x80
)

// ErrControlPDU is returned for a status report or header compression feedback.
var ErrControlPDU = errors.New("PDCP control PDU")

// HeaderLen returns the number of octets before the body.
func (f Format) HeaderLen() int {
	if f == LongSN {
		return 2
	}
	return 1
}

// SN returns the part of a COUNT that is sent.
func (f Format) SN(count uint32) uint16 { return uint16(count & (1<<f - 1)) }

// AppendHeader appends the header of the data PDU with that COUNT.
func (f Format) AppendHeader(b []byte, count uint32) []byte {
	sn := f.SN(count)
	switch f {
	case Signalling:
		return append(b, byte(sn))
	case ShortSN:
		return append(b, dataBit|byte(sn))
	}
	return append(b, dataBit|byte(sn>>8), byte(sn))
}

// Decode splits a data PDU. The body points into pdu.
func (f Format) Decode(pdu []byte) (sn uint16, body []byte, err error) {
	least := f.HeaderLen()
	if f == Signalling {
		least += MACLen
	}
	if len(pdu) < least {
		return 0, nil, fmt.Errorf("PDCP PDU of %d octets is shorter than %d", len(pdu), least)
	}
	if f != Signalling && pdu[0]&dataBit == 0 {
		return 0, nil, ErrControlPDU
	}
	header := uint32(pdu[0])
	if f == LongSN {
		header = header<<8 | uint32(pdu[1])
	}
	return f.SN(header), pdu[f.HeaderLen():], nil
}
