package config

import (
	"encoding"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// checker is a struct with rules that its tags cannot express.
type checker interface {
	check(at place)
}

// validate holds v against its "want" tag, then its parts against theirs. A
// struct's own check runs only if its parts are sound.
func validate(at place, v reflect.Value, want string) {
	_, isText := v.Addr().Interface().(encoding.TextUnmarshaler)
	switch {
	case want == "set" && (v.IsZero() || v.Kind() == reflect.Slice && v.Len() == 0):
		at.failf("is missing or empty")
	case v.Kind() == reflect.Pointer:
		if !v.IsNil() {
			validate(at, v.Elem(), want)
		}
	case v.Kind() == reflect.Slice && !isText:
		for i := range v.Len() {
			validate(at.index(i), v.Index(i), want)
		}
	case v.Kind() == reflect.Struct && !isText:
		before := len(at.report.problems)
		for field, value := range v.Fields() {
			if name := field.Tag.Get("yaml"); name != "" {
				validate(at.key(name), value, field.Tag.Get("want"))
			}
		}
		if c, ok := v.Addr().Interface().(checker); ok && len(at.report.problems) == before {
			c.check(at)
		}
	case want != "" && want != "set":
		if problem := breach(v, want); problem != "" {
			at.failf("%s", problem)
		}
	}
}

const hostSyntax = `[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?(\.[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?)*`

var (
	hostPattern = regexp.MustCompile(`^` + hostSyntax + `$`)
	uriPattern  = regexp.MustCompile(`^sip:([\w.+~-]+@)?` + hostSyntax + `$`)
)

// breach says how a scalar misses its "want" tag, or returns "".
func breach(v reflect.Value, want string) string {
	if lengths, ok := strings.CutSuffix(want, " octets"); ok {
		allowed := strings.Split(lengths, "|")
		if slices.Contains(allowed, strconv.Itoa(v.Len())) {
			return ""
		}
		return fmt.Sprintf("has %d octets, want %s, as two hexadecimal digits each", v.Len(), allowed[len(allowed)-1])
	}
	if low, high, ok := strings.Cut(want, ".."); ok {
		if inRange(v, low, high) {
			return ""
		}
		return fmt.Sprintf("is %v, want %s to %s", v, low, high)
	}
	want, optional := strings.CutPrefix(want, "|")
	text := fmt.Sprint(v)
	words := strings.Split(want, "|")
	i := slices.IndexFunc(words, func(word string) bool { return strings.EqualFold(word, text) })
	fits, expected := i >= 0, strings.Join(words, " or ")
	if fits && len(words) > 1 && v.Kind() == reflect.String {
		v.SetString(words[i]) // in the letter case that the code compares with
	}
	switch want {
	case "uri":
		fits, expected = uriPattern.MatchString(text), "a SIP URI such as sip:name@example.test"
	case "host":
		fits, expected = hostPattern.MatchString(text) && len(text) <= 100, "a name of letters, digits, hyphens and dots"
	}
	switch {
	case fits || optional && v.IsZero():
		return ""
	case text == "":
		return "is missing; want " + expected
	}
	return fmt.Sprintf("is %q, want %s", text, expected)
}

func inRange(v reflect.Value, low, high string) bool {
	bound := func(text string) int64 {
		if d, err := time.ParseDuration(text); err == nil {
			return int64(d)
		}
		n, _ := strconv.ParseInt(text, 10, 64)
		return n
	}
	n := v.Convert(reflect.TypeFor[int64]()).Int()
	return n >= bound(low) && n <= bound(high)
}
