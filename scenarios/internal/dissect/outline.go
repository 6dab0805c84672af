package dissect

import (
	"fmt"
	"reflect"
	"strings"
)

// outline writes a decoded message of any codec as indented lines, one a
// field. Absent optional fields are left out.
func outline(message any) string {
	var b strings.Builder
	writeFields(&b, "", reflect.ValueOf(message))
	return b.String()
}

func concrete(v reflect.Value) reflect.Value {
	for (v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface) && !v.IsNil() {
		v = v.Elem()
	}
	return v
}

func writeFields(b *strings.Builder, indent string, v reflect.Value) {
	if v = concrete(v); v.Kind() != reflect.Struct {
		return
	}
	for field, value := range v.Fields() {
		switch {
		case !field.IsExported():
		case field.Anonymous && value.Kind() == reflect.Struct:
			writeFields(b, indent, value)
		default:
			writeValue(b, indent, field.Name, value)
		}
	}
}

func writeValue(b *strings.Builder, indent, name string, v reflect.Value) {
	if isNumber := v.CanInt() || v.CanUint(); !isNumber && v.IsZero() {
		return
	}
	chosen := v.Kind() == reflect.Interface
	v = concrete(v)
	isList := v.Kind() == reflect.Slice || v.Kind() == reflect.Array
	_, prints := v.Interface().(fmt.Stringer)
	switch {
	case !prints && isList && v.Type().Elem() == reflect.TypeFor[byte]():
		fmt.Fprintf(b, "%s%s: %x\n", indent, name, v)
	case !prints && isList:
		for i := range v.Len() {
			writeValue(b, indent, fmt.Sprintf("%s[%d]", name, i), v.Index(i))
		}
	case !prints && v.Kind() == reflect.Struct:
		if chosen {
			name += " (" + v.Type().Name() + ")"
		}
		fmt.Fprintf(b, "%s%s\n", indent, name)
		writeFields(b, indent+"  ", v)
	default:
		fmt.Fprintf(b, "%s%s: %v\n", indent, name, v)
	}
}
