package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
)

// asCommand makes the test binary act as mcxemu, so that a test can kill it.
const asCommand = "MCXEMU_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// process is a running "mcxemu serve".
type process struct {
	t         *testing.T
	cmd       *exec.Cmd
	log       bytes.Buffer // to be read after stop
	listeners map[string]string
}

func startServe(t *testing.T, dir, settings string, args ...string) *process {
	t.Helper()
	file := filepath.Join(dir, "serve.yaml")
	if err := os.WriteFile(file, []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
	p := &process{t: t, listeners: map[string]string{}}
	p.cmd = exec.CommandContext(t.Context(), os.Args[0], append([]string{"serve", "--config", file, "--state", filepath.Join(dir, "state")}, args...)...)
	p.cmd.Env, p.cmd.Stderr = append(os.Environ(), asCommand+"=1"), &p.log
	stdout, err := p.cmd.StdoutPipe()
	if err == nil {
		err = p.cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if _ = p.cmd.Wait(); t.Failed() {
			t.Logf("%v:\n%s", args, &p.log)
		}
	})
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		fields := strings.Fields(lines.Text())
		if fields[0] == "Ready," {
			return p
		}
		p.listeners[fields[0]] = fields[2]
	}
	t.Fatal("serve ended before it was ready")
	return nil
}

func (p *process) stop(signal syscall.Signal) error {
	_ = p.cmd.Process.Signal(signal)
	return p.cmd.Wait()
}

func (p *process) api(method, path string) []byte {
	p.t.Helper()
	req, _ := http.NewRequestWithContext(p.t.Context(), method, "http://"+p.listeners["console"]+"/api/v1/"+path, nil)
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		p.t.Fatal(err)
	}
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode != http.StatusOK {
		p.t.Fatalf("%s: %s %s %v", path, resp.Status, body, err)
	}
	return body
}

type userState struct {
	Registered   bool
	Call, Talker string
	Heard        int `json:"frames_heard"`
}

func (p *process) await(user, what string, holds func(userState) bool) {
	p.t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); time.Now().Before(deadline); time.Sleep(200 * time.Millisecond) {
		var state userState
		if err := json.Unmarshal(p.api("GET", "users/"+user), &state); err != nil {
			p.t.Fatal(err)
		}
		if holds(state) {
			return
		}
	}
	p.t.Fatalf("user %s is never %s", user, what)
}

func (p *process) speech(path string) []amrwb.Frame {
	p.t.Helper()
	frames, err := amrwb.DecodeFile(p.api("GET", "users/"+path))
	if err != nil {
		p.t.Fatal(err)
	}
	return frames
}

// hears waits until listener has half a second of speech, and holds it against the talker's.
func (p *process) hears(listener string, far *process, talker string) {
	p.t.Helper()
	const frames = 25
	p.await(listener, "hearing "+talker, func(s userState) bool { return s.Heard >= frames })
	heard, _ := amrwb.EncodeFile(p.speech(listener + "/heard.awb")[:frames])
	if spoken := far.api("GET", "users/"+talker+"/spoken.awb"); !bytes.Contains(spoken, heard[len("#!AMR-WB\n"):]) {
		p.t.Errorf("%s did not hear what %s said", listener, talker)
	}
}

func TestSplitCallOverTCP(t *testing.T) {
	if testing.Short() {
		t.Skip("runs processes on the wall clock")
	}
	splitCall(t, "tcp")
}

func TestKernelSplitCallOverSCTP(t *testing.T) {
	needKernel(t)
	splitCall(t, "sctp")
}

// splitCall has A, in a process with only an eNB, talk with B in the core's.
// Then the core is killed and started again, and they talk once more.
func splitCall(t *testing.T, transport string) {
	// Both ends of S1-U need port 2152, so each takes an address of its own.
	host := fmt.Sprintf("127.%d.%d.", 1+rand.IntN(250), rand.IntN(250))
	coreDir := t.TempDir()
	startCore := func(s1 string) *process {
		return startServe(t, coreDir, fmt.Sprintf(`serve:
  s1: %s
  gtpu: {bind: "%s1:2152"}
  plain_ip: {sip: "", https: ""}
  capture: {path: core.pcapng}
  console: {listen: "127.0.0.1:0"}`, s1, host), "--virtual", "B")
	}
	core := startCore(host + "1:0")
	radio := startServe(t, t.TempDir(), fmt.Sprintf(`radio: {enb_id: 2}
serve:
  core: {mme: %q, transport: %s, ca: %q}
  gtpu: {bind: "%s2:2152"}
  console: {listen: "127.0.0.1:0"}`, core.listeners["S1"], transport, filepath.Join(coreDir, "state", "ca.pem"), host), "--virtual", "A")

	registered := func(s userState) bool { return s.Registered }
	talk := func() {
		core.await("B", "registered", registered)
		radio.await("A", "registered", registered)
		radio.api("POST", "users/A/call/A")
		core.hears("B", radio, "A")
		radio.api("POST", "users/A/release")
		core.await("B", "told that the floor is idle", func(s userState) bool { return s.Talker == "" })
		core.api("POST", "users/B/press")
		radio.hears("A", core, "B")
	}
	talk()
	_ = core.stop(syscall.SIGKILL)
	radio.await("A", "out of service", func(s userState) bool { return !s.Registered })
	core = startCore(core.listeners["S1"])
	talk()

	for _, p := range []*process{radio, core} {
		if err := p.stop(syscall.SIGTERM); err != nil {
			t.Errorf("shutdown: %v", err)
		}
	}
	log := core.log.String()
	if !strings.Contains(log, `peer="`+transport+" ") {
		t.Errorf("the core saw no association over %s", transport)
	}
	if strings.Contains(log+radio.log.String(), "level=ERROR") {
		t.Error("an error was logged")
	}
	// A's card has lived through the restart, and would refuse an SQN that it has seen.
	const emm, request, failure = "nas-eps_plain\x00\x00\x00\x00\x00\x00\x00\x07", "\x52", "\x5c"
	capture, _ := os.ReadFile(filepath.Join(coreDir, "core.pcapng"))
	if !bytes.Contains(capture, []byte(emm+request)) || bytes.Contains(capture, []byte(emm+failure)) {
		t.Error("after the restart, want an Authentication Request and no Authentication Failure")
	}
	if strings.Contains(log, "password-") || strings.Contains(log, "000102030405") {
		t.Error("a secret is in the log")
	}
}
