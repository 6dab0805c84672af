package ipstack

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/esp"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// pair is two hosts on one network.
type pair struct {
	*clock.Loop
	trace.Recorder
	bus  *bus.Bus
	a, b *Stack
	log  strings.Builder
}

func newPair(t testing.TB, a, b string) *pair {
	p := &pair{Loop: clock.NewVirtual(time.Unix(1e9, 0))}
	p.bus = bus.New(p.Loop, bus.Options{Log: slog.New(slog.NewTextHandler(&p.log, nil))})
	t.Cleanup(p.bus.Close)
	p.bus.Tap(p.Record)
	p.a, p.b = NewHost(p.bus.Node("a"), netip.MustParseAddr(a)), NewHost(p.bus.Node("b"), netip.MustParseAddr(b))
	return p
}

func newPair4(t testing.TB) *pair { return newPair(t, "192.0.2.1", "192.0.2.2") }

func bothVersions(t *testing.T, test func(*testing.T, *pair)) {
	t.Run("IPv4", func(t *testing.T) { test(t, newPair4(t)) })
	t.Run("IPv6", func(t *testing.T) { test(t, newPair(t, "2001:db8::1", "2001:db8::2")) })
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// datagrams binds a's port 1000 and b's port 2000, and collects what b gets.
func (p *pair) datagrams() (send func([]byte), got *[][]byte) {
	got = new([][]byte)
	to := must(p.b.BindUDP(2000, func(_ netip.AddrPort, data []byte) { *got = append(*got, data) }))
	from := must(p.a.BindUDP(1000, nil))
	return func(data []byte) {
		from.SendTo(to.Addr(), data)
		p.RunFor(time.Second)
	}, got
}

func TestLongDatagramIsFragmentedAndReassembled(t *testing.T) {
	bothVersions(t, func(t *testing.T, p *pair) {
		send, got := p.datagrams()
		data := p.a.node.Rand.Bytes(5001)
		send(data)
		for _, f := range slices.Backward(p.Frames) {
			p.b.Input(f.Data)
		}
		if len(*got) != 2 || !bytes.Equal((*got)[0], data) || !bytes.Equal((*got)[1], data) {
			t.Fatalf("got %d datagrams, want the data in order and again from reversed fragments", len(*got))
		}
		rows := testenv.Dissect(t, p.Frames, "-oudp.check_checksum:TRUE", "udp.length", "udp.checksum.status")
		if last := rows[len(rows)-1]; len(rows) != 4 || last.First("udp.length") != "5009" || last.First("udp.checksum.status") != "1" {
			t.Errorf("tshark reads %v", rows)
		}
	})
}

func TestTCPDeliversEverythingOverALossyLink(t *testing.T) {
	bothVersions(t, func(t *testing.T, p *pair) {
		p.bus.Impair(bus.Impairment{Match: func(trace.Frame) bool { return true }, Loss: 0.02})
		var got []byte
		closed := false
		must(p.b.ListenTCP(80, func(c *Conn) {
			c.OnData = func(data []byte) { got = append(got, data...) }
			c.OnClose = func(err error) { closed = err == nil }
		}))
		data := p.a.node.Rand.Bytes(300_000)
		c := must(p.a.DialTCP(0, netip.AddrPortFrom(p.b.addr, 80)))
		c.Write(data)
		c.Close()
		if !p.RunUntil(func() bool { return closed }, time.Minute) || !bytes.Equal(got, data) {
			t.Errorf("closed %v after %d of %d octets", closed, len(got), len(data))
		}
		p.RunFor(2 * time.Minute)
		if n := len(p.a.tcp.conns) + len(p.b.tcp.conns) + len(p.a.tcp.ofPeer) + len(p.b.tcp.ofPeer); n != 0 {
			t.Errorf("%d connections are left", n)
		}
	})
}

func TestTCPFailuresReachTheOwner(t *testing.T) {
	p := newPair4(t)
	must(p.b.ListenTCP(80, func(*Conn) {}))
	failures := map[string]error{}
	for _, to := range []string{"192.0.2.2:80", "192.0.2.2:81", "192.0.2.3:80"} {
		must(p.a.DialTCP(5060, netip.MustParseAddrPort(to))).OnClose = func(err error) { failures[to] = err }
	}
	p.RunFor(5 * time.Minute)
	p.a.Close()
	p.RunFor(0)
	want := "map[192.0.2.2:80:the connection is closed 192.0.2.2:81:connection was refused 192.0.2.3:80:operation timed out]"
	if got := fmt.Sprint(failures); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestOnePeerCannotTakeEveryConnection(t *testing.T) {
	for _, c := range []struct{ server, greedy, itsOther, neighbour string }{
		{"192.0.2.2", "192.0.2.1", "192.0.2.1", "192.0.2.3"},
		{"2001:db8::2", "2001:db8:0:1::1", "2001:db8:0:1::2", "2001:db8:0:2::1"},
	} {
		p := newPair(t, c.greedy, c.server)
		hosts := map[string]*Stack{c.greedy: p.a}
		var accepted []*Conn
		must(p.b.ListenTCP(80, func(c *Conn) { accepted = append(accepted, c) }))
		connects := func(from string) bool {
			if hosts[from] == nil {
				hosts[from] = NewHost(p.bus.Node(from), netip.MustParseAddr(from))
			}
			before, open := len(accepted), true
			must(hosts[from].DialTCP(0, netip.AddrPortFrom(p.b.addr, 80))).OnClose = func(error) { open = false }
			if p.RunFor(time.Second); open != (len(accepted) > before) {
				t.Errorf("%s and the listener disagree on whether it is connected", from)
			}
			return open
		}
		connects(c.greedy)
		// Counting stands in for making all but two of the connections.
		p.b.tcp.ofPeer[accepted[0].peer()] += maxOfPeer - 2
		got := []bool{connects(c.greedy), connects(c.itsOther), connects(c.neighbour)}
		accepted[0].Abort()
		got = append(got, connects(c.greedy), connects(c.greedy))
		if want := []bool{true, false, true, true, false}; !slices.Equal(got, want) {
			t.Errorf("%s: connected %v, want %v", c.greedy, got, want)
		}
		if n := strings.Count(p.log.String(), "the peer has too many"); n != 2 {
			t.Errorf("%d refusals are logged: %s", n, &p.log)
		}
	}
}

func TestESPIsReadByTshark(t *testing.T) {
	names := map[string]string{
		"hmac-sha-1-96": "HMAC-SHA-1-96 [RFC2404]", "hmac-md5-96": "HMAC-MD5-96 [RFC2403]",
		"aes-cbc": "AES-CBC [RFC3602]", "des-ede3-cbc": "TripleDES-CBC [RFC2451]", "null": "NULL",
	}
	p := newPair4(t)
	send, got := p.datagrams()
	options := []string{"-oesp.enable_encryption_decode:TRUE", "-oesp.enable_authentication_check:TRUE", "esp.icv_good", "data.data"}
	for _, integrity := range []esp.Integrity{esp.HMACSHA1, esp.HMACMD5} {
		for _, cipher := range []esp.Cipher{esp.AESCBC, esp.TripleDES, esp.Null} {
			keys := esp.KeysFromAKA(integrity, cipher, [16]byte(p.a.node.Rand.Bytes(16)), [16]byte(p.a.node.Rand.Bytes(16)))
			spi := p.protect(keys)
			send([]byte("hello"))
			options = append(options, fmt.Sprintf(`-ouat:esp_sa:"IPv4","*","*","0x%08x","%s","%#x","%s","%#x"`,
				spi, names[string(cipher)], keys.CipherKey, names[string(integrity)], keys.IntegrityKey))
		}
	}
	if len(*got) != 6 {
		t.Fatalf("got %d of 6 datagrams: %s", len(*got), &p.log)
	}
	for i, row := range testenv.Dissect(t, p.Frames, options...) {
		if row.First("esp.icv_good") != "1" || row.First("data.data") != "68656c6c6f" {
			t.Errorf("tshark reads frame %d as %v", i+1, row)
		}
	}
}

// protect installs an SA for the ports that datagrams uses, and returns its SPI.
func (p *pair) protect(keys esp.Keys) uint32 {
	sa := SA{uint32(1000 + len(p.b.ipsec.inbound)), netip.AddrPortFrom(p.a.addr, 1000), netip.AddrPortFrom(p.b.addr, 2000), keys}
	must(p.a.AddSA(sa))
	must(p.b.AddSA(sa))
	return sa.SPI
}

func TestESPRefusesReplayForgeryAndClearText(t *testing.T) {
	p := newPair4(t)
	send, got := p.datagrams()
	send([]byte("clear"))
	p.protect(esp.KeysFromAKA(esp.HMACSHA1, esp.AESCBC, [16]byte{1}, [16]byte{2}))
	send([]byte("protected"))
	forged := slices.Clone(p.Frames[1].Data)
	forged[30]++
	for cause, packet := range map[string][]byte{"without ESP": p.Frames[0].Data, "replay": p.Frames[1].Data, "integrity": forged} {
		if p.b.Input(packet); len(*got) != 2 || !strings.Contains(p.log.String(), cause) {
			t.Errorf("%s: %d datagrams, log %s", cause, len(*got), &p.log)
		}
	}
}

func TestEchoIsAnswered(t *testing.T) {
	p := newPair4(t)
	request := []byte{8, 0, 0xf7, 0xfd, 0, 1, 0, 1}
	p.b.Input(ip.Packet{Source: p.a.addr, Destination: p.b.addr, Protocol: ip.ICMP, Payload: request}.Marshal())
	rows := testenv.Dissect(t, p.Frames, "icmp.type", "icmp.checksum.status")
	if len(rows) != 1 || rows[0].First("icmp.type") != "0" || rows[0].First("icmp.checksum.status") != "1" {
		t.Errorf("tshark reads %v", rows)
	}
}

func TestResolveGivesUpOnASilentServer(t *testing.T) {
	p := newPair4(t)
	p.a.DNS = p.b.addr
	var failure error
	p.a.Resolve("kms.example.test", func(_ netip.Addr, err error) { failure = err })
	p.RunFor(time.Minute)
	if failure == nil || len(p.Frames) != dnsTries || len(p.a.udp) != 0 {
		t.Errorf("error %v after %d queries, %d sockets left", failure, len(p.Frames), len(p.a.udp))
	}
}

func FuzzInput(f *testing.F) {
	for _, protocol := range []ip.Protocol{ip.UDP, ip.TCP, ip.ESP, ip.ICMP} {
		f.Add(uint8(protocol), uint16(0), false, make([]byte, 40))
		f.Add(uint8(protocol), uint16(8191), true, []byte{8})
	}
	f.Fuzz(func(t *testing.T, protocol uint8, offset uint16, more bool, payload []byte) {
		p := newPair4(t)
		send, got := p.datagrams()
		p.b.Input(payload)
		p.b.Input(ip.Packet{
			Source: p.a.addr, Destination: p.b.addr, Protocol: ip.Protocol(protocol),
			Offset: int(offset&0x1fff) * 8, More: more, Payload: payload[:min(len(payload), MTU)],
		}.Marshal())
		if send([]byte("after")); len(*got) == 0 || string((*got)[len(*got)-1]) != "after" {
			t.Errorf("the stack stopped working: %q", *got)
		}
	})
}
