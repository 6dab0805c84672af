package httpstack

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
)

// site is a client and a TLS server that echoes each request.
type site struct {
	trace.Recorder
	t      *testing.T
	loop   *clock.Loop
	client *Client
}

func newSite(t *testing.T, trusted bool) *site {
	s := &site{t: t, loop: clock.NewVirtual(time.Unix(1e9, 0))}
	b := bus.New(s.loop, bus.Options{})
	t.Cleanup(b.Close)
	b.Tap(s.Record)
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	s.check(err)
	template := &x509.Certificate{IPAddresses: []net.IP{{192, 0, 2, 2}}, NotBefore: s.loop.Now(), NotAfter: s.loop.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	s.check(err)
	certificate, err := x509.ParseCertificate(der)
	s.check(err)
	roots := x509.NewCertPool()
	if trusted {
		roots.AddCert(certificate)
	}
	server, client := b.Node("server"), b.Node("client")
	config := &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key}}}
	_, err = Serve(server, ipstack.NewHost(server, netip.MustParseAddr("192.0.2.2")), 443, config, http.HandlerFunc(echo))
	s.check(err)
	s.client = NewClient(client, ipstack.NewHost(client, netip.MustParseAddr("192.0.2.1")), &tls.Config{RootCAs: roots})
	return s
}

func echo(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	_, _ = fmt.Fprintf(w, "%s %s %s", r.Host, r.URL.Path, body)
}

func (s *site) check(err error) {
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *site) post(target, body string, proxy *url.URL) (response *Response, err error) {
	request, err := http.NewRequest(http.MethodPost, target, strings.NewReader(body))
	s.check(err)
	s.loop.Go(func(task *clock.Task) { response, err = s.client.Do(task, request, proxy) })
	s.loop.RunUntil(func() bool { return response != nil || err != nil }, time.Hour)
	return response, err
}

func TestRequestsShareAConnectionAndAreRevealed(t *testing.T) {
	s := newSite(t, true)
	long := strings.Repeat("x", 50_000)
	direct, err := s.post("https://192.0.2.2/a", long, nil)
	s.check(err)
	proxied, err := s.post("https://kms.example.test/b", "y", &url.URL{Scheme: "https", Host: "192.0.2.2"})
	s.check(err)
	if string(direct.Body) != "192.0.2.2 /a "+long || string(proxied.Body) != "kms.example.test /b y" {
		t.Errorf("bodies %.40q and %q", direct.Body, proxied.Body)
	}
	s.loop.RunFor(time.Hour)
	var seen []string
	for _, row := range testenv.Dissect(t, s.Frames, "http.request.uri", "http.response.code", "tcp.flags.str") {
		flags := strings.Trim(strings.ReplaceAll(row.First("tcp.flags.str"), "·", ""), "AP")
		if text := row.First("http.request.uri") + row.First("http.response.code") + flags; text != "" {
			seen = append(seen, text)
		}
	}
	if want := []string{"S", "S", "/a", "200", "https://kms.example.test/b", "200", "F", "F"}; !slices.Equal(seen, want) {
		t.Errorf("tshark reads %q, want %q", seen, want)
	}
}

func TestUntrustedServerIsRefused(t *testing.T) {
	if _, err := newSite(t, false).post("https://192.0.2.2/", "", nil); err == nil || !strings.Contains(err.Error(), "unknown authority") {
		t.Errorf("error %v", err)
	}
}

func TestMalformedRequestGets400(t *testing.T) {
	s := newSite(t, true)
	s.client.Tamper = func([]byte) []byte { return []byte("not HTTP\r\n\r\n") }
	if response, err := s.post("https://192.0.2.2/", "", nil); err != nil || response.Status != http.StatusBadRequest {
		t.Errorf("response %+v, error %v", response, err)
	}
}

func TestUnansweredRequestTimesOut(t *testing.T) {
	s := newSite(t, true)
	s.client.Tamper = func([]byte) []byte { return nil }
	if _, err := s.post("https://192.0.2.2/", "", nil); err == nil || !strings.Contains(err.Error(), "timeout") {
		t.Errorf("error %v", err)
	}
}
