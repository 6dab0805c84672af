package live

import (
	"log/slog"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
)

func testFrame() trace.Frame {
	return trace.Frame{Time: time.Now(), Interface: trace.Uu, Protocol: trace.Data, Data: make([]byte, 1000)}
}

func TestCaptureFilesAreBounded(t *testing.T) {
	path := filepath.Join(t.TempDir(), "live.pcapng")
	c := must(startCapture(config.Capture{Path: path, MaxMB: 1}, slog.Default(), func() { t.Error("a frame was dropped") }))
	for range 3000 {
		c.record(testFrame())
	}
	c.close()
	for _, file := range []string{path, path + ".1"} {
		if info := must(os.Stat(file)); info.Size() < 1e4 || info.Size() > 5e5 || info.Mode().Perm() != 0o600 {
			t.Errorf("%s has %d octets and mode %v", file, info.Size(), info.Mode())
		}
	}
	testenv.Run(t, "tshark", "-q", "-r", path) // fails on a file that is cut or has no header
}

func TestCapturePipeServesOneReaderAfterAnother(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	c := must(startCapture(config.Capture{Path: path, MaxMB: 1}, slog.Default(), func() {}))
	defer c.close()
	for range 2 {
		pipe := must(os.Open(path))
		reader := must(pcapgo.NewNgReader(pipe, pcapgo.NgReaderOptions{WantMixedLinkType: true}))
		for range 3 * captureQueue { // far more than pipe and queue hold
			c.record(testFrame())
		}
		if data, _, err := reader.ReadPacketData(); err != nil || len(data) < 1000 {
			t.Fatalf("read %d octets: %v", len(data), err)
		}
		_ = pipe.Close()
		for len(c.frames) > 0 {
			time.Sleep(time.Millisecond)
		}
	}
}
