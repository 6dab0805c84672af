package e2e

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/live"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/speech"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// patience only bounds a test on the wall clock that has already failed.
const patience = time.Minute

// served is the network that "mcxemu serve" runs, on free loopback ports.
type served struct {
	t     *testing.T
	addrs map[string]netip.AddrPort
}

func serve(t *testing.T, cfg *config.Config) *served {
	free := netip.MustParseAddrPort("127.0.0.1:0")
	s := &cfg.Serve
	s.S1, s.GTPU.Bind, s.PlainIP.SIP, s.PlainIP.HTTPS, s.Console.Listen = free, free, free, free, free
	n, err := live.Open(cfg, live.Options{StateDir: t.TempDir(), Log: slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.Close)
	testenv.Background(t, n.Run)
	network := &served{t, map[string]netip.AddrPort{}}
	for _, l := range n.Listeners {
		network.addrs[l.Name] = l.Addr
	}
	return network
}

func (s *served) user(method, path string) []byte {
	s.t.Helper()
	req, _ := http.NewRequestWithContext(s.t.Context(), method, fmt.Sprintf("http://%v/api/v1/users/%s", s.addrs["console"], path), nil)
	req.Close = true
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		s.t.Fatal(err)
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode != http.StatusOK {
		s.t.Fatalf("%s: %s %s %v", path, resp.Status, body, err)
	}
	return body
}

// await polls a user's resource until it holds want.
func (s *served) await(path string, want []byte) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); !bytes.Contains(s.user("GET", path), want); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("%s never holds %.60q", path, want)
		}
	}
}

// mediaSocket stands in for SIPp's media plane, as SIPp has neither AMR-WB nor floor control.
type mediaSocket struct {
	*net.UDPConn
	t      *testing.T
	server netip.AddrPort
}

func newMediaSocket(t *testing.T) *mediaSocket {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return &mediaSocket{UDPConn: conn, t: t}
}

func (m *mediaSocket) port() string { return fmt.Sprint(m.LocalAddr().(*net.UDPAddr).Port) }

func (m *mediaSocket) read() []byte {
	m.t.Helper()
	_ = m.SetReadDeadline(time.Now().Add(patience))
	buffer := make([]byte, 1500)
	n, from, err := m.ReadFromUDPAddrPort(buffer)
	if err != nil {
		m.t.Fatal(err)
	}
	m.server = from
	return buffer[:n]
}

func (m *mediaSocket) write(packet []byte, err error) {
	m.t.Helper()
	if err == nil {
		_, err = m.WriteToUDPAddrPort(packet, m.server)
	}
	if err != nil {
		m.t.Fatal(err)
	}
}

func (m *mediaSocket) awaitFloor(want floor.Type) *floor.Message {
	m.t.Helper()
	for {
		if message, err := floor.Decode(m.read()); err != nil {
			m.t.Fatal(err)
		} else if message.Type == want {
			return message
		}
	}
}

// unsignedToken is an access token that passes while security.oidc is off.
func unsignedToken(id string) string {
	claims, _ := json.Marshal(map[string]any{"mcptt_id": id, "scope": "3gpp:mc:ptt_service", "exp": time.Now().Add(time.Hour).Unix()})
	part := base64.RawURLEncoding.EncodeToString
	return part([]byte(`{"alg":"RS256"}`)) + "." + part(claims) + "." + part([]byte("none"))
}

// TestSIPpInAGroupCall has SIPp register with AKA, get service authorisation and
// call a group whose other members are virtual UEs.
func TestSIPpInAGroupCall(t *testing.T) {
	sipp := testenv.Tool(t, "sipp")
	cfg := config.Default()
	a := &cfg.Users[0]
	opc := aka.OPc(aka.Key([]byte(sippK)), aka.Key([]byte(sippOP)))
	a.Access, a.USIM.K, a.USIM.OPc = config.AccessIP, []byte(sippK), opc[:]
	cfg.Security.OIDC, cfg.Security.SRTP, cfg.MC.AcceptUnprotected = false, false, true
	network := serve(t, cfg)
	network.await("B/events", []byte("location"))
	network.await("C/events", []byte("location"))

	voice, control := newMediaSocket(t), newMediaSocket(t)
	scenarios, _ := filepath.Abs("testdata")
	cmd := exec.CommandContext(t.Context(), sipp, network.addrs["SIP"].String(), "-m", "1", "-nostdin", "-timeout", "60s", "-timeout_error",
		"-sf", filepath.Join(scenarios, "groupcall.xml"), "-oocsf", filepath.Join(scenarios, "message.xml"),
		"-i", "127.0.0.1", "-mi", "127.0.0.1", "-ci", "127.0.0.1", "-p", freePort(t),
		"-key", "token", unsignedToken(a.IDs.MCPTT), "-key", "speech_port", voice.port(), "-key", "floor_port", control.port())
	cmd.Dir = t.TempDir()
	ended := make(chan error, 1)
	go func() {
		output, err := cmd.CombinedOutput()
		if err != nil {
			_, _ = fmt.Fprintf(t.Output(), "%s\n", output)
			_ = control.Close() // nothing more will come
		}
		ended <- err
	}()

	control.awaitFloor(floor.Idle)
	network.await("C/events", []byte("call established"))
	network.await("B/events", []byte("call established"))
	network.user("POST", "B/press")
	if talker := control.awaitFloor(floor.Taken).GrantedParty; talker != cfg.Users[1].IDs.MCPTT {
		t.Errorf("the talker is %q", talker)
	}
	format, clip := mcmedia.Format{PayloadType: 99}, speech.Clip()
	if heard, err := format.Decode(voice.read()); err != nil || !bytes.Equal(heard.Frames[0].Data, clip[0].Data) {
		t.Errorf("heard %v (%v), want the first frame of the clip", heard, err)
	}
	network.user("POST", "B/release")
	control.awaitFloor(floor.Idle)

	control.write((&floor.Message{Type: floor.Request}).Encode())
	said := mcmedia.Packet{SSRC: *control.awaitFloor(floor.Granted).SSRC, Frames: []amrwb.Frame{clip[len(clip)/2]}}
	voice.write(format.Encode(said))
	network.await("B/heard.awb", said.Frames[0].Data)

	network.user("POST", "B/hangup")
	network.user("POST", "C/hangup")
	if err := <-ended; err != nil {
		t.Errorf("SIPp: %v", err)
	}
}

// freePort keeps SIPp off port 5060, which it takes if it is given none.
func freePort(t *testing.T) string {
	socket := newMediaSocket(t)
	defer func() { _ = socket.Close() }()
	return socket.port()
}
