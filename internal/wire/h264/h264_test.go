package h264

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"
)

func units(text string) (all []Unit) {
	for word := range strings.FieldsSeq(text) {
		b, _ := hex.DecodeString(word)
		all = append(all, b)
	}
	return all
}

func TestPayloadsBothWays(t *testing.T) {
	for name, c := range map[string]struct {
		mode           Mode
		size           int
		units, payload string
	}{
		"mode 0 never cuts or joins":      {SingleUnit, 4, "6701 6802 650102030405", "6701 6802 650102030405"},
		"STAP-A has the highest NRI":      {NonInterleaved, 9, "2701 6802 4103", "780002270100026802 4103"},
		"FU-A has start, middle and end":  {NonInterleaved, 4, "650102030405", "7c850102 7c050304 7c4505"},
		"a unit that just fits is single": {NonInterleaved, 4, "65010203", "65010203"},
	} {
		var got []Unit
		var a Assembler
		want := units(c.payload)
		payloads := c.mode.Payloads(units(c.units), c.size)
		for i, payload := range payloads {
			if len(payloads) != len(want) || !bytes.Equal(payload, want[i]) {
				t.Fatalf("%s: got %x, want %s", name, payloads, c.payload)
			}
			more, err := a.Add(uint16(65534+i), payload)
			if err != nil {
				t.Fatal(name, err)
			}
			got = append(got, more...)
		}
		if !reflect.DeepEqual(got, units(c.units)) {
			t.Errorf("%s: assembled %x", name, got)
		}
	}
}

func TestUnitWithALostFragmentIsDropped(t *testing.T) {
	var a Assembler
	var got []Unit
	for i, payload := range units("7c850102 7c050304 7c4505 4107") {
		if i != 1 {
			more, _ := a.Add(uint16(i), payload)
			got = append(got, more...)
		}
	}
	if !reflect.DeepEqual(got, units("4107")) {
		t.Errorf("got %x", got)
	}
}

func TestBadPayloads(t *testing.T) {
	for _, payload := range append(units("00 78 780000 78000541 7800014100 7c 7d8501 79"), nil) {
		if got, err := new(Assembler).Add(0, payload); err == nil {
			t.Errorf("%x gave %x", payload, got)
		}
	}
	var a Assembler
	_, err := a.Add(0, []byte{0x7c, 0x85})
	for i := uint16(1); err == nil; i++ {
		if _, err = a.Add(i, append([]byte{0x7c, 0x05}, make([]byte, 1<<15)...)); i > 100 {
			t.Fatal("fragments add up without bound")
		}
	}
}

func TestByteStream(t *testing.T) {
	stream := units("ff000000016701000001680200000165880000016511000000014188000001")[0]
	want := []Picture{units("6701 6802 6588 6511"), units("4188")}
	if got := Pictures(Split(Join(Split(stream)))); !reflect.DeepEqual(got, want) {
		t.Errorf("got %x", got)
	}
}

func FuzzAssembler(f *testing.F) {
	f.Add([]byte("\x7c\x85\x01"), []byte("\x7c\x45\x02"))
	f.Add([]byte("\x78\x00\x01\x67"), []byte("\x00\x00\x01\x65"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var a Assembler
		for i, payload := range [][]byte{first, second} {
			got, _ := a.Add(uint16(i), payload)
			for _, unit := range append(got, Split(payload)...) {
				if len(unit) == 0 {
					t.Fatal("an empty unit")
				}
			}
		}
	})
}
