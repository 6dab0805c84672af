package speech_test

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"testing"

	"github.com/mcxemu/mcxemu/internal/speech"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
)

func TestFFmpegHearsTwoSecondsOfSound(t *testing.T) {
	file, err := amrwb.EncodeFile(speech.Clip())
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "clip.awb")
	if err := os.WriteFile(path, file, 0o600); err != nil {
		t.Fatal(err)
	}
	pcm := testenv.Run(t, "ffmpeg", "-v", "error", "-xerror", "-i", path, "-f", "s16le", "-")
	if samples := len(pcm) / 2; samples != 2*amrwb.ClockRate {
		t.Errorf("%d samples, want two seconds", samples)
	}
	var peak int16
	for ; len(pcm) >= 2; pcm = pcm[2:] {
		peak = max(peak, int16(binary.LittleEndian.Uint16(pcm)))
	}
	if peak < 5000 {
		t.Errorf("the loudest sample is %d: the clip is all but silent", peak)
	}
}
