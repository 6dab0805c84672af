package gtpc

import (
	"errors"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
)

var (
	clientEnd = gtpv2.FTEID{TEID: 1, Addr: netip.MustParseAddr("192.0.2.1")}
	serverEnd = gtpv2.FTEID{TEID: 2, Addr: netip.MustParseAddr("192.0.2.2")}
)

// moment is long enough for a round trip, and shorter than T3.
const moment = 10 * time.Millisecond

type pair struct {
	*bus.Bus
	client             *Endpoint
	atClient, atServer []*Request
}

func newPair(t *testing.T) *pair {
	t.Helper()
	p := &pair{Bus: bus.New(clock.NewVirtual(time.Time{}), bus.Options{})}
	t.Cleanup(p.Close)
	timers := Timers{T3: time.Second, N3: 2}
	client, clientErr := Listen(p.Node(bus.MME), clientEnd.Addr, timers, func(r *Request) { p.atClient = append(p.atClient, r) })
	_, serverErr := Listen(p.Node(bus.SGW), serverEnd.Addr, timers, func(r *Request) { p.atServer = append(p.atServer, r) })
	if err := errors.Join(clientErr, serverErr); err != nil {
		t.Fatal(err)
	}
	p.client = client
	return p
}

func (p *pair) call(results *[]error) {
	Call(p.client, serverEnd, &gtpv2.ReleaseAccessBearersRequest{}, func(_ *gtpv2.ReleaseAccessBearersResponse, err error) {
		*results = append(*results, err)
	})
}

func TestLostResponseIsRepeatedWithoutTheHandler(t *testing.T) {
	p := newPair(t)
	var results []error
	p.call(&results)
	p.Loop().RunFor(moment)
	mend := p.Cut(func(trace.Frame) bool { return true })
	p.atServer[0].Respond(clientEnd.TEID, &gtpv2.ReleaseAccessBearersResponse{Cause: gtpv2.RequestAccepted})
	mend()
	p.Loop().RunFor(time.Minute)
	if len(p.atServer) != 1 || p.atServer[0].TEID != serverEnd.TEID || len(results) != 1 || results[0] != nil {
		t.Errorf("handled %v, results %v", p.atServer, results)
	}
}

func TestSilenceEndsAfterN3(t *testing.T) {
	p := newPair(t)
	var sent trace.Recorder
	p.Tap(sent.Record)
	var results []error
	p.call(&results)
	p.Loop().RunUntil(func() bool { return len(results) > 0 }, time.Minute)
	if took := p.Loop().Now().Sub(time.Time{}); len(sent.Frames) != 3 || len(p.atServer) != 1 || took != 3*time.Second || !errors.Is(results[0], ErrTimeout) {
		t.Errorf("sent %d, handled %d, took %v, results %v", len(sent.Frames), len(p.atServer), took, results)
	}
}

func TestCommand(t *testing.T) {
	p := newPair(t)
	var results []error
	for range 2 {
		p.client.Command(serverEnd, &gtpv2.DeleteBearerCommand{Bearers: []gtpv2.BearerContext{{EBI: 6}}}, func(err error) { results = append(results, err) })
	}
	p.Loop().RunFor(moment)
	Trigger(p.atServer[0], clientEnd, &gtpv2.DeleteBearerRequest{}, func(_ *gtpv2.DeleteBearerResponse, err error) { results = append(results, err) })
	p.atServer[1].Reject(clientEnd.TEID, gtpv2.ContextNotFound)
	p.Loop().RunFor(moment)
	p.atClient[0].Respond(serverEnd.TEID, &gtpv2.DeleteBearerResponse{Cause: gtpv2.RequestAccepted})
	p.Loop().RunFor(time.Minute)
	if want := []error{nil, &gtpv2.Error{Cause: gtpv2.ContextNotFound}, nil}; !reflect.DeepEqual(results, want) {
		t.Errorf("got %v, want %v", results, want)
	}
}

func TestAnswersThatNeedNoHandler(t *testing.T) {
	p := newPair(t)
	var got gtpv2.Message
	raw, err := p.Node("peer").BindUDP(netip.MustParseAddrPort("192.0.2.3:5000"), func(_ netip.AddrPort, b []byte) { _, got, _ = gtpv2.Decode(b) })
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		data []byte
		want gtpv2.Message
	}{
		"echo":            {gtpv2.Encode(0, 1, &gtpv2.EchoRequest{}), &gtpv2.EchoResponse{}},
		"version 1":       {[]byte{0x32, 1, 0, 4, 0, 0, 0, 0}, &gtpv2.VersionNotSupported{}},
		"missing element": {gtpv2.Encode(0, 2, &gtpv2.UpdateBearerRequest{}), &gtpv2.UpdateBearerResponse{Cause: gtpv2.MandatoryIEMissing}},
		"stray response":  {gtpv2.Encode(0, 3, &gtpv2.DeleteSessionResponse{}), nil},
		"one octet":       {[]byte{1}, nil},
	} {
		got = nil
		raw.SendTo(netip.AddrPortFrom(serverEnd.Addr, gtpv2.Port), c.data)
		if p.Loop().RunFor(moment); !reflect.DeepEqual(got, c.want) || len(p.atServer) > 0 {
			t.Errorf("%s: got %+v, want %+v; handled %v", name, got, c.want, p.atServer)
		}
	}
}
