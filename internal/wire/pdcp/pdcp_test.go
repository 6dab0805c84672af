package pdcp

import (
	"bytes"
	"errors"
	"testing"
)

func TestDataPDUs(t *testing.T) {
	const count = 0x12345abc
	body := []byte{1, 2, 3, 4, 5}
	for _, tc := range []struct {
		format Format
		header []byte
		sn     uint16
	}{
		{Signalling, []byte{0x1c}, 0x1c},    // R R R, 5 bits
		{ShortSN, []byte{0xbc}, 0x3c},       // D/C, 7 bits
		{LongSN, []byte{0x8a, 0xbc}, 0xabc}, // D/C, R R R, 12 bits
	} {
		header := tc.format.AppendHeader(nil, count)
		if !bytes.Equal(header, tc.header) {
			t.Errorf("%d-bit header is %x, want %x", tc.format, header, tc.header)
		}
		sn, got, err := tc.format.Decode(append(header, body...))
		if err != nil || sn != tc.sn || !bytes.Equal(got, body) {
			t.Errorf("%d-bit PDU gave %#x, %x, %v", tc.format, sn, got, err)
		}
	}
}

func TestOtherPDUs(t *testing.T) {
	if _, _, err := LongSN.Decode([]byte{0x00, 0x07}); !errors.Is(err, ErrControlPDU) {
		t.Errorf("a status report gave %v", err)
	}
	if _, _, err := Signalling.Decode([]byte{0, 1, 2, 3}); err == nil {
		t.Error("a PDU too short for its MAC-I was accepted")
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte{0x80, 1, 2, 3, 4, 5})
	f.Fuzz(func(t *testing.T, pdu []byte) {
		for _, format := range []Format{Signalling, ShortSN, LongSN} {
			if sn, _, err := format.Decode(pdu); err == nil && sn >= 1<<format {
				t.Fatalf("%d-bit sequence number %d", format, sn)
			}
		}
	})
}
