package gatewaytest

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/epc/internal/pcrf"
	"github.com/mcxemu/mcxemu/epc/internal/pgw"
	"github.com/mcxemu/mcxemu/epc/internal/sgw"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/pco"
	"github.com/mcxemu/mcxemu/internal/wire/tft"
)

// moment is long enough for any exchange, and shorter than any timer.
const moment = 20 * time.Millisecond

// rig is the three nodes and their neighbours, which serve one UE. The eNB's
// TEID for a bearer is the bearer's EBI.
type rig struct {
	*testing.T
	cfg *config.Config
	bus *bus.Bus
	log strings.Builder // warnings that the test has yet to expect

	mme     *gtpc.Endpoint
	sgw     gtpv2.FTEID
	enb     *bus.UDPSocket
	server  *bus.IPPort
	pcrf    *diampeer.Peer
	address netip.Addr
	bearers map[ident.EBI]*bearer
	// refusal, if set, is how the MME answers requests for bearers.
	refusal gtpv2.Cause
	// events is what the neighbours got, since the test last looked.
	events []string
}

type bearer struct {
	qos     ident.BearerQoS
	filters []tft.Filter
	sgw     gtpv2.FTEID
}

func newRig(t *testing.T, settings string) *rig {
	t.Helper()
	cfg, err := config.Parse("test.yaml", []byte("format: 1\n"+settings))
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{T: t, cfg: cfg, sgw: gtpv2.FTEID{Addr: cfg.Addresses.SGW}, bearers: map[ident.EBI]*bearer{}}
	log := slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	r.bus = bus.New(clock.NewVirtual(time.Unix(0, 0)), bus.Options{Log: log})
	t.Cleanup(func() {
		if r.bus.Close(); r.log.Len() > 0 {
			t.Errorf("unexpected warnings:\n%s", &r.log)
		}
	})
	var errs [4]error
	pcrf.New(r.bus.Node(bus.PCRF), cfg)
	_, errs[0] = pgw.New(r.bus.Node(bus.PGW), cfg)
	_, errs[1] = sgw.New(r.bus.Node(bus.SGW), cfg)
	r.mme, errs[2] = gtpc.Listen(r.bus.Node(bus.MME), cfg.Addresses.MME, gtpc.Timers{T3: time.Minute}, r.serveS11)
	r.enb, errs[3] = r.bus.Node(bus.ENB).BindUDP(netip.AddrPortFrom(cfg.Addresses.ENB, gtpu.Port), r.serveS1U)
	if err := errors.Join(errs[:]...); err != nil {
		t.Fatal(err)
	}
	r.server = r.bus.Node(bus.MCServer).AttachIP(func([]byte) { r.note("uplink") }, netip.PrefixFrom(cfg.Addresses.MCServer, 32))
	r.pcrf = diampeer.New(r.bus.Node(bus.PCSCF), diampeer.Options{
		Interface: trace.Rx, Application: diameter.Rx, Identity: diameter.InRealm("pcscf", "test"), Handle: r.serveRx,
	}).Connect(bus.PCRF)
	return r
}

func (r *rig) note(format string, args ...any) {
	r.events = append(r.events, fmt.Sprintf(format, args...))
}

// expect lets d pass, and compares the events with those wanted.
func (r *rig) expect(d time.Duration, want ...string) {
	r.Helper()
	if r.bus.Loop().RunFor(d); !slices.Equal(r.events, want) {
		r.Fatalf("got %q, want %q", r.events, want)
	}
	r.events = nil
}

func (r *rig) expectWarning(cause string) {
	r.Helper()
	if r.bus.Loop().RunFor(moment); !strings.Contains(r.log.String(), cause) {
		r.Errorf("no warning has %q:\n%s", cause, &r.log)
	}
	r.log.Reset()
}

func (r *rig) enbEnd(ebi ident.EBI) gtpv2.FTEID {
	return gtpv2.FTEID{Interface: gtpv2.S1UENB, TEID: ident.TEID(ebi), Addr: r.cfg.Addresses.ENB}
}

func (r *rig) serveS11(request *gtpc.Request) {
	const accepted = gtpv2.RequestAccepted
	if r.refusal != 0 {
		request.Reject(r.sgw.TEID, r.refusal)
		return
	}
	switch m := request.Message.(type) {
	case *gtpv2.CreateBearerRequest:
		ebi := ident.FirstEBI
		for r.bearers[ebi] != nil {
			ebi++
		}
		r.bearers[ebi] = &bearer{sgw: m.Bearers[0].S1SGW}
		r.change("create", ebi, m.Bearers[0])
		created := gtpv2.BearerContext{EBI: ebi, Cause: accepted, ENB: r.enbEnd(ebi), S1SGW: m.Bearers[0].S1SGW}
		request.Respond(r.sgw.TEID, &gtpv2.CreateBearerResponse{Cause: accepted, Bearers: []gtpv2.BearerContext{created}})
	case *gtpv2.UpdateBearerRequest:
		r.change("update", m.Bearers[0].EBI, m.Bearers[0])
		request.Respond(r.sgw.TEID, &gtpv2.UpdateBearerResponse{Cause: accepted})
	case *gtpv2.DeleteBearerRequest:
		r.note("delete %v", m.EBIs)
		delete(r.bearers, m.EBIs[0])
		request.Respond(r.sgw.TEID, &gtpv2.DeleteBearerResponse{Cause: accepted})
	case *gtpv2.DownlinkDataNotification:
		r.note("page for %d", m.EBI)
		request.Respond(r.sgw.TEID, &gtpv2.DownlinkDataNotificationAcknowledge{Cause: accepted})
	}
}

