package sipstack

import (
	"bytes"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// network is two user agents with a record-routing proxy between them.
type network struct {
	*testing.T
	*clock.Loop
	bus               *bus.Bus
	log               bytes.Buffer
	alice, proxy, bob *host
}

type host struct {
	*Stack
	addr netip.AddrPort
	sent []sent
}

type sent struct {
	*sipmsg.Message
	at time.Duration
}

func newNetwork(t *testing.T, transport sipmsg.Transport) *network {
	start := time.Unix(1e9, 0)
	n := &network{T: t, Loop: clock.NewVirtual(start)}
	n.bus = bus.New(n.Loop, bus.Options{Log: slog.New(slog.NewTextHandler(&n.log, &slog.HandlerOptions{Level: slog.LevelWarn}))})
	t.Cleanup(n.bus.Close)
	add := func(name, addr string) *host {
		node := n.bus.Node(name)
		h := &host{addr: netip.MustParseAddrPort(addr)}
		h.Stack = New(node, ipstack.NewHost(node, h.addr.Addr()))
		h.Route = func(*sipmsg.Message) (Hop, error) { return PlainHop(transport, h.addr, n.proxy.addr), nil }
		h.Observe = func(_ Flow, direction bus.Direction, data []byte) {
			if m, _ := sipmsg.Parse(data); direction == bus.Sent && m != nil {
				h.sent = append(h.sent, sent{m, n.Now().Sub(start)})
			}
		}
		if err := h.Listen(h.addr.Port()); err != nil {
			t.Fatal(err)
		}
		return h
	}
	n.alice, n.proxy, n.bob = add("alice", "192.0.2.1:5060"), add("proxy", "192.0.2.2:5060"), add("bob", "192.0.2.3:5060")
	n.proxy.Trying = true
	n.proxy.Proxy = func(tx *ServerTx) {
		if req := tx.Onward(func(u sipmsg.URI) bool { return u.AOR() == n.proxy.uri().AOR() }); req != nil {
			if RecordsRoute(req.Method) {
				req.Prepend("Record-Route", n.proxy.uri().With("lr", "").Bracketed())
			}
			next, _ := req.URI.AddrPort()
			tx.Forward(req, PlainHop(transport, n.proxy.addr, next), nil)
		}
	}
	return n
}

func eachTransport(t *testing.T, test func(*network)) {
	for _, transport := range []sipmsg.Transport{sipmsg.UDP, sipmsg.TCP} {
		t.Run(string(transport), func(t *testing.T) { test(newNetwork(t, transport)) })
	}
}

func (h *host) uri() sipmsg.URI { return sipmsg.AddrURI(h.addr) }

func (h *host) contact() sipmsg.Field {
	return sipmsg.Field{Name: "Contact", Value: h.uri().Bracketed()}
}

// lose drops the next count messages that start with prefix.
func (h *host) lose(count int, prefix string) {
	h.Tamper = func(data []byte) []byte {
		if count > 0 && bytes.HasPrefix(data, []byte(prefix)) {
			count--
			return nil
		}
		return data
	}
}

func (n *network) request(method sipmsg.Method, fields ...sipmsg.Field) *sipmsg.Message {
	req := n.alice.NewRequest(method, n.alice.uri(), n.bob.uri())
	req.Header = slices.Concat(req.Header, fields, sipmsg.Header{n.alice.contact()})
	return req
}

// wantSent checks the methods and status codes that h has sent, and forgets them.
func (n *network) wantSent(h *host, want string) {
	n.Helper()
	var got []string
	for _, m := range h.sent {
		got = append(got, strings.Fields(m.String())[0])
	}
	h.sent = nil
	if diff := cmp.Diff(want, strings.Join(got, " ")); diff != "" {
		n.Errorf("%s sent (-want +got):\n%s", h.node.Name, diff)
	}
}

func (n *network) wantLogged(text string) {
	n.Helper()
	if !strings.Contains(n.log.String(), text) {
		n.Errorf("%q is not in the log:\n%s", text, &n.log)
	}
	n.log.Reset()
}

// wantRest checks that in the end nothing is held, and nothing more was logged.
func (n *network) wantRest() {
	n.Helper()
	n.RunFor(10 * time.Minute)
	for _, h := range []*host{n.alice, n.proxy, n.bob} {
		if held := len(h.clients) + len(h.servers) + len(h.dialogs) + len(h.peerTransactions); held > 0 {
			n.Errorf("%s still holds %d things", h.node.Name, held)
		}
	}
	if n.log.Len() > 0 {
		n.Errorf("logged:\n%s", &n.log)
	}
}
