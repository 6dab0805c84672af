package msrp_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/wire/msrp"
)

// The body holds what is nearly its end-line.
const (
	body = "\x00\r\n-------abcd\r\n-------abcd$x\x00"
	send = "MSRP abcd SEND\r\nTo-Path: msrp://a:1/x;tcp\r\nFrom-Path: msrp://b:2/y;tcp\r\nMessage-ID: 7\r\nByte-Range: 1-*/99\r\n" +
		"Content-Type: text/plain\r\n\r\n" + body + "\r\n-------abcd+\r\n"
	ok = "MSRP abcd 200 OK\r\nTo-Path: msrp://b:2/y;tcp\r\nFrom-Path: msrp://a:1/x;tcp\r\n-------abcd$\r\n"
)

func TestBothWays(t *testing.T) {
	const a, b = "msrp://a:1/x;tcp", "msrp://b:2/y;tcp"
	for text, want := range map[string]*msrp.Message{
		send: {Transaction: "abcd", Method: msrp.Send, To: a, From: b, ID: "7", ByteRange: "1-*/99", ContentType: "text/plain", Body: []byte(body), Flag: msrp.More},
		ok:   {Transaction: "abcd", Status: msrp.OK, To: b, From: a, Flag: msrp.Last},
	} {
		got, err := msrp.Decode([]byte(text))
		if diff := cmp.Diff(want, got); err != nil || diff != "" || string(want.Encode()) != text {
			t.Errorf("%q: %v %s; encoded as %q", text, err, diff, want.Encode())
		}
	}
}

func TestFramerTakesAnySegments(t *testing.T) {
	const stream = send + ok + send
	for size := 1; size < len(stream); size++ {
		var f msrp.Framer
		var data, raw, flags []byte
		for i := 0; i < len(stream); i += size {
			f.Feed([]byte(stream[i:min(i+size, len(stream))]))
			for p, _ := f.Next(); p != nil; p, _ = f.Next() {
				data, raw, flags = append(data, p.Data...), append(raw, p.Raw...), append(flags, byte(p.Flag))
			}
		}
		if string(data) != body+body || string(raw) != stream || string(bytes.ReplaceAll(flags, []byte{0}, nil)) != "+$+" {
			t.Fatalf("segments of %d give %q, flags %q", size, data, flags)
		}
	}
}

func TestMalformed(t *testing.T) {
	for _, text := range []string{"GET / HTTP/1.1\r\n", "MSRP abcd SEND\r\nno colon\r\n", strings.Repeat("\x00", 9000), send[:len(send)-1]} {
		if m, err := msrp.Decode([]byte(text)); err == nil {
			t.Errorf("%.40q decodes as %+v", text, m)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(send))
	f.Add([]byte(ok))
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := msrp.Decode(data); err == nil && !bytes.Contains(data, m.Body) {
			t.Errorf("the body %q is not in the message", m.Body)
		}
	})
}
