package amrwb

import "errors"

// Packing is one of the two payload formats. SDP chooses with "octet-align".
type Packing uint8

// The formats of RFC 4867 clauses 4.3 and 4.4.
const (
	BandwidthEfficient Packing = iota
	OctetAligned
)

// NoRequest is the codec mode request that asks for nothing.
const NoRequest FrameType = 15

// Payload is the content of one RTP packet.
type Payload struct {
	// Request is the mode in which the sender wants to receive, or [NoRequest].
	Request FrameType
	Frames  []Frame
}

// follows is the F bit of a table-of-contents entry.
const follows = 0x20

// Encode returns the RTP payload.
func (p Payload) Encode(packing Packing) ([]byte, error) {
	if len(p.Frames) == 0 {
		return nil, errors.New("amrwb: a payload needs a frame")
	}
	var w bitWriter
	endField := func() {
		if packing == OctetAligned {
			w.align()
		}
	}
	w.write(byte(p.Request), 4)
	endField()
	for i, f := range p.Frames {
		entry := f.entry()
		if i < len(p.Frames)-1 {
			entry |= follows
		}
		w.write(entry, 6)
		endField()
	}
	for _, f := range p.Frames {
		n, err := f.size()
		if err != nil {
			return nil, err
		}
		for i, octet := range f.Data {
			width := min(8, n-8*i)
			w.write(octet>>(8-width), width)
		}
		endField()
	}
	return w.data, nil
}

// Decode parses an RTP payload. As RFC 4867 clause 4.5.1 asks, it refuses one
// whose length disagrees with its table of contents.
func Decode(b []byte, packing Packing) (Payload, error) {
	r := bitReader{data: b}
	endField := func() {
		if packing == OctetAligned {
			r.align()
		}
	}
	if r.left() < 4 {
		return Payload{}, errors.New("amrwb: the payload is empty")
	}
	p := Payload{Request: FrameType(r.read(4))}
	endField()
	for more := true; more; endField() {
		if r.left() < 6 {
			return Payload{}, errors.New("amrwb: the table of contents is cut short")
		}
		entry := r.read(6)
		p.Frames = append(p.Frames, frameOf(entry))
		more = entry&follows != 0
	}
	for i := range p.Frames {
		if err := r.readFrame(&p.Frames[i]); err != nil {
			return Payload{}, err
		}
		endField()
	}
	if r.left() >= 8 {
		return Payload{}, errors.New("amrwb: the payload is longer than its table of contents says")
	}
	return p, nil
}

type bitWriter struct {
	data []byte
	free int // unused bits in the last octet
}

// write appends the low n bits of v, for n up to 8.
func (w *bitWriter) write(v byte, n int) {
	v &= 0xff >> (8 - n)
	if n > w.free {
		n -= w.free
		if w.free > 0 {
			w.data[len(w.data)-1] |= v >> n
		}
		w.data, w.free = append(w.data, 0), 8
	}
	w.free -= n
	w.data[len(w.data)-1] |= v << w.free
}

func (w *bitWriter) align() { w.free = 0 }

type bitReader struct {
	data []byte
	at   int // in bits
}

func (r *bitReader) left() int { return 8*len(r.data) - r.at }
func (r *bitReader) align()    { r.at = (r.at + 7) &^ 7 }

// read returns the next n bits, for n up to 8 and up to what is left.
func (r *bitReader) read(n int) byte {
	i := r.at / 8
	window := uint16(r.data[i]) << 8
	if i+1 < len(r.data) {
		window |= uint16(r.data[i+1])
	}
	v := window << (r.at % 8) >> (16 - n)
	r.at += n
	return byte(v)
}

// readFrame fills in the data of a frame whose type is known.
func (r *bitReader) readFrame(f *Frame) error {
	n, err := f.Type.bits()
	if err != nil || n == 0 {
		return err
	}
	if r.left() < n {
		return errors.New("amrwb: a frame is cut short")
	}
	f.Data = make([]byte, (n+7)/8)
	for i := range f.Data {
		width := min(8, n-8*i)
		f.Data[i] = r.read(width) << (8 - width)
	}
	return nil
}
