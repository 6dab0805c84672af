package mcmedia

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// hosts returns a loop and a way to open a session on a new host of its network.
func hosts() (*clock.Loop, func(addr string) *Session) {
	network := bus.New(clock.NewVirtual(time.Unix(0, 0)), bus.Options{})
	return network.Loop(), func(addr string) *Session {
		node := network.Node(addr)
		return must((&Ports{First: 4000, Last: 4003}).Open(node, ipstack.NewHost(node, netip.MustParseAddr(addr))))
	}
}

func withSDP(description []byte) *sipmsg.Message {
	m := new(sipmsg.Message)
	m.SetBody(sdp.ContentType, description)
	return m
}

func TestPortsGoRoundAndRunOut(t *testing.T) {
	node := bus.New(clock.NewVirtual(time.Unix(0, 0)), bus.Options{}).Node("host")
	ip := ipstack.NewHost(node, netip.MustParseAddr("192.0.2.1"))
	ports := Ports{First: 4001, Last: 4010}
	var got []uint16
	for i := range 3 {
		s := must(ports.Open(node, ip))
		got = append(got, s.Speech.socket.Addr().Port())
		if i == 0 {
			s.Close()
		}
	}
	if _, err := ports.Open(node, ip); err == nil || !slices.Equal(got, []uint16{4002, 4006, 4002}) {
		t.Errorf("got ports %v, and then error %v", got, err)
	}
}

func TestPeerMovesInTheAckOfAReinvitation(t *testing.T) {
	loop, open := hosts()
	server, first, second := open("192.0.2.1"), open("192.0.2.2"), open("192.0.2.3")
	var received []string
	server.Speech.Receive = func(packet, _ []byte) error {
		received = append(received, string(packet))
		return nil
	}
	speak := func() {
		first.Speech.Send([]byte("first"))
		second.Speech.Send([]byte("second"))
		loop.RunFor(time.Second)
	}

	answer := server.Answer(must(Parse(first.Offer(Speech{}, nil))), nil)
	if err := first.Accept(withSDP(answer)); err != nil {
		t.Fatal(err)
	}
	speak()
	offer := must(server.Update(new(sipmsg.Message)))
	if err := server.Confirm(withSDP(second.Answer(must(Parse(offer)), nil))); err != nil {
		t.Fatal(err)
	}
	speak()
	if !slices.Equal(received, []string{"first", "second"}) {
		t.Errorf("received %q, want only the peer of the moment", received)
	}
}

func TestAnswerMustKeepTheOffersTerms(t *testing.T) {
	_, open := hosts()
	caller, callee := open("192.0.2.1"), open("192.0.2.2")
	caller.Offer(Speech{Secure: true}, nil)
	for name, speech := range map[string]Speech{
		"no SRTP":       {},
		"other packing": {Secure: true, Format: Format{Packing: amrwb.OctetAligned}},
	} {
		if caller.Accept(withSDP(callee.Offer(speech, nil))) == nil {
			t.Errorf("an answer with %s was accepted", name)
		}
	}
}
