package live

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const patience = time.Minute

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// start runs a network on free loopback ports, with the first user on plain IP.
func start(t *testing.T, change func(*config.Config)) *Network {
	t.Helper()
	cfg, free := config.Default(), netip.MustParseAddrPort("127.0.0.1:0")
	s := &cfg.Serve
	s.S1, s.GTPU.Bind, s.PlainIP.SIP, s.PlainIP.HTTPS, s.Console.Listen = free, free, free, free, free
	cfg.Users[0].Access, cfg.Users[2].Access = config.AccessIP, config.AccessSIM
	change(cfg)
	n, err := Open(cfg, Options{StateDir: t.TempDir(), Log: slog.New(slog.NewTextHandler(t.Output(), nil))})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.Close)
	testenv.Background(t, n.Run)
	return n
}

func (n *Network) address(name string) string {
	return n.Listeners[slices.IndexFunc(n.Listeners, func(l Listener) bool { return l.Name == name })].Addr.String()
}

func (n *Network) dial(t *testing.T, transport, name string) net.Conn {
	conn := must(new(net.Dialer).DialContext(t.Context(), transport, n.address(name)))
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	return conn
}

func (n *Network) request(t *testing.T, method, path string) (int, string) {
	resp, err := http.DefaultClient.Do(must(http.NewRequestWithContext(t.Context(), method, "http://"+n.address("console")+path, nil)))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = resp.Body.Close() }()
	return resp.StatusCode, string(must(io.ReadAll(resp.Body)))
}

// await repeats a GET until its answer has text in it.
func (n *Network) await(t *testing.T, path, text string) {
	t.Helper()
	body := ""
	for deadline := time.Now().Add(patience); !strings.Contains(body, text); time.Sleep(50 * time.Millisecond) {
		if _, body = n.request(t, "GET", path); time.Now().After(deadline) {
			t.Fatalf("%s never has %s: %s", path, text, body)
		}
	}
}

func exchangeS1(conn net.Conn, pdu []byte) s1ap.Message {
	must(conn.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(pdu))), pdu...)))
	var length [4]byte
	must(io.ReadFull(conn, length[:]))
	answer := make([]byte, binary.BigEndian.Uint32(length[:]))
	must(io.ReadFull(conn, answer))
	return must(s1ap.Decode(answer))
}

func TestFaultsStayWithTheirOwnPeer(t *testing.T) {
	n := start(t, func(cfg *config.Config) { cfg.Serve.VirtualENB = false })
	good, garbled, unframed := n.dial(t, "tcp", "S1"), n.dial(t, "tcp", "S1"), n.dial(t, "tcp", "S1")
	if answer, ok := exchangeS1(garbled, []byte{0, 17, 0, 0x7f, 1}).(*s1ap.ErrorIndication); !ok {
		t.Errorf("a malformed PDU got %v", answer)
	}
	must(unframed.Write([]byte("GET ")))
	if _, err := unframed.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("a peer without framing reads %v, want EOF", err)
	}
	n.lab.Loop.Post(func() { panic("a handler's bug") })
	n.await(t, "/metrics", "mcxemu_panics_total 1\n")
	n.await(t, "/metrics", "mcxemu_s1_associations 2\n")
	n.await(t, "/healthz", `"ok"`)

	setup := &s1ap.S1SetupRequest{
		ENB:          s1ap.GlobalENBID{PLMN: n.cfg.PLMN, ID: 9},
		SupportedTAs: []s1ap.SupportedTA{{TAC: 7, PLMNs: []ident.PLMN{n.cfg.PLMN}}},
	}
	if _, ok := exchangeS1(good, must(s1ap.Encode(setup))).(*s1ap.S1SetupResponse); !ok {
		t.Error("the sound eNB was not accepted")
	}

	gtp, answer := n.dial(t, "udp", "GTP-U"), make([]byte, 64)
	must(gtp.Write([]byte{0xff}))
	must(gtp.Write([]byte{0x32, 1, 0, 4, 0, 0, 0, 0, 0x12, 0x34, 0, 0}))
	if answer = answer[:must(gtp.Read(answer))]; !bytes.Equal(answer, []byte{0x32, 2, 0, 6, 0, 0, 0, 0, 0x12, 0x34, 0, 0, 14, 0}) {
		t.Errorf("echo response % x", answer)
	}
}

