package sipmsg

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/mcxemu/mcxemu/internal/testenv"
)

func mustParse(t *testing.T, data []byte) *Message {
	t.Helper()
	m, err := Parse(data)
	if err == nil {
		err = m.Validate()
	}
	if err != nil {
		t.Fatalf("%v in\n%s", err, data)
	}
	return m
}

// TestRFC4475 holds each valid torture message against what the RFC says of it.
func TestRFC4475(t *testing.T) {
	type facts struct {
		Start, FromUser string
		CSeq            uint32
		Vias, Contacts  int
		Parts, Body     int
	}
	want := map[string]facts{
		"dblreq":     {"REGISTER sip:example.com", "j.user", 8, 1, 1, 0, 0},
		"esc01":      {"INVITE sip:sips%3Auser%40example.com@example.net", "I%20have%20spaces", 234234, 1, 1, 1, 150},
		"esc02":      {"RE%47IST%45R sip:registrar.example.com", "resource", 29344, 1, 2, 0, 0},
		"escnull":    {"REGISTER sip:example.com", "null-%00-null", 14398234, 1, 2, 0, 0},
		"intmeth":    {"!interesting-Method0123456789_*+`.%indeed'~ sip:1_unusual.URI~", "mundane", 139122385, 1, 0, 0, 0},
		"longreq":    {"INVITE sip:user@example.com", "amazinglylongcallername", 3882340, 34, 1, 1, 150},
		"lwsdisp":    {"OPTIONS sip:user@example.com", "caller", 60, 1, 0, 0, 0},
		"mpart01":    {"MESSAGE sip:kumiko@example.org", "fluffy", 1, 1, 1, 2, 553},
		"noreason":   {"100 ", "user", 35, 1, 1, 0, 0},
		"semiuri":    {"OPTIONS sip:user;par=u%40example.net@example.com", "caller", 8, 1, 0, 0, 0},
		"transports": {"OPTIONS sip:user@example.com", "caller", 60, 5, 0, 0, 0},
		"unreason":   {"200 = 2**3 * 5**2 ", "user", 35, 1, 1, 1, 154},
		"wsinv":      {"INVITE sip:vivekg@chair-dnrc.example.com;unknownparam", "jdrosen", 9, 3, 1, 1, 150},
	}
	dir := testenv.Shared(t, "data/rfc4475-valid")
	for name, want := range want {
		t.Run(name, func(t *testing.T) {
			data, err := os.ReadFile(filepath.Join(dir, name+".dat"))
			if err != nil {
				t.Fatal(err)
			}
			m := mustParse(t, data)
			vias, _ := m.Vias()
			parts, err := m.Parts()
			if err != nil {
				t.Fatal(err)
			}
			prefix := func(s, like string) string { return s[:min(len(s), len(like))] }
			got := facts{
				prefix(m.String(), want.Start), prefix(m.From().URI.User, want.FromUser), m.CSeq().Number,
				len(vias), len(m.List("Contact")), len(parts), len(m.Body),
			}
			if diff := cmp.Diff(want, got); diff != "" {
				t.Error(diff)
			}
			if start, _, _ := bytes.Cut(data, []byte(crlf)); !bytes.HasPrefix(m.Bytes(), append(start, crlf...)) {
				t.Errorf("the start line does not survive: %q", start)
			}
			sameFieldsAsSipgo(t, data, m)
		})
	}
}

// sameFieldsAsSipgo compares the unfolded fields with those of another parser.
func sameFieldsAsSipgo(t *testing.T, data []byte, m *Message) {
	t.Helper()
	other, _, err := sip.NewParser(sip.WithHeadersParsers(nil)).ParseHeaders(data, false)
	if err != nil {
		t.Fatal(err)
	}
	var want Header
	for _, h := range other.(interface{ Headers() []sip.Header }).Headers() {
		want.Add(h.Name(), h.Value())
	}
	if diff := cmp.Diff(want, m.Header); diff != "" {
		t.Errorf("fields (-sipgo +ours):\n%s", diff)
	}
}

