// Package h264 carries H.264 video: as the byte stream of H.264 annex B, which
// files hold, and as the RTP payloads of RFC 6184 in modes 0 and 1. It neither
// encodes nor decodes pictures.
package h264

import "bytes"

// ClockRate is that of the RTP timestamp.
const ClockRate = 90000

// Unit is a NAL unit, from its header octet on. It is never empty.
type Unit []byte

// UnitType is the low five bits of a unit's header.
type UnitType uint8

// The types of H.264 Table 7-1 and RFC 6184 Table 1 that matter here.
const (
	Slice    UnitType = 1
	IDRSlice UnitType = 5
	SPS      UnitType = 7
	PPS      UnitType = 8

	lastSingle UnitType = 23
	stapA      UnitType = 24
	fuA        UnitType = 28

	typeMask = 0x1f
)

// Type returns the unit's type.
func (u Unit) Type() UnitType { return UnitType(u[0] & typeMask) }

func (u Unit) isSlice() bool { return u.Type() >= Slice && u.Type() <= IDRSlice }

// Picture is an access unit: the units that share an RTP timestamp.
type Picture []Unit

const startCode = "\x00\x00\x01"

// Split returns the units of a byte stream. They share memory with it.
func Split(stream []byte) []Unit {
	var units []Unit
	for _, unit := range bytes.Split(stream, []byte(startCode))[1:] {
		if unit = bytes.TrimRight(unit, "\x00"); len(unit) > 0 {
			units = append(units, unit)
		}
	}
	return units
}

// Join returns units as a byte stream.
func Join(units []Unit) []byte {
	var stream []byte
	for _, unit := range units {
		stream = append(append(append(stream, 0), startCode...), unit...)
	}
	return stream
}

// Pictures groups units whose slices are in raster order. After a slice, a
// picture begins with any other unit or with the slice of macroblock 0.
func Pictures(units []Unit) []Picture {
	var pictures []Picture
	for i, unit := range units {
		const firstMacroblock = 0x80 // first_mb_in_slice of 0, in Exp-Golomb
		if i == 0 || units[i-1].isSlice() && (!unit.isSlice() || len(unit) > 1 && unit[1]&firstMacroblock != 0) {
			pictures = append(pictures, nil)
		}
		last := &pictures[len(pictures)-1]
		*last = append(*last, unit)
	}
	return pictures
}
