// Package ranpdu is what M2AP and M3AP have in common: the PDU, the container
// of information elements in it, and the elements that both code alike.
//
// A message is a struct with a table of its IEs, which drives both directions.
package ranpdu

import (
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// Role is the part that a message plays in its procedure.
type Role uint8

// The alternatives of the PDU.
const (
	Initiating Role = iota
	Successful
	Unsuccessful
)

// Criticality tells a receiver what to do with something it does not know.
type Criticality uint8

// The criticalities that these protocols use.
const (
	Reject Criticality = iota
	Ignore
)

// Kind is what the PDU's header says about a message, and the message's name.
type Kind struct {
	Procedure   uint8
	Role        Role
	Criticality Criticality
	Name        string
}

// Message is a pointer to a message struct.
type Message interface {
	Kind() Kind
	// IEs returns the message's table.
	IEs(Coder) []IE
}

// Coder is a pass over one PDU.
type Coder struct{ *per.Codec }

// Encode returns the PDU that carries m.
func Encode(m Message) ([]byte, error) {
	k := m.Kind()
	b, err := per.Encode(per.Aligned, func(codec *per.Codec) {
		c := Coder{codec}
		c.header(&k)
		c.body(m)
	})
	if err != nil {
		return nil, fmt.Errorf("encode %s: %w", k.Name, err)
	}
	return b, nil
}

// Decode reads a PDU into the one of the empty messages that is of its kind.
func Decode(pdu []byte, empty ...Message) (Message, error) {
	var m Message
	err := per.Decode(per.Aligned, pdu, func(codec *per.Codec) {
		c := Coder{codec}
		var k Kind
		c.header(&k)
		i := slices.IndexFunc(empty, func(m Message) bool { return m.Kind().Procedure == k.Procedure && m.Kind().Role == k.Role })
		if i < 0 {
			c.Failf("message %d of procedure %d is not supported", k.Role, k.Procedure)
			return
		}
		m = empty[i]
		c.body(m)
	})
	if err != nil {
		return nil, fmt.Errorf("undecodable PDU: %w", err)
	}
	return m, nil
}

func (c Coder) header(k *Kind) {
	per.ExtEnum(c.Codec, &k.Role, 3) // a CHOICE index is coded the same way
	per.Int(c.Codec, &k.Procedure, 0, 255)
	per.Enum(c.Codec, &k.Criticality, 3)
}

func (c Coder) body(m Message) {
	c.Open(func() {
		c.Extensible(func() { c.Container(m.IEs(c)...) })
	})
}

// IE is one row of a table.
type IE struct {
	id          uint16
	criticality Criticality
	optional    bool
	visit       func()
}

// Mandatory is the row of an IE that has to be there.
func Mandatory[T any](id uint16, crit Criticality, v *T, visit func(*T)) IE {
	return IE{id: id, criticality: crit, visit: func() { visit(v) }}
}

// Optional marks an IE that is always sent, but may be missing when received.
func (ie IE) Optional() IE {
	ie.optional = true
	return ie
}

// Container visits a ProtocolIE-Container.
func (c Coder) Container(table ...IE) { c.container(0, table) }

func (c Coder) container(atLeast int, table []IE) {
	if !c.Decoding() {
		per.List(c.Codec, &table, atLeast, 65535, func(ie *IE) { c.field([]IE{*ie}) })
		return
	}
	var seen []uint16
	per.List(c.Codec, &seen, atLeast, 65535, func(id *uint16) { *id = c.field(table) })
	for _, ie := range table {
		if !ie.optional && !slices.Contains(seen, ie.id) {
			c.Failf("IE %d is missing", ie.id)
		}
	}
}

// field writes the one IE of table, or reads any of them, and returns its identity.
func (c Coder) field(table []IE) uint16 {
	var ie IE
	if !c.Decoding() {
		ie = table[0]
	}
	per.Int(c.Codec, &ie.id, 0, 65535)
	per.Enum(c.Codec, &ie.criticality, 3)
	c.Open(func() {
		if i := slices.IndexFunc(table, func(row IE) bool { return row.id == ie.id }); i >= 0 {
			table[i].visit()
		} else if ie.criticality == Reject {
			c.Failf("IE %d is not known, and may not be ignored", ie.id)
		}
	})
	return ie.id
}

// ListOf describes a list whose items are each a ProtocolIE-Single-Container.
func ListOf[T any](c Coder, id uint16, lo, hi int, item func(*T)) func(*[]T) {
	return func(list *[]T) {
		per.List(c.Codec, list, lo, hi, func(v *T) {
			if got := c.field([]IE{Mandatory(id, Reject, v, item)}); got != id {
				c.Failf("IE %d is in a list of IE %d", got, id)
			}
		})
	}
}

// Sequence visits the usual shape of an IE: an extensible SEQUENCE whose last
// component is an optional iE-Extensions.
func (c Coder) Sequence(components func()) {
	c.Extensible(func() { c.Components(components) })
}

// Components visits what follows a SEQUENCE's own presence bits: the bit of
// iE-Extensions, the components, and those extensions.
func (c Coder) Components(components func()) {
	hasExtensions := c.Present(false)
	components()
	if hasExtensions {
		c.container(1, nil)
	}
}
