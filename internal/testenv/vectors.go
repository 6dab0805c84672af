package testenv

import (
	"encoding/hex"
	"encoding/json"
	"testing"
)

// Vectors reads sections of a shared JSON file whose values are in hexadecimal.
// The function that it returns joins the values of the given names.
func Vectors(t testing.TB, file string, sections ...string) func(names ...string) []byte {
	t.Helper()
	var all map[string]map[string]string
	if err := json.Unmarshal(ReadShared(t, file), &all); err != nil {
		t.Fatal(err)
	}
	return func(names ...string) (joined []byte) {
		t.Helper()
		for _, name := range names {
			text := ""
			for _, section := range sections {
				text += all[section][name]
			}
			value, err := hex.DecodeString(text)
			if err != nil || text == "" {
				t.Fatalf("%s has no hexadecimal %s in %v", file, name, sections)
			}
			joined = append(joined, value...)
		}
		return joined
	}
}
