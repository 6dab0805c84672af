package sipmsg

import (
	"crypto/md5"
	"encoding/hex"
	"fmt"
	"strings"
)

// AKAv1MD5 is the digest algorithm of RFC 3310.
const AKAv1MD5 = "AKAv1-MD5"

// Digest is a challenge in WWW-Authenticate or credentials in Authorization.
type Digest struct {
	Params
}

// ParseDigest reads a field of the Digest scheme.
func ParseDigest(s string) (Digest, error) {
	i := strings.IndexAny(s, " \t")
	if i < 0 || !strings.EqualFold(s[:i], "Digest") {
		return Digest{}, fmt.Errorf("%.20q is not of the Digest scheme", s)
	}
	params, err := parseParams(s[i:], ',')
	if err != nil {
		return Digest{}, err
	}
	return Digest{params}, nil
}

// Quoted returns a copy of d in which a directive is set to a quoted string.
func (d Digest) Quoted(name, text string) Digest { return Digest{d.With(name, Quote(text))} }

// Bare returns a copy of d in which a directive is set to a token.
func (d Digest) Bare(name, token string) Digest { return Digest{d.With(name, token)} }

func (d Digest) String() string {
	directives := make([]string, len(d.Params))
	for i, p := range d.Params {
		directives[i] = p.String()
	}
	return "Digest " + strings.Join(directives, ",")
}

// Response computes the request digest of RFC 2617 clause 3.2.2.1 from the
// directives of d. With AKA the password is RES.
func (d Digest) Response(method Method, password, body []byte) string {
	secret := md5Hex(d.Get("username"), d.Get("realm"), string(password))
	request := []string{string(method), d.Get("uri")}
	qop := d.Get("qop")
	if qop == "" {
		return md5Hex(secret, d.Get("nonce"), md5Hex(request...))
	}
	if strings.EqualFold(qop, "auth-int") {
		request = append(request, md5Hex(string(body)))
	}
	return md5Hex(secret, d.Get("nonce"), d.Get("nc"), d.Get("cnonce"), qop, md5Hex(request...))
}

func md5Hex(parts ...string) string {
	sum := md5.Sum([]byte(strings.Join(parts, ":")))
	return hex.EncodeToString(sum[:])
}