// change does to a bearer what the UE would.
func (r *rig) change(verb string, ebi ident.EBI, c gtpv2.BearerContext) {
	b := r.bearers[ebi]
	if b.qos = cmp.Or(c.QoS, b.qos); c.TFT != nil {
		operation, err := tft.Decode(c.TFT)
		if err == nil {
			b.filters, err = operation.Apply(b.filters)
		}
		if err != nil {
			r.Error(err)
		}
	}
	r.note("%s %d: QCI %d, ARP %d, GBR %d, %d filters", verb, ebi, b.qos.QCI, b.qos.ARP.Level, b.qos.GBR.Downlink/1000, len(b.filters))
}

func (r *rig) serveS1U(_ netip.AddrPort, data []byte) {
	m, _ := gtpu.Decode(data)
	if p, err := ip.Parse(m.Payload); err == nil && m.Type == gtpu.GPDU {
		r.note("packet %d on %d", p.ID, uint32(m.TEID))
		return
	}
	r.note("GTP-U type %d", m.Type)
}

func (r *rig) serveRx(request *diampeer.Request) {
	r.note("%v of %s", request.Command, request.Session)
	if _, abort := request.Body.(*diameter.ASR); abort {
		request.Answer(&diameter.ASA{})
	} else {
		request.Answer(&diameter.RxRAA{})
	}
}

func askSGW[Response gtpv2.Message](r *rig, request gtpv2.Message) (response Response) {
	r.Helper()
	result := errors.New("no response")
	answered := false
	gtpc.Call(r.mme, r.sgw, request, func(m Response, err error) { response, result, answered = m, err, true })
	if r.bus.Loop().RunUntil(func() bool { return answered }, time.Hour); result != nil {
		r.Fatal(result)
	}
	return response
}

func (r *rig) sessionRequest(ebi ident.EBI, apn ident.APN) *gtpv2.CreateSessionRequest {
	return &gtpv2.CreateSessionRequest{
		IMSI: r.cfg.Users[0].IMSI, RATType: gtpv2.EUTRAN, APN: apn, PDNType: gtpv2.IPv4, AMBR: r.cfg.EPC.APNAMBR.BitRates(),
		Sender:  gtpv2.FTEID{Interface: gtpv2.S11MME, TEID: 1, Addr: r.cfg.Addresses.MME},
		PCO:     pco.Request(pco.DNSv4, pco.PCSCFv4),
		Bearers: []gtpv2.BearerContext{{EBI: ebi, QoS: ident.BearerQoS{QCI: 69, ARP: ident.ARP{Level: 10}}}},
	}
}

// attach opens the MCX PDN connection on bearer 5, and connects the UE.
func (r *rig) attach() *rig {
	r.Helper()
	response := askSGW[*gtpv2.CreateSessionResponse](r, r.sessionRequest(5, "mcx"))
	if response.Cause != gtpv2.RequestAccepted {
		r.Fatal(response.Cause)
	}
	r.sgw, r.address, r.bearers[5] = response.Sender, response.PAA.IPv4, &bearer{sgw: response.Bearers[0].S1SGW}
	r.connect()
	return r
}

func (r *rig) connect() {
	var request gtpv2.ModifyBearerRequest
	for ebi := range r.bearers {
		request.Bearers = append(request.Bearers, gtpv2.BearerContext{EBI: ebi, ENB: r.enbEnd(ebi)})
	}
	askSGW[*gtpv2.ModifyBearerResponse](r, &request)
}

// ends returns the same port at the UE and at the server.
func (r *rig) ends(port uint16) (ue, server netip.AddrPort) {
	return netip.AddrPortFrom(r.address, port), netip.AddrPortFrom(r.cfg.Addresses.MCServer, port)
}

// downlink sends a datagram, which the eNB's event names by its id.
func (r *rig) downlink(id uint32, port uint16, size int) {
	ue, server := r.ends(port)
	p := ip.Datagram{Source: server, Destination: ue, Data: make([]byte, size)}.Packet()
	p.ID = id
	for _, piece := range p.Fragments(1400) {
		r.server.Send(piece)
	}
}

func (r *rig) uplink(end gtpv2.FTEID, port uint16) {
	ue, server := r.ends(port)
	r.sendS1U(gtpu.Encapsulate(end.TEID, ip.Datagram{Source: ue, Destination: server}.Packet().Marshal()))
}

func (r *rig) sendS1U(data []byte) { r.enb.SendTo(netip.AddrPortFrom(r.sgw.Addr, gtpu.Port), data) }
