package amrwb_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
)

// everyType returns a frame of each type with all of its bits set.
func everyType() []amrwb.Frame {
	var frames []amrwb.Frame
	for frameType, bits := range []int{132, 177, 253, 285, 317, 365, 397, 461, 477, 40} {
		data := bytes.Repeat([]byte{0xff}, (bits+7)/8)
		data[len(data)-1] <<= -bits & 7
		frames = append(frames, amrwb.Frame{Type: amrwb.FrameType(frameType), Damaged: frameType == 1, Data: data})
	}
	return append(frames, amrwb.Frame{Type: amrwb.SpeechLost}, amrwb.Frame{Type: amrwb.NoData})
}

func encode(t testing.TB, p amrwb.Payload, packing amrwb.Packing) []byte {
	t.Helper()
	b, err := p.Encode(packing)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestOctets(t *testing.T) {
	payload := amrwb.Payload{Request: 2, Frames: []amrwb.Frame{
		{Type: amrwb.ComfortNoise, Data: []byte{0x12, 0x34, 0x56, 0x78, 0x9a}},
		{Type: amrwb.NoData},
	}}
	for packing, want := range map[amrwb.Packing][]byte{
		// CMR 0010, then F FT Q: 1 1001 1 and 0 1111 1.
		amrwb.BandwidthEfficient: {0b0010_1100, 0b11_011111, 0x12, 0x34, 0x56, 0x78, 0x9a},
		amrwb.OctetAligned:       {0b0010_0000, 0b110011_00, 0b011111_00, 0x12, 0x34, 0x56, 0x78, 0x9a},
	} {
		if got := encode(t, payload, packing); !bytes.Equal(got, want) {
			t.Errorf("packing %d: got %x, want %x", packing, got, want)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	frames := everyType()
	for _, packing := range []amrwb.Packing{amrwb.BandwidthEfficient, amrwb.OctetAligned} {
		// Each count of frames puts the speech at another bit offset.
		for n := 1; n <= len(frames); n++ {
			want := amrwb.Payload{Request: amrwb.NoRequest, Frames: frames[:n]}
			got, err := amrwb.Decode(encode(t, want, packing), packing)
			if diff := cmp.Diff(want, got); err != nil || diff != "" {
				t.Errorf("packing %d, %d frames: %v\n%s", packing, n, err, diff)
			}
		}
	}
	file, err := amrwb.EncodeFile(frames)
	if err != nil {
		t.Fatal(err)
	}
	got, err := amrwb.DecodeFile(file)
	if diff := cmp.Diff(frames, got); err != nil || diff != "" {
		t.Errorf("file: %v\n%s", err, diff)
	}
}

// tshark knows the size of each frame type, and complains if a payload is not
// exactly as long as its table of contents says.
func TestTsharkAgrees(t *testing.T) {
	for packing, preference := range map[amrwb.Packing]string{
		amrwb.BandwidthEfficient: "RFC 3267 BW-efficient",
		amrwb.OctetAligned:       "RFC 3267 octet aligned",
	} {
		var packets []trace.Frame
		for _, frame := range everyType() {
			header := []byte{0x80, 99, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1}
			payload := encode(t, amrwb.Payload{Request: 7, Frames: []amrwb.Frame{frame}}, packing)
			packets = append(packets, trace.Frame{Protocol: trace.RTP, Data: append(header, payload...)})
		}
		rows := testenv.Dissect(t, packets, "-drtp.pt==99,amr", "-oamr.mode:Wideband AMR", "-oamr.encoding.version:"+preference,
			"amr.wb.cmr", "amr.wb.toc.ft", "amr.toc.q", "amr.not_enough_data_for_frames", "amr.superfluous_data", "amr.padding_bits_not0")
		for i, frame := range everyType() {
			row := rows[i]
			complaints := slices.Concat(row["amr.not_enough_data_for_frames"], row["amr.superfluous_data"], row["amr.padding_bits_not0"])
			got := fmt.Sprint(row["amr.wb.cmr"], row["amr.wb.toc.ft"], row.First("amr.toc.q") == "0", complaints)
			if want := fmt.Sprintf("[7] [%d] %t []", frame.Type, frame.Damaged); got != want {
				t.Errorf("%s: tshark reads %s, want %s", preference, got, want)
			}
		}
	}
}

func TestMalformed(t *testing.T) {
	for name, b := range map[string][]byte{
		"empty":            {},
		"no table":         {0xf0},
		"endless table":    {0xf0, 0xfc},
		"reserved type":    {0xf0, 0x54},
		"frame cut short":  {0xf0, 0x4c, 1, 2},
		"octets left over": {0xf0, 0x7c, 0},
	} {
		if p, err := amrwb.Decode(b, amrwb.OctetAligned); err == nil {
			t.Errorf("%s: decoded to %v", name, p)
		}
	}
	for _, file := range []string{"#!AMR\n", "#!AMR-WB\n\x14short"} {
		if _, err := amrwb.DecodeFile([]byte(file)); err == nil {
			t.Errorf("%q was decoded", file)
		}
	}
	_, err := amrwb.Payload{Frames: []amrwb.Frame{{Type: 2, Data: []byte{1}}}}.Encode(amrwb.OctetAligned)
	if err == nil || !strings.Contains(err.Error(), "32 octets") {
		t.Errorf("a frame of the wrong size gives %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(encode(f, amrwb.Payload{Frames: everyType()}, amrwb.BandwidthEfficient), false)
	f.Add(encode(f, amrwb.Payload{Frames: everyType()}, amrwb.OctetAligned), true)
	f.Fuzz(func(t *testing.T, b []byte, aligned bool) {
		packing := amrwb.BandwidthEfficient
		if aligned {
			packing = amrwb.OctetAligned
		}
		if p, err := amrwb.Decode(b, packing); err == nil && len(encode(t, p, packing)) != len(b) {
			t.Errorf("%x changes its length when encoded again", b)
		}
		_, _ = amrwb.DecodeFile(append([]byte("#!AMR-WB\n"), b...))
	})
}