func TestAPIRefusals(t *testing.T) {
	n := start(t, func(*config.Config) {})
	for call, want := range map[string]int{
		"GET /api/v1/users/B/events?after=0": 200,
		"GET /api/v1/users/B/events?after=x": 400,
		"GET /api/v1/users/A":                404, // not virtual
		"POST /api/v1/users/B/call/Z":        404,
		"GET /api/v1/users/B/press":          405,
		"DELETE /api/v1/status":              405,
		"GET /api/v1/nothing":                404,
		"POST /api/v1/users/B/press":         409, // in no call
	} {
		method, path, _ := strings.Cut(call, " ")
		status, body := n.request(t, method, path)
		if status != want {
			t.Errorf("%s: %d %s, want %d", call, status, body, want)
		}
		var refusal map[string]string
		if want != 200 && (json.Unmarshal([]byte(body), &refusal) != nil || refusal["error"] == "") {
			t.Errorf("%s: %q is not an error in JSON", call, body)
		}
	}
}

func TestWrongMethodIsToldTheRightOnes(t *testing.T) {
	mux, w := http.NewServeMux(), httptest.NewRecorder()
	mux.Handle("GET /status", http.NotFoundHandler())
	routed(mux)(w, httptest.NewRequestWithContext(t.Context(), "PUT", "/status", nil))
	if got := w.Header().Get("Allow"); got != "GET, HEAD" {
		t.Errorf("Allow: %q", got)
	}
}

func TestGuard(t *testing.T) {
	const token = "0123456789abcdef"
	for _, c := range []struct {
		token, url, header, value string
		want                      int
	}{
		{"", "http://localhost:8080/", "Origin", "http://localhost:8080", 200},
		{"", "http://[::1]:8080/", "Accept", "*/*", 200},
		{"", "http://rebound.test:8080/", "Accept", "*/*", 403},
		{"", "http://localhost:8080/", "Origin", "http://localhost:3000", 403},
		{"", "http://localhost:8080/", "Origin", "null", 403},
		{"", "http://localhost:8080/", "Sec-Fetch-Site", "cross-site", 403},
		{token, "http://lab.test/", "Authorization", "Bearer " + token, 200},
		{token, "http://localhost/", "Authorization", "Bearer wrong", 401},
		{token, "http://lab.test/healthz", "Accept", "*/*", 200},
	} {
		r, w := httptest.NewRequestWithContext(t.Context(), "GET", c.url, nil), httptest.NewRecorder()
		r.Header.Set(c.header, c.value)
		if guard(c.token, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))(w, r); w.Code != c.want {
			t.Errorf("%+v: got %d", c, w.Code)
		}
	}
	if _, err := config.Parse("f", []byte(`serve: {console: {listen: "0.0.0.0:8080"}}`)); err == nil {
		t.Error("a console beyond loopback is accepted without a token")
	}
}

func TestPublishedKeysWarning(t *testing.T) {
	for addr, want := range map[string]bool{"127.0.0.1:1": false, "0.0.0.0:1": true} {
		var log bytes.Buffer
		n := &Network{cfg: config.Default(), log: slog.New(slog.NewTextHandler(&log, nil)), Listeners: []Listener{{Addr: netip.MustParseAddrPort(addr)}}}
		n.cfg.Users[0].USIM.K[0], n.cfg.Users[0].Password = 0xff, "our own"
		if n.warnOfPublishedKeys(nil); strings.Contains(log.String(), `users="[B C`) != want {
			t.Errorf("on %s: %q", addr, &log)
		}
	}
}
