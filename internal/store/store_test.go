package store

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func mustOpen(t *testing.T, dir string) *Folder {
	t.Helper()
	f, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = f.Close() })
	return f
}

func TestValuesOutliveTheProcessAndStayPrivate(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	f := mustOpen(t, dir)
	for _, key := range []string{"group/b", "group/a", "group/c", "sqn"} {
		if err := f.Bucket("one").Put(key, []byte(key)); err != nil {
			t.Fatal(err)
		}
	}
	if err := f.Bucket("one").Delete("group/c"); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "another process") {
		t.Errorf("second Open: %v", err)
	}
	_ = f.Close()

	f = mustOpen(t, dir)
	if keys := f.Bucket("one").Keys("group/"); !slices.Equal(keys, []string{"group/a", "group/b"}) {
		t.Errorf("keys %q", keys)
	}
	if own, other := f.Bucket("one").Get("sqn"), f.Bucket("two").Get("sqn"); string(own) != "sqn" || other != nil {
		t.Errorf("the owner reads %q and another %q", own, other)
	}
	if info, err := os.Stat(filepath.Join(dir, fileName)); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("file: %v, %v", info, err)
	}
}

func TestRefusedFolderIsUntouched(t *testing.T) {
	for want, spoil := range map[string]func(*Folder) error{
		"format 2": func(f *Folder) error { return Bucket{f.db, metaBucket}.Put(formatKey, []byte("2")) },
		"invalid":  func(f *Folder) error { return os.WriteFile(f.db.Path(), bytes.Repeat([]byte("text"), 9000), 0o600) },
	} {
		f := mustOpen(t, t.TempDir())
		if err := spoil(f); err != nil {
			t.Fatal(err)
		}
		_ = f.Close()
		before, _ := os.ReadFile(filepath.Join(f.Path, fileName))
		_, err := Open(f.Path)
		after, _ := os.ReadFile(filepath.Join(f.Path, fileName))
		if err == nil || !strings.Contains(err.Error(), want) || !bytes.Equal(before, after) {
			t.Errorf("%s: error %v, unchanged %t", want, err, bytes.Equal(before, after))
		}
	}
}
