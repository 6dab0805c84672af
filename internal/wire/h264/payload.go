package h264

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// Mode is the packetization-mode of RFC 6184 clause 6.
type Mode uint8

// The modes that keep the order of decoding.
const (
	SingleUnit     Mode = 0 // one whole unit in each packet
	NonInterleaved Mode = 1 // also aggregates and fragments
)

const (
	fuStart, fuEnd = 0x80, 0x40
	fuHeaderSize   = 2
	forbiddenBit   = 0x80
	importanceMask = 0x60
	// maxUnit bounds what fragments can add up to: over twice a raw picture of level 1.2.
	maxUnit = 1 << 19
)

// Payloads returns the RTP payloads of a picture's units. In [NonInterleaved]
// mode none exceeds size: small units are aggregated as STAP-A and large ones
// are cut into FU-A.
func (m Mode) Payloads(units []Unit, size int) [][]byte {
	var payloads [][]byte
	for len(units) > 0 {
		n := 1
		switch together := fitting(units, size); {
		case m == NonInterleaved && together > 1:
			n, payloads = together, append(payloads, aggregate(units[:together]))
		case m == NonInterleaved && len(units[0]) > max(size, fuHeaderSize):
			payloads = append(payloads, fragment(units[0], size)...)
		default:
			payloads = append(payloads, units[0])
		}
		units = units[n:]
	}
	return payloads
}

// fitting returns how many of the first units a STAP-A of that size holds.
func fitting(units []Unit, size int) int {
	total := 1
	for n, unit := range units {
		if total += 2 + len(unit); total > size {
			return n
		}
	}
	return len(units)
}

func aggregate(units []Unit) []byte {
	payload := []byte{0}
	var forbidden, importance byte
	for _, unit := range units {
		forbidden, importance = forbidden|unit[0]&forbiddenBit, max(importance, unit[0]&importanceMask)
		payload = append(binary.BigEndian.AppendUint16(payload, uint16(len(unit))), unit...)
	}
	payload[0] = forbidden | importance | byte(stapA)
	return payload
}

func fragment(unit Unit, size int) [][]byte {
	var payloads [][]byte
	for part := range slices.Chunk(unit[1:], max(size-fuHeaderSize, 1)) {
		payloads = append(payloads, append([]byte{unit[0]&^typeMask | byte(fuA), unit[0] & typeMask}, part...))
	}
	payloads[0][1] |= fuStart
	payloads[len(payloads)-1][1] |= fuEnd
	return payloads
}

// Assembler turns the payloads of one RTP stream back into units. Its zero
// value is ready.
type Assembler struct {
	partial Unit
	next    uint16
}

// Add takes the payload with an RTP sequence number, and returns the units that
// it completes. A unit that has lost a fragment is dropped, which is no error.
func (a *Assembler) Add(sequence uint16, payload []byte) ([]Unit, error) {
	partial := a.partial
	if sequence != a.next {
		partial = nil
	}
	a.partial, a.next = nil, sequence+1
	if len(payload) == 0 {
		return nil, errors.New("h264: the payload is empty")
	}
	switch t := Unit(payload).Type(); {
	case t >= Slice && t <= lastSingle:
		return []Unit{slices.Clone(payload)}, nil
	case t == stapA:
		return disaggregate(payload[1:])
	case t != fuA:
		return nil, fmt.Errorf("h264: packet type %d is not of mode 0 or 1", t)
	case len(payload) < fuHeaderSize:
		return nil, errors.New("h264: an FU-A has no FU header")
	case payload[1]&fuStart != 0:
		partial = Unit{payload[0]&^typeMask | payload[1]&typeMask}
	case partial == nil:
		return nil, nil
	}
	switch partial = append(partial, payload[fuHeaderSize:]...); {
	case len(partial) > maxUnit:
		return nil, fmt.Errorf("h264: a unit exceeds %d octets", maxUnit)
	case payload[1]&fuEnd != 0:
		return []Unit{partial}, nil
	}
	a.partial = partial
	return nil, nil
}

func disaggregate(b []byte) ([]Unit, error) {
	var units []Unit
	for len(b) > 2 {
		end := 2 + int(binary.BigEndian.Uint16(b))
		if end == 2 || end > len(b) {
			break
		}
		units, b = append(units, slices.Clone(b[2:end])), b[end:]
	}
	if len(b) > 0 || units == nil {
		return nil, errors.New("h264: the sizes in a STAP-A do not add up")
	}
	return units, nil
}
