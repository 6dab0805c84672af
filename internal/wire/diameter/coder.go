package diameter

import (
	"encoding/binary"
	"errors"
	"math"
	"reflect"
	"slices"
)

const (
	vendor3GPP = 10415
	vendorETSI = 13019

	flagVendor    = 0x80
	flagMandatory = 0x40
)

// key identifies an AVP, and holds the flags that it is sent with.
type key struct {
	code, vendor uint32
	flags        byte
}

func ietf(code uint32) key { return key{code: code, flags: flagMandatory} }
func tgpp(code uint32) key { return key{code, vendor3GPP, flagVendor | flagMandatory} }

// ignorable clears the M bit.
func (k key) ignorable() key {
	k.flags &^= flagMandatory
	return k
}

func (k key) appendAVP(b, value []byte) []byte {
	length := 8 + len(value)
	if k.vendor != 0 {
		length += 4
	}
	b = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(b, k.code), uint32(k.flags)<<24|uint32(length))
	if k.vendor != 0 {
		b = binary.BigEndian.AppendUint32(b, k.vendor)
	}
	return append(append(b, value...), make([]byte, -length&3)...)
}

// avp is the coding of one AVP.
type avp[T any] struct {
	key
	write func(T) []byte
	read  func([]byte) (T, error)
}

var errLength = errors.New("wrong length")

func text[T ~string](k key) avp[T] {
	return avp[T]{k, func(s T) []byte { return []byte(s) }, func(b []byte) (T, error) { return T(b), nil }}
}

func octets(k key) avp[[]byte] {
	return avp[[]byte]{k, slices.Clone[[]byte], func(b []byte) ([]byte, error) { return slices.Clone(b), nil }}
}

// fixed is an octet string of one length.
func fixed[T ~[3]byte | ~[4]byte | ~[16]byte | ~[30]byte | ~[32]byte](k key) avp[T] {
	write := func(v T) []byte {
		b := make([]byte, len(v))
		for i := range b {
			b[i] = v[i]
		}
		return b
	}
	return avp[T]{k, write, func(b []byte) (v T, err error) {
		if len(b) != len(v) {
			return v, errLength
		}
		return T(b), nil
	}}
}

// number is an Unsigned32 or Enumerated. A larger value is sent as the largest.
func number[T ~uint8 | ~uint32 | ~uint64](k key) avp[T] {
	return convert(fixed[[4]byte](k),
		func(v T) (b [4]byte) {
			binary.BigEndian.PutUint32(b[:], uint32(min(uint64(v), math.MaxUint32)))
			return b
		},
		func(b [4]byte) (T, error) {
			n := binary.BigEndian.Uint32(b[:])
			if uint32(T(n)) != n {
				return 0, errors.New("out of range")
			}
			return T(n), nil
		})
}

// enumFromOne is an Enumerated whose Go constants are one more than the values
// on the wire, which leaves 0 to mean absent.
func enumFromOne[T ~uint32](k key) avp[T] {
	return convert(number[T](k), func(v T) T { return v - 1 }, func(v T) (T, error) { return v + 1, nil })
}

// enabled is an Enumerated in which 0 enables and 1 disables.
func enabled(k key) avp[bool] {
	return convert(number[uint32](k),
		func(on bool) uint32 {
			if on {
				return 0
			}
			return 1
		},
		func(v uint32) (bool, error) { return v == 0, nil })
}

func convert[Wire, T any](a avp[Wire], to func(T) Wire, from func(Wire) (T, error)) avp[T] {
	return avp[T]{a.key, func(v T) []byte { return a.write(to(v)) }, func(b []byte) (v T, err error) {
		wire, err := a.read(b)
		if err != nil {
			return v, err
		}
		return from(wire)
	}}
}

func grouped[T any](k key, list func(*T, *coder)) avp[T] {
	return avp[T]{k,
		func(v T) []byte {
			var c coder
			list(&v, &c)
			return c.out
		},
		func(b []byte) (v T, err error) {
			c := newDecoder(b)
			list(&v, c)
			return v, c.err
		}}
}

type rawAVP struct {
	key
	value []byte
}

// coder walks a list of AVPs, to encode it or to decode it.
type coder struct {
	decoding bool
	in       []rawAVP
	err      error
	out      []byte
}

func newDecoder(b []byte) *coder {
	c := &coder{decoding: true}
	for len(b) > 0 {
		var header [12]byte
		copy(header[:], b)
		k, start := key{code: binary.BigEndian.Uint32(header[:]), flags: header[4]}, 8
		if k.flags&flagVendor != 0 {
			k.vendor, start = binary.BigEndian.Uint32(header[8:]), 12
		}
		end := int(binary.BigEndian.Uint32(header[4:]) & 0xffffff)
		if end < start || end > len(b) {
			c.fail(InvalidAVPLength, rawAVP{key: k})
			break
		}
		c.in, b = append(c.in, rawAVP{k, b[start:end]}), b[min(len(b), (end+3)&^3):]
	}
	return c
}

func (c *coder) fail(result Result, offender rawAVP) {
	if c.err == nil {
		c.err = &Error{Result: result, AVP: offender.appendAVP(nil, offender.value)}
	}
}

func repeated[T any](c *coder, a avp[T], field *[]T) {
	if !c.decoding {
		for _, v := range *field {
			c.out = a.appendAVP(c.out, a.write(v))
		}
		return
	}
	for _, raw := range c.in {
		if raw.code != a.code || raw.vendor != a.vendor {
			continue
		}
		v, err := a.read(raw.value)
		inner, nested := errors.AsType[*Error](err)
		switch {
		case err == nil:
			*field = append(*field, v)
		case nested:
			c.fail(inner.Result, rawAVP{a.key, inner.AVP})
		case errors.Is(err, errLength):
			c.fail(InvalidAVPLength, raw)
		default:
			c.fail(InvalidAVPValue, raw)
		}
	}
}

// always is for an optional AVP whose zero value has a meaning, and is sent. It
// reports whether the AVP is there.
func always[T any](c *coder, a avp[T], field *T) bool {
	if !c.decoding {
		constant(c, a, *field)
		return true
	}
	var values []T
	if repeated(c, a, &values); len(values) > 0 {
		*field = values[0]
	}
	return len(values) > 0
}

func required[T any](c *coder, a avp[T], field *T) {
	if !always(c, a, field) {
		// Failed-AVP holds an example of what is missing (RFC 6733 clause 7.1.5).
		c.fail(MissingAVP, rawAVP{a.key, make([]byte, 4)})
	}
}

func optional[T any](c *coder, a avp[T], field *T) {
	if c.decoding || !reflect.ValueOf(field).Elem().IsZero() {
		always(c, a, field)
	}
}

// constant is for an AVP that is always sent with one value, and never read.
func constant[T any](c *coder, a avp[T], value T) {
	if !c.decoding {
		c.out = a.appendAVP(c.out, a.write(value))
	}
}
