package mcbody

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Embed returns target extended with the header fields and the body of m (RFC
// 3261 clause 19.1.1). That is how a REFER says what its INVITE would have.
func Embed(target string, m *sipmsg.Message) string {
	escape := func(s string) string { return strings.ReplaceAll(url.QueryEscape(s), "+", "%20") }
	var fields []string
	for _, f := range m.Header {
		if !strings.EqualFold(f.Name, "Content-Length") {
			fields = append(fields, f.Name+"="+escape(f.Value))
		}
	}
	return target + "?" + strings.Join(append(fields, "body="+escape(string(m.Body))), "&")
}

// Extract undoes [Embed].
func Extract(uri string) (target string, m *sipmsg.Message, err error) {
	target, fields, _ := strings.Cut(uri, "?")
	m = &sipmsg.Message{Method: sipmsg.Invite}
	for field := range strings.FieldsFuncSeq(fields, func(r rune) bool { return r == '&' }) {
		name, escaped, _ := strings.Cut(field, "=")
		value, err := url.PathUnescape(escaped)
		switch {
		case err != nil:
			return "", nil, fmt.Errorf("the URI's field %.40q: %w", name, err)
		case strings.EqualFold(name, "body"):
			m.Body = []byte(value)
		default:
			m.Add(name, value)
		}
	}
	return target, m, nil
}
