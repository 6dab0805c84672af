// Package amrwb carries AMR-WB speech frames as RFC 4867 lays them out: in RTP
// payloads, bandwidth-efficient or octet-aligned, and in ".awb" files. It does
// not code speech.
//
// One channel is supported, without interleaving, CRCs or robust sorting: the
// profile of TS 26.179 and TS 26.114.
package amrwb

import (
	"bytes"
	"errors"
	"fmt"
	"time"
)

const (
	// ClockRate is the rate of RTP timestamps, in Hz.
	ClockRate = 16000
	// FrameDuration is how much speech one frame holds.
	FrameDuration = 20 * time.Millisecond
	// FrameTicks is FrameDuration in units of the RTP timestamp.
	FrameTicks = 320
)

// FrameType is the codec mode of a frame, 0 (6.60 kbit/s) to 8 (23.85 kbit/s),
// or one of the constants.
type FrameType uint8

// The frames that hold no speech.
const (
	ComfortNoise FrameType = 9
	SpeechLost   FrameType = 14
	NoData       FrameType = 15
)

// bits returns the size of a frame (TS 26.201 Table 2).
func (t FrameType) bits() (int, error) {
	sizes := [...]int{132, 177, 253, 285, 317, 365, 397, 461, 477, 40}
	switch {
	case int(t) < len(sizes):
		return sizes[t], nil
	case t == SpeechLost || t == NoData:
		return 0, nil
	}
	return 0, fmt.Errorf("amrwb: frame type %d is reserved", t)
}

// Frame is 20 ms of coded speech.
type Frame struct {
	Type    FrameType
	Damaged bool // the Q bit is clear
	// Data holds the frame's bits, filled with zeros to whole octets.
	Data []byte
}

// Equal reports whether two frames are the same.
func (f Frame) Equal(g Frame) bool {
	return f.Type == g.Type && f.Damaged == g.Damaged && bytes.Equal(f.Data, g.Data)
}

// entry returns FT and Q, the five bits that describe a frame in a table of
// contents and in a file.
func (f Frame) entry() byte {
	if f.Damaged {
		return byte(f.Type) << 1
	}
	return byte(f.Type)<<1 | 1
}

func frameOf(entry byte) Frame {
	return Frame{Type: FrameType(entry >> 1 & 0x0f), Damaged: entry&1 == 0}
}

// size returns the number of bits in Data, having checked it against Type.
func (f Frame) size() (int, error) {
	n, err := f.Type.bits()
	if err == nil && len(f.Data) != (n+7)/8 {
		err = fmt.Errorf("amrwb: a frame of type %d has %d octets, not %d", f.Type, (n+7)/8, len(f.Data))
	}
	return n, err
}

const magic = "#!AMR-WB\n"

// EncodeFile returns the frames in the storage format of RFC 4867 clause 5.
func EncodeFile(frames []Frame) ([]byte, error) {
	b := []byte(magic)
	for _, f := range frames {
		if _, err := f.size(); err != nil {
			return nil, err
		}
		b = append(append(b, f.entry()<<2), f.Data...)
	}
	return b, nil
}

// DecodeFile returns the frames of a file in the storage format.
func DecodeFile(b []byte) ([]Frame, error) {
	b, ok := bytes.CutPrefix(b, []byte(magic))
	if !ok {
		return nil, errors.New("amrwb: the file does not begin with #!AMR-WB")
	}
	var frames []Frame
	for r := (bitReader{data: b}); r.left() > 0; r.align() {
		f := frameOf(r.read(8) >> 2)
		if err := r.readFrame(&f); err != nil {
			return nil, err
		}
		frames = append(frames, f)
	}
	return frames, nil
}
