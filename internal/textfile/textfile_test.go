package textfile

import (
	"fmt"
	"testing"
)

func TestDecode(t *testing.T) {
	for data, want := range map[string]string{
		"a\r\né":                      "a\né",
		"\xef\xbb\xbfa\ré":            "a\né",
		"\xff\xfea\x00\n\x00\xe9\x00": "a\né",
		"\xfe\xff\x00a\x00\n\x00\xe9": "a\né",
		"a\x00\r\x00\n\x00\xe9\x00":   "a\né",
		"a\n\xe9":                     "f:2: this line is not UTF-8 text; save the file as UTF-8",
		"\xff\xfea":                   "f: the file is UTF-16 but ends in half a character; it may be cut short",
	} {
		got, err := Decode("f", []byte(data))
		if err != nil {
			got = fmt.Sprint(err)
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", data, got, want)
		}
	}
}
