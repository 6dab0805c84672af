package nas

import (
	"errors"
	"fmt"
	"slices"
)

var (
	errNotNAS      = errors.New("no EMM or ESM header")
	errProtected   = errors.New("still under a security header")
	errUnknownType = errors.New("no such message is implemented")
	errTooShort    = errors.New("value is too short")
	errMissing     = errors.New("has no value")
)

// value ties the value part of an information element to a field of a message.
type value struct {
	// get returns the octets, or nil if the field is not set.
	get func() ([]byte, error)
	// set leaves the field alone if it fails.
	set func([]byte) error
}

// format is the way an element gives its length (TS 24.007 clause 11.2.1.1).
type format uint8

const (
	fixed     format = iota // V and TV: the table gives it
	halfOctet               // TV of type 1: the value shares the octet of the IEI
	oneOctet                // LV and TLV
	twoOctets               // LV-E and TLV-E
)

// element is a row of a message's table.
type element struct {
	name   string
	iei    byte // zero in a mandatory element
	format format
	size   int // of the value, if the format is fixed
	value
}

// The constructors bear the names of the formats in the tables.

func v(name string, size int, val value) element { return element{name, 0, fixed, size, val} }
func lv(name string, val value) element          { return element{name, 0, oneOctet, 0, val} }
func lve(name string, val value) element         { return element{name, 0, twoOctets, 0, val} }

func tv(iei byte, name string, size int, val value) element {
	return element{name, iei, fixed, size, val}
}
func tv1(iei byte, name string, val value) element  { return element{name, iei, halfOctet, 0, val} }
func tlv(iei byte, name string, val value) element  { return element{name, iei, oneOctet, 0, val} }
func tlve(iei byte, name string, val value) element { return element{name, iei, twoOctets, 0, val} }

// skip lists a TV element that nothing here uses. Unlike the other formats,
// its length cannot be told from its IEI.
func skip(iei byte, name string, size int) element { return tv(iei, name, size, value{}) }

// layout is a message's table: the mandatory elements, then the optional ones.
type layout []element

func (l layout) encode(b []byte) ([]byte, error) {
	for _, e := range l {
		var err error
		if b, err = e.encode(b); err != nil {
			return nil, fmt.Errorf("%s: %w", e.name, err)
		}
	}
	return b, nil
}

func (e element) encode(b []byte) ([]byte, error) {
	if e.get == nil {
		return b, nil
	}
	val, err := e.get()
	switch {
	case err != nil:
		return nil, err
	case val == nil && e.iei == 0:
		return nil, errMissing
	case val == nil:
		return b, nil
	case e.format == halfOctet:
		return append(b, e.iei|val[0]&0xf), nil
	case e.iei != 0:
		b = append(b, e.iei)
	}
	switch n := len(val); {
	case e.format == oneOctet && n <= 0xff:
		b = append(b, byte(n))
	case e.format == twoOctets && n <= 0xffff:
		b = append(b, byte(n>>8), byte(n))
	case e.format != fixed || n != e.size:
		return nil, fmt.Errorf("a value of %d octets does not fit", n)
	}
	return append(b, val...), nil
}

func (l layout) decode(b []byte) error {
	for ; len(l) > 0 && l[0].iei == 0; l = l[1:] {
		val, rest, whole := l[0].cut(b)
		if !whole {
			return fmt.Errorf("%s runs past the end of the message", l[0].name)
		}
		if err := l[0].set(val); err != nil {
			return fmt.Errorf("%s: %w", l[0].name, err)
		}
		b = rest
	}
	return l.decodeOptional(b)
}

func (l layout) decodeOptional(b []byte) error {
	var seen [256]bool
	for len(b) > 0 {
		e := l.find(b[0])
		if e.name == "" && b[0] < 0x10 {
			return fmt.Errorf("unknown element %#02x is marked comprehension required", b[0])
		}
		if e.format != halfOctet {
			b = b[1:]
		}
		val, rest, whole := e.cut(b)
		if !whole {
			break
		}
		if e.set != nil && !seen[e.iei] {
			_ = e.set(val) // Clause 7.7.1: a damaged optional element is absent.
		}
		seen[e.iei], b = true, rest
	}
	return nil
}

