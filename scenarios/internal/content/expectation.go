package content

import (
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// expectation is an entry of the Value/remark column. Its texts may hold terms
// in braces; see [scene.expand].
type expectation struct {
	// text is what a finding says was wanted.
	text string
	// verbatim is set if text has no terms.
	verbatim bool
	// values are handed to test with their terms replaced.
	values []string
	// test is nil if every value will do.
	test func(s *scene, got string, values []string) bool
	// optional lets the element be missing, and forbidden requires that.
	optional, forbidden bool
}

// judge reports whether e meets x, and if not what would.
func (x expectation) judge(s *scene, e *element) (want string, met bool) {
	switch {
	case e == nil:
		met = x.optional || x.forbidden
	case e.fault == "" && !x.forbidden:
		met = x.accepts(s, e.value)
	}
	if met {
		return "", true
	}
	if want = x.text; !x.verbatim {
		want, _ = s.expand(x.text)
	}
	if x.optional {
		want += ", if present"
	}
	return want, false
}

func (x expectation) accepts(s *scene, got string) bool {
	values := make([]string, len(x.values))
	for i, template := range x.values {
		var known bool
		if values[i], known = s.expand(template); !known {
			return false
		}
	}
	return x.test == nil || x.test(s, got, values)
}

var (
	present  = anything("present")
	absent   = expectation{text: "not present", forbidden: true}
	empty    = satisfies("an empty string", func(_ *scene, got string) bool { return got == "" })
	anyValue = matches("any value", `(?s).+`)
	number   = matches("a number", `[0-9]+`)
	nonZero  = between(1, 1<<32-1)
	port     = between(1, 65535)
	branch   = matches("a value starting with z9hG4bK", `z9hG4bK.+`)
	uuidURN  = matches("a UUID URN", `(?i)urn:uuid:[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)

	domainName  = regexp.MustCompile(`(?i)^([a-z0-9-]+\.)+[a-z][a-z0-9-]*\.?$`)
	addressOfUE = expectation{
		text: "{UE address} or a domain name", values: []string{"{UE address}"},
		test: func(_ *scene, got string, want []string) bool {
			return sameAddress(got, want[0]) || domainName.MatchString(got)
		},
	}
)

// anything accepts any element that is present and has no fault.
func anything(text string) expectation { return expectation{text: text} }

// ifPresent makes x optional.
func ifPresent(x expectation) expectation {
	x.optional = true
	return x
}

func satisfies(text string, test func(s *scene, got string) bool) expectation {
	return expectation{text: text, test: func(s *scene, got string, _ []string) bool { return test(s, got) }}
}

// compared accepts a value that is equal to one of several.
func compared(equal func(got, want string) bool, values ...string) expectation {
	return expectation{
		text: strings.Join(values, " or "), values: values,
		test: func(_ *scene, got string, values []string) bool {
			return slices.ContainsFunc(values, func(want string) bool { return equal(got, want) })
		},
	}
}

// is accepts one of the values, letter for letter.
func is(values ...string) expectation {
	return compared(func(got, want string) bool { return got == want }, values...)
}

// literally accepts a text from the configuration, in which braces are no terms.
func literally(text string) expectation {
	x := satisfies(text, func(_ *scene, got string) bool { return got == strings.TrimSpace(text) })
	x.verbatim = true
	return x
}

// isToken accepts one of the values in upper or lower case.
func isToken(values ...string) expectation { return compared(strings.EqualFold, values...) }

// isValue accepts a value of an XML document, or another way in which its
// schema type can write the same number or duration.
func isValue(value string) expectation {
	return compared(func(got, want string) bool { return canonicalValue(got) == canonicalValue(want) }, value)
}

func canonicalValue(text string) string {
	if n, err := strconv.ParseUint(text, 10, 64); err == nil {
		return decimal(n)
	}
	if clock, ok := strings.CutPrefix(text, "PT"); ok {
		if d, err := time.ParseDuration(strings.ToLower(clock)); err == nil {
			return "PT" + d.String()
		}
	}
	return text
}

// isAddress accepts any spelling of an IP address.
func isAddress(value string) expectation { return compared(sameAddress, value) }

func sameAddress(a, b string) bool {
	x, errX := netip.ParseAddr(a)
	y, errY := netip.ParseAddr(b)
	return errX == nil && errY == nil && x == y
}

// differsFrom accepts any value but the empty one and those given.
func differsFrom(values ...string) expectation {
	return expectation{
		text: "a value other than " + strings.Join(values, " and "), values: values,
		test: func(_ *scene, got string, taken []string) bool { return got != "" && !slices.Contains(taken, got) },
	}
}

// includes accepts a list, separated by commas or spaces, that has all the values.
func includes(values ...string) expectation {
	return expectation{
		text: "a list with " + strings.Join(values, ", "), values: values,
		test: func(_ *scene, got string, values []string) bool {
			list := strings.FieldsFunc(got, func(r rune) bool { return r == ',' || r == ' ' })
			return !slices.ContainsFunc(values, func(want string) bool { return !slices.Contains(list, want) })
		},
	}
}

func matches(text, pattern string) expectation {
	whole := regexp.MustCompile("^(?:" + pattern + ")$")
	return satisfies(text, func(_ *scene, got string) bool { return whole.MatchString(got) })
}

func between(low, high uint64) expectation {
	return satisfies("a number from "+decimal(low)+" to "+decimal(high), func(_ *scene, got string) bool {
		n, err := strconv.ParseUint(got, 10, 64)
		return err == nil && low <= n && n <= high
	})
}

// about accepts a time in seconds that is close to a value. "Current system
// time" is read before a message is sent, and the frame's time a little later.
func about(value string) expectation {
	const tolerance = 2
	return compared(func(got, want string) bool {
		g, errGot := strconv.ParseInt(got, 10, 64)
		w, errWant := strconv.ParseInt(want, 10, 64)
		return errGot == nil && errWant == nil && w-tolerance <= g && g <= w+tolerance
	}, value)
}
