package gtpv2

import (
	"encoding/binary"
	"errors"
	"reflect"
)

// element is the coding of one type of information element (clause 8).
type element[T any] struct {
	kind uint8
	// shortest is the least length that read may be given. Octets beyond those
	// it knows belong to a later release and are ignored.
	shortest int
	write    func(T) []byte
	read     func([]byte) (T, error)
}

type rawElement struct {
	kind, instance uint8
	value          []byte
}

// coder walks a message's list of elements, to encode it or to decode it.
type coder struct {
	decoding bool
	in       []rawElement
	err      error
	out      []byte
}

func decodeElements(b []byte, list func(*coder)) error {
	c := coder{decoding: true}
	for len(b) > 0 {
		if len(b) < 4 || len(b) < 4+int(binary.BigEndian.Uint16(b[1:])) {
			return &Error{Cause: InvalidLength, Element: b[0]}
		}
		end := 4 + int(binary.BigEndian.Uint16(b[1:]))
		c.in, b = append(c.in, rawElement{kind: b[0], instance: b[3] & 0x0f, value: b[4:end]}), b[end:]
	}
	list(&c)
	return c.err
}

func (c *coder) put(kind, instance uint8, value []byte) {
	c.out = append(append(binary.BigEndian.AppendUint16(append(c.out, kind), uint16(len(value))), instance), value...)
}

func (c *coder) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// readAll returns the good values of an element, and the fault of the last bad one.
func readAll[T any](c *coder, e element[T], instance uint8) (values []T, err error) {
	for _, raw := range c.in {
		if raw.kind != e.kind || raw.instance != instance {
			continue
		}
		if len(raw.value) < e.shortest {
			err = &Error{Cause: InvalidLength, Element: e.kind, Instance: instance}
		} else if v, readErr := e.read(raw.value); readErr != nil {
			err = asError(readErr, e.kind, instance)
		} else {
			values = append(values, v)
		}
	}
	return values, err
}

// asError keeps the fault of an element inside a grouped one.
func asError(err error, kind, instance uint8) *Error {
	if inner, ok := errors.AsType[*Error](err); ok {
		return inner
	}
	return &Error{Cause: MandatoryIEIncorrect, Element: kind, Instance: instance}
}

func mandatory[T any](c *coder, e element[T], instance uint8, field *T) {
	values := []T{*field}
	oneOrMore(c, e, instance, &values)
	if c.decoding && len(values) > 0 {
		*field = values[0]
	}
}

// optional treats a malformed element as absent (clause 7.7.8).
func optional[T any](c *coder, e element[T], instance uint8, field *T) {
	if c.decoding {
		if values, _ := readAll(c, e, instance); len(values) > 0 {
			*field = values[0]
		}
	} else if !reflect.ValueOf(field).Elem().IsZero() {
		c.put(e.kind, instance, e.write(*field))
	}
}

func repeated[T any](c *coder, e element[T], instance uint8, field *[]T) {
	if c.decoding {
		var err error
		*field, err = readAll(c, e, instance)
		c.fail(err)
		return
	}
	for _, v := range *field {
		c.put(e.kind, instance, e.write(v))
	}
}

func oneOrMore[T any](c *coder, e element[T], instance uint8, field *[]T) {
	repeated(c, e, instance, field)
	if c.decoding && len(*field) == 0 {
		c.fail(&Error{Cause: MandatoryIEMissing, Element: e.kind, Instance: instance})
	}
}

// always is for an optional element whose zero value has a meaning, and is sent.
func always[T any](c *coder, e element[T], instance uint8, field *T) {
	if c.decoding {
		optional(c, e, instance, field)
	} else {
		mandatory(c, e, instance, field)
	}
}
