package config

import (
	"encoding"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"go.yaml.in/yaml/v4"
)

// Hex is bytes written as hexadecimal digits.
type Hex []byte

// UnmarshalText implements encoding.TextUnmarshaler. It allows a 0x prefix,
// and spaces or colons between the digits.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	digits := strings.NewReplacer(" ", "", ":", "").Replace(strings.TrimPrefix(strings.ToLower(string(text)), "0x"))
	if *h, err = hex.DecodeString(digits); err != nil {
		return errors.New("want pairs of hexadecimal digits")
	}
	return nil
}

// maxNodes bounds what a file's aliases can expand to.
const maxNodes = 1 << 22

// decode stores a YAML node in v. A scalar is read from its text by the type
// of v, never by YAML's guess, so an unquoted IMSI keeps its leading zeros.
func decode(at place, n *yaml.Node, v reflect.Value) {
	r := at.report
	r.origins[at.path] = origin{r.file, n.Line}
	if r.visited++; r.visited > maxNodes {
		if len(r.problems) == 0 {
			at.failf("makes the file too large")
		}
		return
	}
	n = resolve(n)
	_, isText := v.Addr().Interface().(encoding.TextUnmarshaler)
	switch {
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		decode(at, n, v.Elem())
	case v.Kind() == reflect.Struct && !isText:
		decodeMapping(at, n, v, 0)
	case v.Kind() == reflect.Slice && !isText:
		decodeList(at, n, v)
	case n.Kind != yaml.ScalarNode:
		at.failf("wants a single value, not a list or mapping")
	case n.Value == "" && isNull(n):
		at.failf("has no value; give one or remove the key")
	default:
		if err := decodeScalar(n.Value, v); err != nil {
			at.failf("is not valid: %v", err)
		}
	}
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

func decodeMapping(at place, n *yaml.Node, v reflect.Value, merges int) {
	const maxMerges = 8
	if isNull(n) {
		return // a section whose keys are all commented out
	}
	fields := fieldsOf(v)
	if n.Kind != yaml.MappingNode || merges > maxMerges {
		at.failf("wants a mapping with the keys %s", keyList(fields))
		return
	}
	pairs := slices.Collect(slices.Chunk(n.Content, 2))
	for _, pair := range pairs {
		if pair[0].Value == "<<" {
			decodeMapping(at, resolve(pair[1]), v, merges+1)
		}
	}
	seen := map[string]bool{}
	for _, pair := range pairs {
		name := strings.ToLower(pair[0].Value)
		key := at.key(name)
		field, known := fields[name]
		if known && !seen[name] {
			decode(key, pair[1], field)
		}
		at.report.origins[key.path] = origin{at.report.file, pair[0].Line}
		switch {
		case seen[name]:
			key.failf("is given twice")
		case !known && name != "<<":
			key.failf("is not a setting; the keys here are %s", keyList(fields))
		}
		seen[name] = true
	}
}

func fieldsOf(v reflect.Value) map[string]reflect.Value {
	fields := map[string]reflect.Value{}
	for field, value := range v.Fields() {
		if name := field.Tag.Get("yaml"); name != "" {
			fields[name] = value
		}
	}
	return fields
}

func keyList(fields map[string]reflect.Value) string {
	return strings.Join(slices.Sorted(maps.Keys(fields)), ", ")
}

func decodeList(at place, n *yaml.Node, v reflect.Value) {
	if n.Kind != yaml.SequenceNode {
		at.failf("wants a list, such as [a, b]")
		return
	}
	if v.Len() > 0 {
		maps.DeleteFunc(at.report.origins, func(path string, _ origin) bool { return strings.HasPrefix(path, at.path+"[") })
	}
	v.Set(reflect.MakeSlice(v.Type(), len(n.Content), len(n.Content)))
	for i, entry := range n.Content {
		decode(at.index(i), entry, v.Index(i))
	}
}

func decodeScalar(text string, v reflect.Value) error {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return fmt.Errorf("%q has a line break or control character", text)
	}
	switch target := v.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(text))
	case *time.Duration:
		d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
		if err != nil || d < 0 {
			return fmt.Errorf("%q is not a duration with a unit, such as 2s or 500ms", text)
		}
		*target = d
		return nil
	}
	switch v.Kind() {
	case reflect.String:
		v.SetString(text)
		return nil
	case reflect.Bool:
		return decodeSwitch(text, v)
	}
	return decodeNumber(text, v)
}

func decodeSwitch(text string, v reflect.Value) error {
	switch strings.ToLower(text) {
	case "true", "on", "yes":
		v.SetBool(true)
	case "false", "off", "no":
		v.SetBool(false)
	default:
		return fmt.Errorf("%q is not true or false", text)
	}
	return nil
}

// decodeNumber reads decimal, or hexadecimal after 0x. A leading zero does not mean octal.
func decodeNumber(text string, v reflect.Value) error {
	digits, base := strings.ReplaceAll(strings.ToLower(text), "_", ""), 10
	if rest, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = rest, 16
	}
	n, err := strconv.ParseInt(digits, base, 64)
	switch {
	case err != nil:
		return fmt.Errorf("%q is not a whole number", text)
	case v.CanInt() && !v.OverflowInt(n):
		v.SetInt(n)
	case v.CanUint() && n >= 0 && !v.OverflowUint(uint64(n)):
		v.SetUint(uint64(n))
	default:
		return fmt.Errorf("%s is out of range", text)
	}
	return nil
}
