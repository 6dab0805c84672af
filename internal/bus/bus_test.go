package bus

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

func newBus() (*Bus, *trace.Recorder) {
	b, r := New(clock.NewVirtual(time.Unix(1e9, 0)), Options{}), new(trace.Recorder)
	b.Tap(r.Record)
	return b, r
}

func carrying(text string) func(trace.Frame) bool {
	return func(f trace.Frame) bool { return string(f.Data) == text }
}

func TestAssociationKeepsOrderUnderDelayAndLoss(t *testing.T) {
	b, r := newBus()
	var got []string
	b.Node(MME).Listen(trace.S1MME, func(a *Assoc) {
		a.OnMessage = func(m Message) { got = append(got, string(m.Data)) }
		a.OnClose = func() { got = append(got, "closed") }
	})
	a, err := b.Node(ENB).Dial(trace.S1MME, MME)
	if err != nil {
		t.Fatal(err)
	}
	b.Impair(Impairment{Match: carrying("slow"), Delay: time.Second})
	mend := b.Cut(carrying("cut"))
	for _, text := range []string{"slow", "cut", "next"} {
		a.Send(Message{Data: []byte(text)})
	}
	mend()
	a.Send(Message{Data: []byte("cut")})
	a.Close()
	if b.loop.RunFor(time.Second); len(got) != 0 {
		t.Errorf("%q came early", got)
	}
	b.loop.RunFor(time.Second)
	if want := []string{"slow", "next", "cut", "closed"}; !slices.Equal(got, want) || !r.Frames[1].Lost {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLongestPrefixGetsThePacket(t *testing.T) {
	b, _ := newBus()
	var got []string
	attach := func(name, prefix string) *IPPort {
		return b.Node(name).AttachIP(func([]byte) { got = append(got, name) }, netip.MustParsePrefix(prefix))
	}
	port := attach(PGW, "10.0.0.0/8")
	attach(DNS, "10.0.0.53/32")
	for _, to := range []string{"10.0.0.53", "192.0.2.1", "10.0.0.54"} {
		port.Send(ip.Packet{Source: netip.MustParseAddr("10.0.0.1"), Destination: netip.MustParseAddr(to)}.Marshal())
	}
	if b.loop.RunFor(time.Second); !slices.Equal(got, []string{DNS, PGW}) {
		t.Errorf("got %q", got)
	}
}

func TestCellThatGoesOffEndsItsLinks(t *testing.T) {
	b, _ := newBus()
	var got []string
	note := func(text string) func() { return func() { got = append(got, text) } }
	cell := b.Node(ENB).NewCell(Carrier{}, func() []Message { return []Message{{Channel: BCH}} }, func(a *Assoc) { a.OnClose = note("eNB lost it") })
	radio := b.Node(UEName("A")).NewRadio()
	radio.OnBroadcast = func(m Message) { note(m.Channel.String())() }
	radio.Tune(radio.Scan()[0])
	link, err := radio.Connect()
	if err != nil {
		t.Fatal(err)
	}
	link.OnClose = note("UE lost it")
	cell.Broadcast(Message{Channel: PCCH})
	b.loop.RunFor(time.Second)
	cell.Switch(false)
	b.loop.RunFor(time.Second)
	if want := []string{"BCH", "PCCH", "UE lost it", "eNB lost it"}; !slices.Equal(got, want) || len(radio.Scan()) != 0 {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestCaptureNamesInterfaceAndNodes(t *testing.T) {
	b, r := newBus()
	bind := func(name, addr string) *UDPSocket {
		s, err := b.Node(name).BindUDP(netip.MustParseAddrPort(addr), func(netip.AddrPort, []byte) {})
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	echoRequest := []byte{0x32, 1, 0, 4, 0, 0, 0, 0, 0, 1, 0, 0}
	bind(ENB, "192.0.2.1:2152").SendTo(bind(SGW, "192.0.2.2:2152").Addr(), echoRequest)
	b.Node(UEName("A")).Claim("10.0.0.1")
	b.Node(PCSCF).Reveal(Clear{
		Interface: trace.Gm, Protocol: trace.SIP, Direction: Received, Data: []byte("OPTIONS sip:a SIP/2.0\r\n\r\n"),
		Local: netip.MustParseAddrPort("192.0.2.3:5060"), Remote: netip.MustParseAddrPort("10.0.0.1:5061"), Transport: trace.UDP,
	})
	var got []string
	for _, row := range testenv.Dissect(t, r.Frames, "frame.comment", "_ws.col.Source", "_ws.col.Protocol") {
		got = append(got, row.First("frame.comment"), row.First("_ws.col.Source"), row.First("_ws.col.Protocol"))
	}
	if want := []string{"S1-U: eNB -> SGW", "192.0.2.1", "GTP", "Gm: UE A -> P-CSCF (in clear)", "10.0.0.1", "SIP"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
