package dns

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/dns/dnsmessage"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
)

func TestAnswersAsTsharkReadsThem(t *testing.T) {
	cfg, b := config.Default(), bus.New(clock.NewVirtual(time.Unix(0, 0)), bus.Options{})
	defer b.Close()
	if _, err := New(b.Node(bus.DNS), cfg); err != nil {
		t.Fatal(err)
	}
	var answers []trace.Frame
	b.Tap(func(f trace.Frame) {
		if f.From == bus.DNS {
			answers = append(answers, f)
		}
	})
	client, err := ipstack.NewHost(b.Node("client"), cfg.Addresses.PCSCF).BindUDP(0, func(netip.AddrPort, []byte) {})
	if err != nil {
		t.Fatal(err)
	}
	query := func(h dnsmessage.Header, name string, kind dnsmessage.Type) []byte {
		question := dnsmessage.Question{Name: dnsmessage.MustNewName(name + "."), Type: kind, Class: dnsmessage.ClassINET}
		data, err := (&dnsmessage.Message{Header: h, Questions: []dnsmessage.Question{question}}).Pack()
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	plain := dnsmessage.Header{}
	for _, data := range [][]byte{
		{1},
		query(dnsmessage.Header{Response: true}, cfg.Names.KMS, dnsmessage.TypeA),
		query(plain, strings.ToUpper(cfg.Names.KMS), dnsmessage.TypeA),
		query(plain, cfg.Names.KMS, dnsmessage.TypeAAAA),
		query(plain, "absent.test", dnsmessage.TypeA),
		query(plain, cfg.Names.KMS, dnsmessage.TypeA)[:15],
		query(dnsmessage.Header{OpCode: 2}, cfg.Names.KMS, dnsmessage.TypeA),
	} {
		client.SendTo(netip.AddrPortFrom(cfg.Addresses.DNS, port), data)
	}
	b.Loop().RunFor(time.Second)
	var got []string
	for _, row := range testenv.Dissect(t, answers, "dns.flags.rcode", "dns.a") {
		got = append(got, row.First("dns.flags.rcode")+":"+row.First("dns.a"))
	}
	if want := "0:" + cfg.Addresses.MCServer.String() + " 0: 3: 1: 4:"; strings.Join(got, " ") != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