// dissected gives, for each of tshark's fields, its values as this package reads them.
var dissected = map[string]func(m *Message) []string{
	"sip.Method":          func(m *Message) []string { return present(string(m.Method)) },
	"sip.r-uri":           func(m *Message) []string { return present(m.URI.String()) },
	"sip.Status-Code":     func(m *Message) []string { return number(m.Status) },
	"sip.Call-ID":         func(m *Message) []string { return present(m.CallID()) },
	"sip.CSeq.seq":        func(m *Message) []string { return []string{fmt.Sprint(m.CSeq().Number)} },
	"sip.CSeq.method":     func(m *Message) []string { return present(string(m.CSeq().Method)) },
	"sip.from.addr":       func(m *Message) []string { return present(m.From().URI.String()) },
	"sip.from.tag":        func(m *Message) []string { return present(m.From().Tag()) },
	"sip.to.addr":         func(m *Message) []string { return present(m.To().URI.String()) },
	"sip.to.tag":          func(m *Message) []string { return present(m.To().Tag()) },
	"sip.Max-Forwards":    numberIn("Max-Forwards"),
	"sip.Expires":         numberIn("Expires"),
	"sip.Content-Length":  func(m *Message) []string { return []string{strconv.Itoa(len(m.Body))} },
	"sip.Content-Type":    func(m *Message) []string { return m.Values("Content-Type") },
	"sip.Event":           func(m *Message) []string { return m.Values("Event") },
	"sip.Session-Expires": func(m *Message) []string { return m.Values("Session-Expires") },

	"sip.Via.transport":       eachVia(func(v Via) []string { return present(string(v.Transport)) }),
	"sip.Via.sent-by.address": eachVia(func(v Via) []string { return present(v.Host) }),
	"sip.Via.sent-by.port":    eachVia(func(v Via) []string { return number(int(v.Port)) }),
	"sip.Via.branch":          eachVia(func(v Via) []string { return present(v.Branch()) }),
	"sip.Via.received":        eachVia(func(v Via) []string { return present(v.Params.Get("received")) }),

	"sip.contact.uri":       eachURI("Contact", URI.String),
	"sip.contact.host":      eachURI("Contact", func(u URI) string { return u.Host }),
	"sip.Route.uri":         eachURI("Route", URI.String),
	"sip.Record-Route.uri":  eachURI("Record-Route", URI.String),
	"sip.Service-Route.uri": eachURI("Service-Route", URI.String),
	"sip.Path.uri":          eachURI("Path", URI.String),

	"sip.auth.username":        directive("username"),
	"sip.auth.realm":           directive("realm"),
	"sip.auth.nonce":           directive("nonce"),
	"sip.auth.digest.response": directive("response"),
	"sip.auth.algorithm":       directive("algorithm"),
	"sip.auth.ck":              directive("ck"),

	"sip.sec_mechanism.alg":    eachIPsec(func(p IPsec) string { return p.Integrity }),
	"sip.sec_mechanism.ealg":   eachIPsec(func(p IPsec) string { return p.Encryption }),
	"sip.sec_mechanism.spi_c":  eachIPsec(func(p IPsec) string { return fmt.Sprint(p.ClientSPI) }),
	"sip.sec_mechanism.spi_s":  eachIPsec(func(p IPsec) string { return fmt.Sprint(p.ServerSPI) }),
	"sip.sec_mechanism.port_c": eachIPsec(func(p IPsec) string { return fmt.Sprint(p.ClientPort) }),
	"sip.sec_mechanism.port_s": eachIPsec(func(p IPsec) string { return fmt.Sprint(p.ServerPort) }),
}

func present(s string) []string {
	if s == "" {
		return nil
	}
	return []string{s}
}

func number(n int) []string { return present(strings.TrimLeft(strconv.Itoa(n), "0")) }

func numberIn(name string) func(*Message) []string {
	return func(m *Message) []string {
		if n, ok := m.Number(name); ok {
			return []string{fmt.Sprint(n)}
		}
		return nil
	}
}

func eachVia(get func(Via) []string) func(*Message) []string {
	return func(m *Message) (values []string) {
		vias, _ := m.Vias()
		for _, v := range vias {
			values = append(values, get(v)...)
		}
		return values
	}
}

func eachURI(name string, get func(URI) string) func(*Message) []string {
	return func(m *Message) (values []string) {
		addresses, _ := m.Addresses(name)
		for _, a := range addresses {
			values = append(values, get(a.URI))
		}
		return values
	}
}

func directive(name string) func(*Message) []string {
	return func(m *Message) []string {
		d, _ := ParseDigest(m.Get("Authorization") + m.Get("WWW-Authenticate"))
		if i := d.index(name); i >= 0 {
			return []string{d.Params[i].Value}
		}
		return nil
	}
}

func eachIPsec(get func(IPsec) string) func(*Message) []string {
	return func(m *Message) (values []string) {
		for _, f := range m.Header {
			if !strings.HasPrefix(f.Name, "Security-") {
				continue
			}
			mechanisms, _ := Header{f}.Mechanisms(f.Name)
			for _, mechanism := range mechanisms {
				if p, err := mechanism.IPsec(); err == nil {
					values = append(values, get(p))
				}
			}
		}
		return values
	}
}

func TestCapturesAgreeWithTshark(t *testing.T) {
	fields := []string{"-oesp.enable_null_encryption_decode_heuristic:TRUE", "frame.number", "tcp.reassembled.data", "tcp.payload", "udp.payload"}
	for field := range dissected {
		fields = append(fields, field)
	}
	messages, values := 0, 0
	for _, capture := range testenv.Captures(t) {
		for _, row := range testenv.Fields(t, capture, "sip", fields...) {
			data := payloadOf(t, row)
			m := mustParse(t, data)
			sameFieldsAsSipgo(t, data, m)
			for field, read := range dissected {
				if diff := cmp.Diff(row[field], read(m), cmpopts.EquateEmpty()); diff != "" {
					t.Errorf("%s frame %s, %s (-tshark +ours):\n%s", filepath.Base(capture), row.First("frame.number"), field, diff)
				}
				values += len(row[field])
			}
			messages++
		}
	}
	if messages == 0 {
		t.Fatal("tshark found no SIP")
	}
	t.Logf("%d messages, %d values", messages, values)
}

// payloadOf returns the innermost payload of a frame, which may be inside GTP.
func payloadOf(t *testing.T, row testenv.Row) []byte {
	t.Helper()
	for _, field := range []string{"tcp.reassembled.data", "tcp.payload", "udp.payload"} {
		if layers := row[field]; len(layers) > 0 {
			data, err := hex.DecodeString(layers[len(layers)-1])
			if err != nil {
				t.Fatal(err)
			}
			return data
		}
	}
	t.Fatalf("frame %s has no payload", row.First("frame.number"))
	return nil
}
