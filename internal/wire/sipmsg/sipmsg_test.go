package sipmsg

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const sample = "MESSAGE sip:bob@b.test SIP/2.0\r\n" +
	"v: SIP/2.0/UDP [2001:db8::1]:5062;branch=z9hG4bK1, SIP/2.0/TCP a.test;branch=z9hG4bK2\r\n" +
	"From: \"A, \\\"the\\\" <first>\" <sip:alice@a.test>;tag=1\r\n" +
	"To: sip:bob@b.test\r\n" +
	"Call-ID: c\r\n" +
	"CSeq: 7 MESSAGE\r\n" +
	"Content-Type: text/plain\r\n" +
	"Content-Length: 2\r\n\r\nhi"

func TestMessageSurvivesUnchanged(t *testing.T) {
	m := mustParse(t, []byte(sample))
	if got := string(m.Bytes()); got != sample {
		t.Errorf("got\n%s", got)
	}
	if name := m.From().Name; name != `A, "the" <first>` {
		t.Errorf("display name %q", name)
	}
	if via := m.Via(); via.Host != "2001:db8::1" || via.SentBy() != "[2001:db8::1]:5062" {
		t.Errorf("Via %+v", via)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"MESSAGE sip", "GET / HTTP/1.1\r\nsip", "does not start a SIP message"},
		{"b.test SIP/2.0", "b.test SIP/7.0", ErrVersion.Error()},
		{"MESSAGE sip:bob@b.test", "MESSAGE <sip:bob@b.test>", "not a URI"},
		{"MESSAGE sip:bob@b.test SIP/2.0", "SIP/2.0 4294967301 Big", "status code"},
		{"Call-ID: c", "Call-ID c", "not a header field"},
		{"Call-ID: c", "Call-ID: c\nTo: x", "not a header field"},
		{"Call-ID: c", "Call-ID: c\r\ni: d", "Call-ID must appear once"},
		{"Length: 2", "Length: 3", "body has 2 octets"},
		{"Length: 2", "Length: -1", "not a number"},
		{"Length: 2", "Length: 2\r\nl: 1", "differ"},
		{"\r\n\r\nhi", "", "no empty line"},
		{"7 MESSAGE", "7 INVITE", "CSeq names INVITE"},
		{"7 MESSAGE", "36893488147419103232 MESSAGE", "32-bit"},
		{":5062", ":70000", "not a port"},
		{"<sip:alice@a.test>", "<sip:alice@a.test", "not an address"},
		{"Call-ID: c", "Call-ID: c\r\nMax-Forwards: many", "Max-Forwards"},
		{"Call-ID: c", "Call-ID: c\r\nRoute: <sip:@p.test>", "empty user"},
	} {
		m, err := Parse([]byte(strings.Replace(sample, c.old, c.new, 1)))
		if err == nil {
			err = m.Validate()
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.new, err, c.want)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const text = "x\"\\>;tag=9,<sip:y@z>\r\nEvil: 1"
	m := mustParse(t, []byte(sample))
	m.Set("To", Address{Name: text, URI: URI{Scheme: "sip", User: EscapeUser(text), Host: "b.test"}}.String())
	m.Set("Subject", text)
	m = mustParse(t, m.Bytes())
	if to := m.To(); m.Has("Evil") || to.Tag() != "" || to.URI.Host != "b.test" || to.Name != strings.ReplaceAll(text, crlf, "  ") {
		t.Errorf("text became syntax:\n%s", m.Bytes())
	}
}

func TestListEditing(t *testing.T) {
	h := Header{{"v", "a, b"}, {"Via", "c"}, {"k", "timer"}, {"Require", "sec-agree, path"}}
	h.DelFirst("Via")
	h.Prepend("Route", "<sip:p;x=1,2>")
	h.AddToken("Supported", "path")
	h.AddToken("Supported", "TIMER")
	h.DelToken("Require", "sec-agree")
	want := Header{{"v", "b"}, {"Via", "c"}, {"Route", "<sip:p;x=1,2>"}, {"k", "timer, path"}, {"Require", "path"}}
	if diff := cmp.Diff(want, h); diff != "" || len(h.List("Route")) != 1 {
		t.Error(diff, h.List("Route"))
	}
}

