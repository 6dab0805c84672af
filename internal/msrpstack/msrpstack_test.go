package msrpstack_test

import (
	"fmt"
	"log/slog"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
)

const offer = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns= \r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\nm=message 9 TCP/MSRP *\r\na=path:msrp://peer.test:9/p;tcp\r\n"

// TestAnotherClientsRequests writes by hand what this stack never sends.
func TestAnotherClientsRequests(t *testing.T) {
	chunk := func(id, byteRange, body, flag string, fields ...string) string {
		return fmt.Sprintf("MSRP tttt SEND\r\nTo-Path: PATH\r\nFrom-Path: msrp://peer.test:9/p;tcp\r\nMessage-ID: %s\r\nByte-Range: %s\r\n%s"+
			"Content-Type: text/plain\r\n\r\n%s\r\n-------tttt%s\r\n", id, byteRange, strings.Join(fields, ""), body, flag)
	}
	whole := chunk("1", "1-2/2", "ab", "$")
	for name, c := range map[string]struct{ stream, answers, messages string }{
		"interleaved":    {chunk("1", "1-*/*", "a", "+") + chunk("2", "1-1/1", "x", "$") + chunk("1", "2-*/*", "b", "$"), "200 200 200", "x ab"},
		"aborted":        {chunk("1", "1-*/*", "a", "+") + chunk("1", "2-*/*", "b", "#") + whole, "200 200 200", "ab"},
		"stalled":        {whole + chunk("2", "1-*/*", "a", "+"), "200 200", "ab lost"},
		"gap":            {chunk("1", "1-*/*", "a", "+") + chunk("1", "3-*/*", "b", "$"), "200 413", ""},
		"head too large": {strings.Split(chunk("1", "1-*/11", "@", "$"), "@")[0], "413", ""},
		"body too large": {chunk("1", "1-*/*", strings.Repeat("x", 5000), "$") + whole, "413 200", "ab"},
		"short":          {chunk("1", "1-*/3", "ab", "$"), "400", ""},
		"bad range":      {chunk("1", "x", "ab", "$"), "400", ""},
		"other session":  {strings.Replace(whole, "PATH", "msrp://192.0.2.2:7000/other;tcp", 1), "481", "lost"},
		"other method":   {strings.Replace(whole, "SEND", "NICKNAME", 1), "501", "lost"},
		"reports":        {chunk("1", "1-2/2", "ab", "$", "Success-Report: yes\r\nFailure-Report: no\r\n"), "REPORT", "ab"},
	} {
		t.Run(name, func(t *testing.T) {
			loop := clock.NewVirtual(time.Unix(0, 0))
			network := bus.New(loop, bus.Options{Log: slog.New(slog.DiscardHandler)})
			defer network.Close()
			at, node := netip.MustParseAddrPort("192.0.2.2:7000"), network.Node("server")
			endpoint := msrpstack.Endpoint{Node: node, IP: ipstack.NewHost(node, at.Addr()), First: at.Port(), Last: at.Port(), ChunkSize: 100}
			session, err := endpoint.Open()
			description, errOffer := msrpstack.Parse([]byte(offer))
			conn, errDial := ipstack.NewHost(network.Node("peer"), netip.MustParseAddr("192.0.2.1")).DialTCP(0, at)
			if err != nil || errOffer != nil || errDial != nil {
				t.Fatal(err, errOffer, errDial)
			}
			var messages, answers []string
			session.OnMessage = func(_ string, size int64) (msrpstack.Sink, error) {
				return msrpstack.Collect(size, 10, func(m []byte) error { messages = append(messages, string(m)); return nil })
			}
			session.OnLost = func(error) { messages = append(messages, "lost") }
			answer, _ := sdp.Decode(session.Answer(description, true))
			if setup, _ := answer.Media[0].Attributes.Get("setup"); setup != "passive" {
				t.Errorf("an offer without a=setup is answered with %q", setup)
			}
			session.Start()
			var received []byte
			conn.OnData = func(data []byte) { received = slices.Concat(received, data) }
			path, _ := answer.Media[0].Attributes.Get("path")
			conn.Write([]byte(strings.ReplaceAll(c.stream, "PATH", path)))
			loop.RunFor(65 * time.Second)
			for _, match := range regexp.MustCompile(`(?m)^MSRP \w+ (\w+)`).FindAllSubmatch(received, -1) {
				answers = append(answers, string(match[1]))
			}
			if strings.Join(answers, " ") != c.answers || strings.Join(messages, " ") != c.messages {
				t.Errorf("got %q and the messages %q, want %q and %q", answers, messages, c.answers, c.messages)
			}
		})
	}
}
