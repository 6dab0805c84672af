// Package octets codes messages made of the octet-aligned elements of TS 24.007
// clause 11. A message's layout is written once, as calls on a [Coder], and
// serves both directions.
package octets

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// Coder reads or writes one message. After its first error it does nothing.
type Coder struct {
	data    []byte
	writing bool
	err     error
}

// Encode returns what layout writes.
func Encode(layout func(*Coder)) ([]byte, error) {
	c := &Coder{writing: true}
	if layout(c); c.err != nil {
		return nil, c.err
	}
	return c.data, nil
}

// Decode has layout read data. Octets after the last known element are ignored.
func Decode(data []byte, layout func(*Coder)) error {
	c := &Coder{data: data}
	layout(c)
	return c.err
}

// Unread returns how many octets a reading has yet to take.
func (c *Coder) Unread() int { return len(c.data) }

// Fail records an error, unless there is one.
func (c *Coder) Fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// Fixed codes exactly n octets.
func (c *Coder) Fixed(value *[]byte, n int) {
	switch {
	case c.err != nil:
	case c.writing && len(*value) != n:
		c.err = fmt.Errorf("an element has %d octets, want %d", len(*value), n)
	case c.writing:
		c.data = append(c.data, *value...)
	case len(c.data) < n:
		c.err = errors.New("the message is cut short")
	default:
		*value, c.data = bytes.Clone(c.data[:n]), c.data[n:]
	}
}

// Uint codes a big-endian number in size octets, of which there are at most 7.
func Uint[T ~uint8 | ~uint16 | ~uint32 | ~uint64](c *Coder, value *T, size int) {
	n, b := uint64(*value), make([]byte, size)
	if n>>(8*size) != 0 {
		c.Fail(fmt.Errorf("%d does not fit %d octets", n, size))
	}
	for i := range b {
		b[size-1-i] = byte(n >> (8 * i))
	}
	if c.Fixed(&b, size); !c.writing {
		n = 0
		for _, octet := range b {
			n = n<<8 | uint64(octet)
		}
		*value = T(n)
	}
}

// Sized codes a value after its length, which takes lengthSize octets.
func Sized[T ~string | ~[]byte](c *Coder, value *T, lengthSize int) {
	b, n := []byte(*value), uint64(len(*value))
	Uint(c, &n, lengthSize)
	if c.Fixed(&b, int(n)); !c.writing {
		*value = T(b)
	}
}

// Option is an optional element.
type Option struct {
	// IEIs are all accepted. The first is sent.
	IEIs    []byte
	Present bool
	// Code codes what follows the IEI.
	Code func()
}

// Options writes the present elements in order, or reads them in any order. It
// stops reading at an unknown IEI, whose length cannot be known.
func (c *Coder) Options(options ...Option) {
	if c.writing {
		for _, o := range options {
			if o.Present {
				c.data = append(c.data, o.IEIs[0])
				o.Code()
			}
		}
		return
	}
	for c.err == nil && len(c.data) > 0 {
		i := slices.IndexFunc(options, func(o Option) bool { return slices.Contains(o.IEIs, c.data[0]) })
		if i < 0 {
			return
		}
		c.data = c.data[1:]
		options[i].Code()
	}
}

// Flag is an element of format T.
func (c *Coder) Flag(set *bool, ieis ...byte) Option {
	return Option{ieis, *set, func() { *set = true }}
}

// TV is an element of n octets, absent if nil.
func (c *Coder) TV(value *[]byte, n int, ieis ...byte) Option {
	return Option{ieis, *value != nil, func() { c.Fixed(value, n) }}
}

// TLV is an element with a length of lengthSize octets, absent if empty.
func TLV[T ~string | ~[]byte](c *Coder, value *T, lengthSize int, ieis ...byte) Option {
	return Option{ieis, len(*value) > 0, func() { Sized(c, value, lengthSize) }}
}

// Number is an element that holds a number of size octets, absent if nil.
func Number[T ~uint8 | ~uint16 | ~uint32](c *Coder, value **T, size int, ieis ...byte) Option {
	return Option{ieis, *value != nil, func() {
		if !c.writing {
			*value = new(T)
		}
		Uint(c, *value, size)
	}}
}

// Repeated is an element with a length of lengthSize octets that may come many times.
func Repeated(c *Coder, values *[][]byte, lengthSize int, iei byte) (options []Option) {
	if !c.writing {
		return []Option{{IEIs: []byte{iei}, Code: func() {
			*values = append(*values, nil)
			Sized(c, &(*values)[len(*values)-1], lengthSize)
		}}}
	}
	for _, value := range *values {
		options = append(options, Option{[]byte{iei}, true, func() { Sized(c, &value, lengthSize) }})
	}
	return options
}