func TestAOR(t *testing.T) {
	for text, want := range map[string]string{
		"SIP:%61lice@A.Test;transport=tcp?x=y": "sip:alice@a.test",
		"sip:Alice@[::1]:5070":                 "sip:Alice@[::1]:5070",
		"tel:+1555;phone-context=a.test":       "tel:+1555",
	} {
		if u, err := ParseURI(text); err != nil || u.AOR() != want {
			t.Errorf("%s: got %s, %v", text, u.AOR(), err)
		}
	}
}

// The values are those of RFC 2617 clause 3.5.
func TestDigestResponse(t *testing.T) {
	d, err := ParseDigest(`Digest username="Mufasa", realm="testrealm@host.com", nonce="dcd98b7102dd2f0e8b11d0f600bfb0c093",` +
		` uri="/dir/index.html", qop=auth, nc=00000001, cnonce="0a4f113b"`)
	if got := d.Response("GET", []byte("Circle Of Life"), nil); err != nil || got != "6629fae49393a05397450978507c4ef1" {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestPartsAreReadByMIME(t *testing.T) {
	parts := []Part{NewPart("application/sdp", []byte("v=0\r\n")), NewPart("application/mikey", []byte("\r\n--part-\r\n\x00")), NewPart("text/plain", []byte{})}
	var m Message
	m.SetParts(parts...)
	if got, err := m.Parts(); err != nil || !cmp.Equal(parts, got) {
		t.Errorf("got %q, %v", got, err)
	}
	_, params, err := mime.ParseMediaType(m.Get("Content-Type"))
	if err != nil {
		t.Fatal(err)
	}
	reader := multipart.NewReader(bytes.NewReader(m.Body), params["boundary"])
	for _, want := range parts {
		part, err := reader.NextPart()
		if err != nil {
			t.Fatal(err)
		}
		if body, _ := io.ReadAll(part); !bytes.Equal(body, want.Body) {
			t.Errorf("got %q, want %q", body, want.Body)
		}
	}
	if _, err := reader.NextPart(); !errors.Is(err, io.EOF) {
		t.Errorf("after the last part: %v", err)
	}
	m.Body = m.Body[:len(m.Body)-len("--\r\n")]
	if _, err := m.Parts(); err == nil {
		t.Error("a body without its closing boundary was read")
	}
}

func TestFramer(t *testing.T) {
	var f Framer
	var got []string
	for _, octet := range []byte("\r\n\r\n" + sample + "\r\n" + sample) {
		f.Write([]byte{octet})
		if message, err := f.Next(); err != nil {
			t.Fatal(err)
		} else if message != nil {
			got = append(got, string(message))
		}
	}
	if diff := cmp.Diff([]string{sample, sample}, got); diff != "" {
		t.Error(diff)
	}
	for _, stream := range []string{
		strings.Replace(sample, "Content-Length", "X", 1),
		strings.Replace(sample, "Length: 2", "Length: 99999999", 1),
		strings.Repeat("x", MaxSize+1),
	} {
		f = Framer{}
		f.Write([]byte(stream))
		if _, err := f.Next(); err == nil {
			t.Errorf("%.60q was framed", stream)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte(strings.Replace(sample, "text/plain\r\nContent-Length: 2\r\n\r\nhi", "multipart/mixed;boundary=b\r\n"+
		"Authorization: Digest a=\"b\",c\r\nSecurity-Client: ipsec-3gpp;spi-c=1\r\n\r\n--b\r\nc: x\r\n\r\ny\r\n--b--", 1)))
	f.Fuzz(func(t *testing.T, data []byte) {
		var framer Framer
		framer.Write(data)
		_, _ = framer.Next()
		m, err := Parse(data)
		if err != nil || m.Validate() != nil {
			return
		}
		_, _ = m.Parts()
		for _, read := range dissected {
			read(m)
		}
		again := mustParse(t, m.Bytes())
		m.Del("Content-Length")
		again.Del("Content-Length")
		if diff := cmp.Diff(m, again); diff != "" {
			t.Error(diff)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	data := []byte(sample)
	for b.Loop() {
		if m, err := Parse(data); err != nil || m.Validate() != nil {
			b.Fatal(err)
		}
	}
}
