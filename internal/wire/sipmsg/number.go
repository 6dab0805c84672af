package sipmsg

import (
	"net/url"
	"strings"
)

// Number returns the digits of the telephone number in a tel URI, or in a SIP URI
// that has user=phone or a global number as its user (RFC 3966, RFC 3261 clause
// 19.1.6). A local number is put behind its phone-context if that is a prefix.
// It returns "" for any other URI.
func (u URI) Number() string {
	text := u.Opaque
	switch {
	case u.Scheme == "tel":
	case u.IsSIP() && (strings.EqualFold(u.Params.Get("user"), "phone") || strings.HasPrefix(u.User, "+")):
		text = u.User
	default:
		return ""
	}
	text, err := url.PathUnescape(text)
	if err != nil {
		return ""
	}
	number, params, _ := strings.Cut(strings.ToLower(text), ";")
	for param := range strings.SplitSeq(params, ";") {
		if prefix, ok := strings.CutPrefix(param, "phone-context=+"); ok && !strings.HasPrefix(number, "+") {
			number = prefix + number
		}
	}
	number = strings.NewReplacer("-", "", ".", "", "(", "", ")", "").Replace(strings.TrimPrefix(number, "+"))
	if strings.Trim(number, "0123456789") != "" {
		return ""
	}
	return number
}

// Identity is like [URI.AOR], but gives every spelling of a telephone number as
// the same global tel URI.
func (u URI) Identity() string {
	if number := u.Number(); number != "" {
		return "tel:+" + number
	}
	return u.AOR()
}
