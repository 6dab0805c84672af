package e2e

import (
	"reflect"
	"regexp"
	"strings"
)

// ofOneCall matches the types that last no longer than a call or an attachment.
var ofOneCall = regexp.MustCompile(`(?i)^(\w*bearer|dialog|session|call|leg|borrowed|preEstablished|arbiter|terminal|association)$`)

// census counts, by type, the objects of [ofOneCall] to which the nodes still point.
// It needs no help from them, so a table that someone adds is counted too.
type census struct {
	seen   map[object]bool
	counts map[string]int
}

type object struct {
	reflect.Type
	address uintptr
}

func (n *network) census() map[string]int {
	c := census{map[object]bool{}, map[string]int{}}
	c.walk(reflect.ValueOf([]any{n.ENB, n.EPC, n.IMS, n.Server}))
	return c.counts
}

func (c census) walk(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		t := v.Type().Elem()
		_, path, own := strings.Cut(t.PkgPath(), "mcxemu/mcxemu/")
		// The bus leads to the UEs, and the rest hold no state of a node.
		foreign := !own || path == "internal/bus" || path == "internal/config" || strings.HasPrefix(path, "internal/wire/")
		if o := (object{t, v.Pointer()}); !v.IsNil() && !foreign && !c.seen[o] {
			if c.seen[o] = true; ofOneCall.MatchString(t.Name()) {
				c.counts[t.String()]++
			}
			c.walk(v.Elem())
		}
	case reflect.Interface:
		c.walk(v.Elem())
	case reflect.Struct:
		for i := range v.NumField() {
			c.walk(v.Field(i))
		}
	case reflect.Slice, reflect.Array:
		for i := 0; i < v.Len() && v.Type().Elem().Kind() != reflect.Uint8; i++ {
			c.walk(v.Index(i))
		}
	case reflect.Map:
		for entry := v.MapRange(); entry.Next(); {
			c.walk(entry.Key())
			c.walk(entry.Value())
		}
	}
}
