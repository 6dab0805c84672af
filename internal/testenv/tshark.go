package testenv

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/trace"
)

// Row is what tshark reads in one frame: each field's values, in order.
type Row map[string][]string

// First returns the field's first value, or "".
func (r Row) First(field string) string {
	if len(r[field]) == 0 {
		return ""
	}
	return r[field][0]
}

// Fields returns tshark's values of the fields for each frame of a capture
// that the display filter picks; "" picks all. An entry that starts with "-"
// is an option instead, such as "-oesp.enable_encryption_decode:TRUE".
func Fields(t testing.TB, capture, filter string, fields ...string) []Row {
	t.Helper()
	const between = "\x1f"
	args := []string{"-n", "-r", capture, "-Y", filter, "-T", "fields", "-E", "aggregator=" + between}
	var names []string
	for _, field := range fields {
		if !strings.HasPrefix(field, "-") {
			names = append(names, field)
			field = "-e" + field
		}
		args = append(args, field)
	}
	var rows []Row
	for line := range strings.Lines(string(Run(t, "tshark", args...))) {
		row := Row{}
		for i, cell := range strings.Split(strings.TrimSuffix(line, "\n"), "\t") {
			if cell != "" && i < len(names) {
				row[names[i]] = strings.Split(cell, between)
			}
		}
		rows = append(rows, row)
	}
	return rows
}

// Capture writes frames to a temporary capture and returns its path. A frame
// needs only its Protocol and Data.
func Capture(t testing.TB, frames []trace.Frame) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "frames.pcapng")
	if err := trace.WriteFile(path, frames); err != nil {
		t.Fatal(err)
	}
	return path
}

// Dissect returns one row for each of frames, and fails the test if tshark
// calls any of them malformed. Ciphered NAS is left unread.
func Dissect(t testing.TB, frames []trace.Frame, fields ...string) []Row {
	t.Helper()
	fields = append([]string{"-onas-eps.null_decipher:FALSE", "_ws.malformed"}, fields...)
	rows := Fields(t, Capture(t, frames), "", fields...)
	if len(rows) != len(frames) {
		t.Fatalf("tshark read %d frames of %d", len(rows), len(frames))
	}
	for i, row := range rows {
		if len(row["_ws.malformed"]) > 0 {
			t.Errorf("tshark calls frame %d (%s %.80x) malformed: %s", i+1, frames[i].Protocol, frames[i].Data, row.First("_ws.malformed"))
		}
	}
	return rows
}
