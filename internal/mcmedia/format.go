package mcmedia

import (
	"fmt"

	"github.com/pion/rtp"

	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
)

// DefaultPayloadType is AMR-WB's in the offers of TS 36.579-1 Table 5.5.3.1.2-1.
const DefaultPayloadType = 99

// Format is how two parties have agreed to put AMR-WB into RTP.
type Format struct {
	PayloadType uint8
	Packing     amrwb.Packing
}

// Packet is an RTP packet of speech, apart from its format.
type Packet struct {
	SSRC      uint32
	Sequence  uint16
	Timestamp uint32
	// Marker is set on the first packet of a talk burst.
	Marker bool
	Frames []amrwb.Frame
}

// Encode returns p as an RTP packet.
func (f Format) Encode(p Packet) ([]byte, error) {
	payload, err := amrwb.Payload{Request: amrwb.NoRequest, Frames: p.Frames}.Encode(f.Packing)
	if err != nil {
		return nil, err
	}
	header := rtp.Header{
		Version: 2, Marker: p.Marker, PayloadType: f.PayloadType,
		SequenceNumber: p.Sequence, Timestamp: p.Timestamp, SSRC: p.SSRC,
	}
	return rtp.Packet{Header: header, Payload: payload}.Marshal()
}

// Decode parses an RTP packet in this format.
func (f Format) Decode(b []byte) (Packet, error) {
	var p rtp.Packet
	if err := p.Unmarshal(b); err != nil {
		return Packet{}, err
	}
	if p.Version != 2 || p.PayloadType != f.PayloadType {
		return Packet{}, fmt.Errorf("RTP version %d with payload type %d, want 2 with %d", p.Version, p.PayloadType, f.PayloadType)
	}
	payload, err := amrwb.Decode(p.Payload, f.Packing)
	if err != nil {
		return Packet{}, err
	}
	return Packet{p.SSRC, p.SequenceNumber, p.Timestamp, p.Marker, payload.Frames}, nil
}
