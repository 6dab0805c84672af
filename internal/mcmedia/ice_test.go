package mcmedia

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestConnectivityChecks(t *testing.T) {
	const hidden = "192.0.2.77" // the client's address behind a NAT
	same := func(b []byte) []byte { return b }
	swap := func(old, with string) func([]byte) []byte {
		return func(b []byte) []byte { return bytes.ReplaceAll(b, []byte(old), []byte(with)) }
	}
	for _, c := range []struct {
		name          string
		offer, answer func([]byte) []byte
		want          string
	}{
		{"direct", same, same, "<nil>"},
		{"through a NAT", swap("192.0.2.1", hidden), same, "<nil>"},
		{"a server without credentials", same, swap("a=ice-", "a=x-"), "<nil>"},
		{"wrong password", same, swap("a=ice-pwd:", "a=ice-pwd:x"), "has refused"},
		{"wrong user name", same, swap("a=ice-ufrag:", "a=ice-ufrag:x"), "has refused"},
		{"nobody there", same, swap("192.0.2.2", hidden), "no answer"},
	} {
		t.Run(c.name, func(t *testing.T) {
			loop, open := hosts()
			client, server := open("192.0.2.1"), open("192.0.2.2")
			client.UseICE(false)
			server.UseICE(true)
			offer := must(Parse(c.offer(client.Offer(Speech{Format: Format{PayloadType: DefaultPayloadType}}, &Control{}))))
			if err := client.Accept(withSDP(c.answer(server.Answer(offer, &Control{})))); err != nil {
				t.Fatal(err)
			}
			var outcomes []string
			client.CheckConnectivity(func(err error) { outcomes = append(outcomes, fmt.Sprint(err)) })
			loop.RunFor(time.Minute)
			if len(outcomes) != 1 || !strings.Contains(outcomes[0], c.want) {
				t.Errorf("the checks ended with %q, want %q once", outcomes, c.want)
			}
			if got, want := server.Control.remote, client.Own.Control.Addr; got != want {
				t.Errorf("the server sends floor control to %v, want %v", got, want)
			}
		})
	}
}
