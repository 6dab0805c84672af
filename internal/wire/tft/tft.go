// Package tft is the traffic flow template of TS 24.008 clause 10.5.6.12, which
// says what packets belong on a bearer.
//
// A [TFT] is what NAS and GTPv2-C carry: an operation on the list of filters
// that a bearer holds. [TFT.Apply] carries it out. To sort a packet, read its
// headers with [ParsePacket], complete a later fragment with [Fragments.Follow],
// and offer each bearer's filters to a [Selection].
package tft

import (
	"errors"
	"fmt"
	"slices"
)

// Operation is the TFT operation code.
type Operation uint8

// The operations of Table 10.5.162.
const (
	Ignore Operation = iota
	Create
	Delete
	AddFilters
	ReplaceFilters
	DeleteFilters
	NoOperation
)

// MaxFilters is the most filters that one operation can list.
const MaxFilters = 15

// maxLength is what fits behind the one-octet length of the NAS element.
const maxLength = 255

// The kinds of error that TS 24.301 clause 6.4.2.4 tells apart. Every error of
// [Decode] and [TFT.Apply] wraps one of them.
var (
	ErrOperationSemantics = errors.New("semantic error in the TFT operation")    // ESM cause #41
	ErrOperationSyntax    = errors.New("syntactical error in the TFT operation") // #42
	ErrFilterSemantics    = errors.New("semantic error in a packet filter")      // #44
	ErrFilterSyntax       = errors.New("syntactical error in a packet filter")   // #45
)

// TFT is one operation on a bearer's filters.
type TFT struct {
	Operation Operation
	// Filters have only their ID if the operation is DeleteFilters.
	Filters    []Filter
	Parameters []Parameter
}

// Parameter is an entry of the parameters list.
type Parameter struct {
	ID    uint8
	Value []byte
}

const parametersFollow = 0x10

// Encode returns the value of the element, without its type and length.
func (t TFT) Encode() ([]byte, error) {
	if len(t.Filters) > MaxFilters {
		return nil, fmt.Errorf("a TFT lists at most %d filters, not %d", MaxFilters, len(t.Filters))
	}
	b := []byte{byte(t.Operation)<<5 | byte(len(t.Filters))}
	for _, f := range t.Filters {
		if t.Operation == DeleteFilters {
			b = append(b, f.ID&0x0f)
			continue
		}
		contents := f.components()
		b = append(append(b, byte(f.Direction&3)<<4|f.ID&0x0f, f.Precedence, byte(len(contents))), contents...)
	}
	for _, p := range t.Parameters {
		b[0] |= parametersFollow
		b = append(append(b, p.ID, byte(len(p.Value))), p.Value...)
	}
	if len(b) > maxLength {
		return nil, fmt.Errorf("a TFT of %d octets is longer than %d", len(b), maxLength)
	}
	return b, nil
}

// Decode is the inverse of [TFT.Encode].
func Decode(b []byte) (TFT, error) {
	if len(b) == 0 || len(b) > maxLength {
		return TFT{}, fmt.Errorf("%w: length %d", ErrOperationSyntax, len(b))
	}
	t, count, rest := TFT{Operation: Operation(b[0] >> 5)}, int(b[0]&0x0f), b[1:]
	listsFilters := t.Operation != Ignore && t.Operation != Delete && t.Operation != NoOperation
	if t.Operation > NoOperation || listsFilters != (count > 0) {
		return TFT{}, fmt.Errorf("%w: operation %d with %d filters", ErrOperationSyntax, t.Operation, count)
	}
	for range count {
		switch {
		case t.Operation == DeleteFilters && len(rest) > 0:
			t.Filters, rest = append(t.Filters, Filter{ID: rest[0] & 0x0f}), rest[1:]
		case len(rest) < 3 || len(rest) < 3+int(rest[2]):
			return TFT{}, fmt.Errorf("%w: %d of %d filters are there", ErrOperationSyntax, len(t.Filters), count)
		default:
			f, end := Filter{ID: rest[0] & 0x0f, Direction: Direction(rest[0] >> 4 & 3), Precedence: rest[1]}, 3+int(rest[2])
			if err := f.readComponents(rest[3:end]); err != nil {
				return TFT{}, err
			}
			t.Filters, rest = append(t.Filters, f), rest[end:]
		}
	}
	for len(rest) > 0 {
		if b[0]&parametersFollow == 0 || len(rest) < 2 || len(rest) < 2+int(rest[1]) {
			return TFT{}, fmt.Errorf("%w: %d stray octets after the filters", ErrOperationSyntax, len(rest))
		}
		end := 2 + int(rest[1])
		t.Parameters, rest = append(t.Parameters, Parameter{ID: rest[0], Value: slices.Clone(rest[2:end])}), rest[end:]
	}
	return t, nil
}

// Apply returns a bearer's filters after the operation, and leaves held as it
// was. It is as lenient as TS 24.301 clause 6.4.3.4: a filter displaces a held
// one with its ID, and deleting an absent one is no error. The caller, who knows
// whether the bearer is a dedicated one, judges an empty result.
func (t TFT) Apply(held []Filter) ([]Filter, error) {
	switch t.Operation {
	case Ignore, NoOperation:
		return held, nil
	case Delete:
		return nil, nil
	case Create:
		held = nil
	}
	var listed [16]bool
	for _, f := range t.Filters {
		if listed[f.ID&0x0f] && t.Operation != DeleteFilters {
			return nil, fmt.Errorf("%w: two filters have ID %d", ErrFilterSyntax, f.ID)
		}
		listed[f.ID&0x0f] = true
	}
	result := slices.DeleteFunc(slices.Clone(held), func(f Filter) bool { return listed[f.ID&0x0f] })
	if t.Operation == DeleteFilters {
		return result, nil
	}
	for _, f := range t.Filters {
		if err := f.satisfiable(); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(result, func(other Filter) bool { return other.Precedence == f.Precedence }) {
			return nil, fmt.Errorf("%w: two filters have precedence %d", ErrFilterSyntax, f.Precedence)
		}
		result = append(result, f)
	}
	return result, nil
}
