package diampeer

import (
	"errors"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

func newBus(t *testing.T) *bus.Bus {
	b := bus.New(clock.NewVirtual(time.Time{}), bus.Options{})
	t.Cleanup(b.Close)
	return b
}

func newNode(b *bus.Bus, name string, app diameter.Application, handle func(*Request)) *Node {
	return New(b.Node(name), Options{Interface: trace.Cx, Application: app, Identity: diameter.InRealm(name, "test"), Handle: handle})
}

func locate(b *bus.Bus, p *Peer, id string) (server string, result error) {
	result = errors.New("done was not called")
	Call(p, "", &diameter.LIR{PublicID: id}, func(a *diameter.LIA, err error) {
		if result = err; err == nil {
			server = a.ServerName
		}
	})
	b.Loop().RunFor(time.Minute)
	return server, result
}

func TestCallOutcomes(t *testing.T) {
	b := newBus(t)
	peer := newNode(b, "client", diameter.Cx, nil).Connect("server")
	if _, err := locate(b, peer, "known"); !errors.Is(err, ErrDisconnected) {
		t.Errorf("before the server starts: %v", err)
	}
	var client *Peer
	newNode(b, "server", diameter.Cx, func(r *Request) {
		switch client = r.Peer; r.Body.(*diameter.LIR).PublicID {
		case "known":
			r.Answer(&diameter.LIA{ServerName: r.Destination.Host})
		case "unknown":
			r.Refuse(diameter.UserUnknown, "")
		case "fatal":
			r.Peer.close(nil)
		}
	}).Listen()
	for _, c := range []struct {
		id   string
		want error
	}{{"known", nil}, {"unknown", diameter.UserUnknown}, {"ignored", ErrTimeout}, {"fatal", ErrDisconnected}, {"known", nil}} {
		if server, err := locate(b, peer, c.id); !errors.Is(err, c.want) || err == nil && server != "server.test" {
			t.Errorf("%s: got %q, %v; want %v", c.id, server, err, c.want)
		}
	}
	if _, err := locate(b, client, "known"); !errors.Is(err, diameter.CommandUnsupported) {
		t.Errorf("to a node without a handler: %v", err)
	}
	if _, err := locate(b, newNode(b, "other", diameter.Rx, nil).Connect("server"), "known"); !errors.Is(err, diameter.NoCommonApplication) {
		t.Errorf("from another application: %v", err)
	}
}

func TestBaseProtocol(t *testing.T) {
	b := newBus(t)
	newNode(b, "server", diameter.Cx, func(r *Request) { t.Errorf("the handler got %v", r.Command) }).Listen()
	assoc, err := b.Node("client").Dial(trace.Cx, "server")
	if err != nil {
		t.Fatal(err)
	}
	var got diameter.Result
	hungUp := false
	assoc.OnClose = func() { hungUp = true }
	assoc.OnMessage = func(m bus.Message) {
		answer, _ := diameter.Decode(m.Data)
		got = answer.Result
	}
	encode := func(body diameter.Body) []byte {
		m := diameter.NewRequest(body)
		m.Session = "s"
		return m.Encode()
	}
	for i, step := range []struct {
		data []byte
		want diameter.Result
	}{
		{encode(&diameter.LIR{}), diameter.UnknownPeer},
		{encode(&diameter.CER{Capabilities: diameter.Capabilities{Applications: []diameter.Application{diameter.Relay}}}), diameter.Success},
		{[]byte{1}, 0},
		{encode(&diameter.STR{}), diameter.ApplicationUnsupported},
		{encode(&diameter.LIR{})[:24], diameter.InvalidMessageLength},
		{encode(&diameter.DWR{}), diameter.Success},
		{encode(&diameter.DPR{}), diameter.Success},
	} {
		got = 0
		assoc.Send(bus.Message{Data: step.data})
		if b.Loop().RunFor(time.Second); got != step.want {
			t.Errorf("step %d: got %v, want %v", i, got, step.want)
		}
	}
	if !hungUp {
		t.Error("the connection outlived Disconnect-Peer")
	}
}
