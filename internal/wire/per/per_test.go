package per

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// bothWays checks a value against its two encodings. A one bit goes first, so
// that padding shows.
func bothWays[T any](t *testing.T, name string, value T, aligned, unaligned string, describe func(*Codec, *T)) {
	t.Helper()
	for variant, text := range map[Variant]string{Aligned: aligned, Unaligned: unaligned} {
		want := unhex(t, text)
		got, err := Encode(variant, func(c *Codec) { c.Present(true); describe(c, &value) })
		if err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s, aligned %v: encoded %x, %v; want %x", name, variant, got, err, want)
		}
		var back T
		err = Decode(variant, want, func(c *Codec) { c.Present(false); describe(c, &back) })
		if diff := cmp.Diff(value, back); err != nil || diff != "" {
			t.Errorf("%s, aligned %v: decoded with %v:\n%s", name, variant, err, diff)
		}
	}
}

func inRange(lo, hi int64) func(*Codec, *int64) {
	return func(c *Codec, v *int64) { Int(c, v, lo, hi) }
}

func TestNumbers(t *testing.T) {
	bothWays(t, "one value takes no bits", 7, "80", "80", inRange(7, 7))
	bothWays(t, "bit field", -60, "94", "94", inRange(-70, -22))
	bothWays(t, "255 values are still a bit field", 254, "ff00", "ff00", inRange(0, 254))
	bothWays(t, "one octet", 255, "80ff", "ff80", inRange(0, 255))
	bothWays(t, "two octets", 256, "800100", "c000", inRange(0, 256))
	bothWays(t, "counted octets", 0x1234, "a01234", "8000091a00", inRange(0, 1<<32-1))
	extensible := func(c *Codec, v *int) { ExtInt(c, v, 0, 15) }
	bothWays(t, "in the root", 5, "94", "94", extensible)
	bothWays(t, "above the root", 128, "c0020080", "c0802000", extensible)
	bothWays(t, "below the root", -1, "c001ff", "c07fc0", extensible)
	enum := func(c *Codec, v *int) { ExtEnum(c, v, 5) }
	bothWays(t, "root value", 4, "a0", "a0", enum)
	bothWays(t, "second addition", 6, "c080", "c080", enum)
	bothWays(t, "65th addition", 69, "e00140", "e02800", enum)
}

func TestStrings(t *testing.T) {
	bothWays(t, "16 bits", 0xffff, "ffff80", "ffff80", func(c *Codec, v *int) { Bits(c, v, 16) })
	bothWays(t, "20 bits", 0xfffff, "80fffff0", "fffff8", func(c *Codec, v *int) { Bits(c, v, 20) })
	bothWays(t, "3 octets", [3]byte{2, 4, 6}, "80020406", "81020300", func(c *Codec, v *[3]byte) { c.FixedOctets(v[:]) })
	bothWays(t, "any size", []byte{2, 4}, "80020204", "81010200", (*Codec).Octets)
	bothWays(t, "empty", nil, "8000", "8000", (*Codec).Octets)
	bothWays(t, "3..8 octets", []byte{1, 2, 3, 4}, "9001020304", "9010203040", func(c *Codec, v *[]byte) { c.SizedOctets(v, 3, 8) })
	bothWays(t, "1..160 bits", []byte{0xff}, "8380ff", "83ff80", func(c *Codec, v *[]byte) { c.SizedBits(v, 1, 160) })
}

func TestStructures(t *testing.T) {
	bothWays(t, "list", []bool{true, false, true}, "d4", "d4", func(c *Codec, v *[]bool) { List(c, v, 1, 4, c.Bool) })
	bothWays(t, "open type", true, "800180", "80c000", func(c *Codec, v *bool) { c.Open(func() { c.Bool(v) }) })
	bothWays(t, "empty open type", 0, "800100", "808000", func(c *Codec, _ *int) { c.Open(func() {}) })
	bothWays(t, "optional", new(3), "b8", "b8", func(c *Codec, v **int) {
		c.Extensible(func() {
			if Optional(c, v) {
				Int(c, *v, 0, 3)
			}
		})
	})
}

func TestLongValuesAreFragmented(t *testing.T) {
	type part struct {
		length string
		octets int
	}
	for size, parts := range map[int][]part{
		127:    {{"7f", 127}},
		128:    {{"8080", 128}},
		16383:  {{"bfff", 16383}},
		16384:  {{"c1", 16384}, {"00", 0}},
		100000: {{"c4", 65536}, {"c2", 32768}, {"86a0", 1696}},
	} {
		value := make([]byte, size)
		for i := range value {
			value[i] = byte(i % 251)
		}
		var want []byte
		rest := value
		for _, p := range parts {
			want, rest = append(append(want, unhex(t, p.length)...), rest[:p.octets]...), rest[p.octets:]
		}
		if got, err := Encode(Aligned, func(c *Codec) { c.Octets(&value) }); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%d octets: encoded as %d octets, %v", size, len(got), err)
		}
		var back []byte
		if err := Decode(Aligned, want, func(c *Codec) { c.Octets(&back) }); err != nil || !bytes.Equal(back, value) {
			t.Errorf("%d octets: decoded %d, %v", size, len(back), err)
		}
	}
}

func TestUnknownAdditionsAreSkipped(t *testing.T) {
	// Extended, root value 5, three slots of which two are filled, then 0x2a.
	input := unhex(t, "d054 01aa 02bbcc 2a")
	var root, after int
	err := Decode(Aligned, input, func(c *Codec) {
		c.Extensible(func() { Int(c, &root, 0, 7) })
		Int(c, &after, 0, 255)
	})
	if err != nil || root != 5 || after != 0x2a {
		t.Errorf("got %d and %#x, %v; want 5 and 0x2a", root, after, err)
	}
}

func TestBadValuesAreNotEncoded(t *testing.T) {
	for name, describe := range map[string]func(*Codec){
		"number": func(c *Codec) { Int(c, new(8), 0, 7) },
		"bits":   func(c *Codec) { Bits(c, new(256), 8) },
		"list":   func(c *Codec) { List(c, new([]bool), 1, 4, c.Bool) },
		"size":   func(c *Codec) { c.SizedOctets(new([]byte{1}), 3, 8) },
	} {
		if b, err := Encode(Aligned, describe); err == nil {
			t.Errorf("a bad %s was encoded as %x", name, b)
		}
	}
}

func TestBadEncodingsAreRefused(t *testing.T) {
	octets := func(c *Codec) { c.Octets(new([]byte)) }
	for _, tc := range []struct {
		input, want string
		describe    func(*Codec)
	}{
		{"e0", "outside 0..4", func(c *Codec) { Int(c, new(int), 0, 4) }},
		{"c5", "fragment of 5", octets},
		{"80020100", "too large", func(c *Codec) { ExtInt(c, new(uint8), 0, 15) }},
		{"80", "measConfig is not supported", func(c *Codec) { c.Absent("measConfig") }},
		{"0200", "not whole octets", func(c *Codec) { c.SizedBits(new([]byte), 1, 160) }},
	} {
		if err := Decode(Aligned, unhex(t, tc.input), tc.describe); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%s: got %v, want %q", tc.input, err, tc.want)
		}
	}
	if err := Decode(Aligned, unhex(t, "05aabb"), octets); !errors.Is(err, ErrTruncated) {
		t.Errorf("a false length gave %v", err)
	}
}
