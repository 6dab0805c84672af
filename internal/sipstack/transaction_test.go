package sipstack

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

func (n *network) ask(req *sipmsg.Message) (resp *sipmsg.Message) {
	n.Helper()
	n.alice.Request(req, func(m *sipmsg.Message) { resp = m })
	if !n.RunUntil(func() bool { return resp != nil }, time.Minute) {
		n.Fatalf("%s got no response", req)
	}
	return resp
}

// The times are those of RFC 3261 clauses 17.1.1.2 and 17.1.2.2.
func TestRetransmissionTimes(t *testing.T) {
	for method, want := range map[sipmsg.Method][]float64{
		sipmsg.Invite:  {0, 0.5, 1.5, 3.5, 7.5, 15.5, 31.5},
		sipmsg.Instant: {0, 0.5, 1.5, 3.5, 7.5, 11.5, 15.5, 19.5, 23.5, 27.5, 31.5},
	} {
		n := newNetwork(t, sipmsg.UDP)
		n.bus.Cut(func(trace.Frame) bool { return true })
		start := n.Now()
		if resp := n.ask(n.request(method)); resp.Status != 408 || n.Now().Sub(start) != 32*time.Second {
			t.Errorf("%s: %s after %v", method, resp, n.Now().Sub(start))
		}
		var got []float64
		for _, m := range n.alice.sent {
			got = append(got, m.at.Seconds())
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s: %s", method, diff)
		}
		n.wantLogged("no final response")
		n.wantRest()
	}
}

func TestRepeatedRequestIsHandledOnce(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	handled := 0
	n.bob.Handle(sipmsg.Instant, func(tx *ServerTx) { handled++; tx.Reply(202) })
	n.bob.lose(2, "SIP/2.0 202")
	if resp := n.ask(n.request(sipmsg.Instant)); resp.Status != 202 || handled != 1 || len(resp.List("Via")) != 1 {
		t.Errorf("handled %d times:\n%s", handled, resp.Bytes())
	}
	n.wantSent(n.proxy, "MESSAGE MESSAGE MESSAGE 202")
	n.wantRest()
}

func TestLongMessage(t *testing.T) {
	eachTransport(t, func(n *network) {
		req := n.request(sipmsg.Instant)
		req.SetBody("text/plain", bytes.Repeat([]byte("0123456789"), 3000))
		var got []byte
		n.bob.Handle(sipmsg.Instant, func(tx *ServerTx) { got = tx.Request.Body; tx.Reply(200) })
		if resp := n.ask(req); resp.Status != 200 || !bytes.Equal(got, req.Body) {
			n.Errorf("%s, with %d octets", resp, len(got))
		}
		n.wantRest()
	})
}

func TestBadRequests(t *testing.T) {
	eachTransport(t, func(n *network) {
		n.bob.HandleIf(sipmsg.Publish, func(*sipmsg.Message) bool { return false }, nil)
		for _, c := range []struct {
			method   sipmsg.Method
			old, new string
			status   int
			logged   string
		}{
			{sipmsg.Options, "From: <", "From: <<", 400, "is not a URI"},
			{sipmsg.Options, "Call-ID:", "Broken\r\nCall-ID:", 400, "not a header field"},
			{sipmsg.Options, " SIP/2.0\r\n", " SIP/3.0\r\n", 505, "version"},
			{sipmsg.Options, "Max-Forwards: 70", "Max-Forwards: 0", 483, "no hops"},
			{sipmsg.Options, "Call-ID:", "Proxy-Require: x\r\nCall-ID:", 420, "node=proxy"},
			{sipmsg.Options, "Call-ID:", "Require: x\r\nCall-ID:", 420, "node=bob"},
			{sipmsg.Bye, "\r\nCall-ID:", ";tag=x\r\nCall-ID:", 481, "no such dialog"},
			{sipmsg.Cancel, "", "", 481, "no such INVITE"},
			{sipmsg.Refer, "", "", 405, "nothing here takes"},
			{sipmsg.Publish, "", "", 489, "nothing here takes"},
		} {
			n.alice.Tamper = func(b []byte) []byte { return bytes.Replace(b, []byte(c.old), []byte(c.new), 1) }
			n.alice.Request(n.request(c.method), nil)
			n.proxy.sent = nil
			n.RunFor(100 * time.Millisecond)
			if last := n.proxy.sent[len(n.proxy.sent)-1]; last.Status != c.status {
				n.Errorf("%s with %q got %s, want %d", c.method, c.new, last, c.status)
			}
			n.RunFor(time.Minute)
			n.wantLogged(c.logged)
		}
		n.alice.Tamper = nil
		if resp := n.ask(n.request(sipmsg.Options)); resp.Status != 200 || !resp.HasToken("Allow", "PUBLISH") {
			n.Errorf("afterwards:\n%s", resp.Bytes())
		}
		n.wantRest()
	})
}

func TestStreamThatCannotBeFramedIsClosed(t *testing.T) {
	n := newNetwork(t, sipmsg.TCP)
	n.alice.Tamper = func([]byte) []byte { return []byte("\x16\x03\x01\r\n\r\n") }
	if resp := n.ask(n.request(sipmsg.Options)); resp.Status != 503 {
		t.Errorf("got %s", resp)
	}
	n.wantLogged("no Content-Length")
	n.alice.Tamper = nil
	if resp := n.ask(n.request(sipmsg.Options)); resp.Status != 200 {
		t.Errorf("on a new connection: %s", resp)
	}
}

func TestRefusedConnectionIsNotRelayedAs503(t *testing.T) {
	n := newNetwork(t, sipmsg.TCP)
	n.bob.Unbind(sipmsg.DefaultPort)
	if resp := n.ask(n.request(sipmsg.Options)); resp.Status != 500 {
		t.Errorf("got %s", resp)
	}
	n.wantLogged("refused")
	n.wantRest()
}

func TestRefusedConnectionFallsBackToUDP(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	n.bob.ports[sipmsg.DefaultPort].listener.Close()
	n.alice.Route = func(*sipmsg.Message) (Hop, error) {
		hop := PlainHop(sipmsg.TCP, n.alice.addr, n.bob.addr)
		hop.Fallback = &Flow{sipmsg.UDP, n.alice.addr, n.bob.addr}
		return hop, nil
	}
	if resp := n.ask(n.request(sipmsg.Options)); resp.Status != 200 || len(resp.List("Via")) != 1 || resp.Via().Transport != sipmsg.UDP {
		t.Errorf("got %s", resp.Bytes())
	}
	n.wantRest()
}

func TestUntrustedPeerHasALimit(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	n.proxy.Untrusted = func(peer netip.Addr) bool { return peer == n.alice.addr.Addr() }
	for range maxPeerTransactions {
		n.ask(n.request(sipmsg.Options))
	}
	if resp := n.ask(n.request(sipmsg.Options)); resp.Status != 503 {
		t.Errorf("over the limit: %s", resp)
	}
	n.wantLogged("too many transactions")
	status := 0
	n.bob.Request(n.bob.NewRequest(sipmsg.Options, n.bob.uri(), n.alice.uri()), func(resp *sipmsg.Message) { status = resp.Status })
	n.wantRest()
	if status != 200 {
		t.Errorf("another peer got %d", status)
	}
}