// find returns the element that starts with first. An unknown one has no
// name, and the format that TS 24.007 clause 11.2.4 gives its IEI.
func (l layout) find(first byte) element {
	unknown := element{iei: first, format: oneOctet}
	switch {
	case first >= 0x80:
		unknown = element{iei: first & 0xf0, format: halfOctet}
	case first >= 0x70:
		unknown.format = twoOctets
	}
	if i := slices.IndexFunc(l, func(e element) bool { return e.iei == unknown.iei }); i >= 0 {
		return l[i]
	}
	return unknown
}

// cut splits b, which starts at the length of e, after the value of e.
func (e element) cut(b []byte) (val, rest []byte, whole bool) {
	start, n := 0, e.size
	switch {
	case e.format == halfOctet:
		return []byte{b[0] & 0xf}, b[1:], true
	case e.format == oneOctet && len(b) >= 1:
		start, n = 1, int(b[0])
	case e.format == twoOctets && len(b) >= 2:
		start, n = 2, int(b[0])<<8|int(b[1])
	case e.format != fixed:
		return nil, nil, false
	}
	end := start + n
	if end > len(b) {
		return nil, nil, false
	}
	return b[start:end:end], b[end:], true
}

// coding is how values of one type are written. Its parse is given at least
// least octets.
type coding[T any] struct {
	least int
	write func(T) ([]byte, error)
	parse func([]byte) (T, error)
}

func (c coding[T]) read(b []byte, store func(T)) error {
	if len(b) < c.least {
		return errTooShort
	}
	x, err := c.parse(b)
	if err == nil {
		store(x)
	}
	return err
}

// of ties the coding to a field whose type decides, in write, when it is absent.
func (c coding[T]) of(field *T) value {
	return value{
		get: func() ([]byte, error) { return c.write(*field) },
		set: func(b []byte) error { return c.read(b, func(x T) { *field = x }) },
	}
}

// optional ties the coding to a field that is nil when the element is absent.
func (c coding[T]) optional(field **T) value {
	return value{
		get: func() ([]byte, error) {
			if *field == nil {
				return nil, nil
			}
			return c.write(**field)
		},
		set: func(b []byte) error { return c.read(b, func(x T) { *field = &x }) },
	}
}

// octets is a value that is kept as it is, of at least least octets.
func octets[T ~[]byte](field *T, least int) value {
	return coding[T]{
		least: least,
		write: func(x T) ([]byte, error) { return x, nil },
		parse: func(b []byte) (T, error) { return b, nil },
	}.of(field)
}

// array is a value of exactly the length of field, a slice of an array.
func array(field []byte) value {
	return value{
		get: func() ([]byte, error) { return field, nil },
		set: func(b []byte) error {
			if len(b) != len(field) {
				return fmt.Errorf("value has %d octets, not %d", len(b), len(field))
			}
			copy(field, b)
			return nil
		},
	}
}

// bitField is a part of an octet.
type bitField struct {
	get func() byte
	set func(byte)
}

// bits is a number of width bits, the lowest of them shift bits up.
func bits[T ~uint8](field *T, shift, width int) bitField {
	mask := byte(1<<width - 1)
	return bitField{
		get: func() byte { return byte(*field) & mask << shift },
		set: func(b byte) { *field = T(b >> shift & mask) },
	}
}

// flag is the bit that is shift bits up.
func flag(field *bool, shift int) bitField {
	return bitField{
		get: func() byte {
			if *field {
				return 1 << shift
			}
			return 0
		},
		set: func(b byte) { *field = b>>shift&1 != 0 },
	}
}

// packed is an octet of fields. Its other bits are spare.
func packed(fields ...bitField) value {
	return value{
		get: func() ([]byte, error) {
			var b byte
			for _, f := range fields {
				b |= f.get()
			}
			return []byte{b}, nil
		},
		set: func(b []byte) error {
			if len(b) == 0 {
				return errTooShort
			}
			for _, f := range fields {
				f.set(b[0])
			}
			return nil
		},
	}
}

// number is a whole octet.
func number[T ~uint8](field *T) value { return packed(bits(field, 0, 8)) }

// nonzero makes an optional one-octet value absent when it is zero.
func nonzero(val value) value {
	return value{set: val.set, get: func() ([]byte, error) {
		b, err := val.get()
		if err != nil || b[0] == 0 {
			return nil, err
		}
		return b, nil
	}}
}
