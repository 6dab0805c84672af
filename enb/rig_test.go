package enb

import (
	"bytes"
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

var (
	someNAS = []byte{0x07, 0x55, 0x01}
	testKey = epscrypto.KeNB{1, 2, 3}
)

// rig is an eNB whose MME, SGW and UEs the test plays by hand.
type rig struct {
	*testing.T
	cfg  *config.Config
	bus  *bus.Bus
	loop *clock.Loop
	enb  *ENB
	log  bytes.Buffer // Warn and above
	seen trace.Recorder

	s1    *bus.Assoc
	toMME []s1ap.Message
	sgw   *bus.UDPSocket
	toSGW []gtpu.Message
	ues   int
}

// newRig returns a rig that has not yet run. The test fails if it ends with a
// warning that it has not looked at.
func newRig(t *testing.T, settings string) *rig {
	t.Helper()
	cfg, err := config.Parse("test", []byte("radio: {"+settings+"}"))
	r := &rig{T: t, cfg: cfg, loop: clock.NewVirtual(time.Unix(1e9, 0))}
	r.must(err)
	r.bus = bus.New(r.loop, bus.Options{Log: slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelWarn}))})
	r.bus.Tap(r.seen.Record)
	r.sgw, err = r.bus.Node(bus.SGW).BindUDP(netip.AddrPortFrom(cfg.Addresses.SGW, gtpu.Port), func(_ netip.AddrPort, data []byte) {
		m, err := gtpu.Decode(data)
		r.must(err)
		r.toSGW = append(r.toSGW, m)
	})
	r.must(err)
	r.enb, err = New(r.bus.Node(bus.ENB), cfg)
	r.must(err)
	t.Cleanup(func() {
		if r.log.Len() > 0 {
			t.Errorf("unexpected log:\n%s", &r.log)
		}
	})
	return r
}

// startRig returns a rig whose S1 is up.
func startRig(t *testing.T, settings string) *rig {
	t.Helper()
	r := newRig(t, settings)
	r.listen()
	mmeGets[*s1ap.S1SetupRequest](r)
	r.acceptSetup()
	return r
}

func (r *rig) listen() {
	r.bus.Node(bus.MME).Listen(trace.S1MME, func(a *bus.Assoc) {
		r.s1 = a
		a.OnMessage = func(m bus.Message) {
			msg, err := s1ap.Decode(m.Data)
			r.must(err)
			r.toMME = append(r.toMME, msg)
		}
	})
}

func (r *rig) acceptSetup() {
	served := s1ap.ServedGUMMEI{PLMNs: []ident.PLMN{r.cfg.PLMN}, Groups: []uint16{1}, Codes: []uint8{1}}
	r.mmeSends(&s1ap.S1SetupResponse{ServedGUMMEIs: []s1ap.ServedGUMMEI{served}})
	r.settle()
}

func (r *rig) settle() { r.loop.RunFor(20 * time.Millisecond) }

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func equal[T any](r *rig, got, want T) {
	r.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{}), cmpopts.EquateEmpty()); diff != "" {
		r.Errorf("-want +got:\n%s", diff)
	}
}

// warned checks that the log names the cause, and empties it.
func (r *rig) warned(cause string) {
	r.Helper()
	if !strings.Contains(r.log.String(), cause) {
		r.Errorf("the log does not mention %q:\n%s", cause, &r.log)
	}
	r.log.Reset()
}

func (r *rig) mmeSends(m s1ap.Message) {
	r.Helper()
	pdu, err := s1ap.Encode(m)
	r.must(err)
	r.s1.Send(bus.Message{Data: pdu})
}

func (r *rig) sgwSends(data []byte) {
	r.sgw.SendTo(netip.AddrPortFrom(r.cfg.Addresses.ENB, gtpu.Port), data)
}

// take waits for the next item of a queue.
func take[T any](r *rig, queue *[]T) T {
	r.Helper()
	if !r.loop.RunUntil(func() bool { return len(*queue) > 0 }, 5*time.Minute) {
		r.Fatalf("nothing came for a %T", *queue)
	}
	first := (*queue)[0]
	*queue = (*queue)[1:]
	return first
}

func mmeGets[M s1ap.Message](r *rig) M {
	r.Helper()
	got := take(r, &r.toMME)
	m, ok := got.(M)
	if !ok {
		r.Fatalf("the MME got %s %+v, want %T", s1ap.Name(got), got, m)
	}
	return m
}

// mmeHearsNothing runs for d, in which no S1AP message may come.
func (r *rig) mmeHearsNothing(d time.Duration) {
	r.Helper()
	if r.loop.RunUntil(func() bool { return len(r.toMME) > 0 }, d) {
		r.Fatalf("the MME got %s %+v", s1ap.Name(r.toMME[0]), r.toMME[0])
	}
}

// erab returns a bearer whose TEID at the SGW is 100 more than its identity.
func (r *rig) erab(id ident.EBI, qci ident.QCI) s1ap.ERABToSetup {
	return s1ap.ERABToSetup{
		ID: id, QoS: ident.BearerQoS{QCI: qci}, Address: r.cfg.Addresses.SGW, TEID: 100 + ident.TEID(id), NAS: someNAS,
	}
}

// phone is a UE's end of a radio link.
type phone struct {
	*rig
	link   *bus.Assoc
	inbox  []bus.Message
	closed bool
	ids    s1ap.UEIDs
	keys   pdcplink.Keys
	pdcp   map[bus.Channel]*pdcplink.Entity
	teids  map[ident.EBI]ident.TEID // the eNB's
}

func (r *rig) tuneIn() *bus.Radio {
	r.ues++
	radio := r.bus.Node(bus.UEName(string(rune('@' + r.ues)))).NewRadio()
	radio.Tune(radio.Scan()[0])
	return radio
}

func (r *rig) newPhone() *phone {
	link, err := r.tuneIn().Connect()
	r.must(err)
	p := &phone{rig: r, link: link, teids: map[ident.EBI]ident.TEID{}, pdcp: map[bus.Channel]*pdcplink.Entity{
		bus.SRB1: pdcplink.New(pdcp.Signalling, 1, epscrypto.Uplink, pdcplink.Protection{}),
	}}
	link.OnMessage = func(m bus.Message) { p.inbox = append(p.inbox, m) }
	link.OnClose = func() { p.closed = true }
	return p
}

func (p *phone) sendOn(channel bus.Channel, data []byte) {
	if channel != bus.CCCH {
		var err error
		data, err = p.pdcp[channel].Send(data)
		p.must(err)
	}
	p.link.Send(bus.Message{Channel: channel, Data: data})
}

func (p *phone) send(m rrc.Message) {
	data, err := rrc.Encode(m)
	p.must(err)
	if rrc.ChannelOf(m) == rrc.UplinkCCCH {
		p.sendOn(bus.CCCH, data)
	} else {
		p.sendOn(bus.SRB1, data)
	}
}

func (p *phone) receive() (bus.Channel, []byte) {
	p.Helper()
	m := take(p.rig, &p.inbox)
	if m.Channel == bus.CCCH {
		return m.Channel, m.Data
	}
	data, err := p.pdcp[m.Channel].Receive(m.Data)
	p.must(err)
	return m.Channel, data
}

func phoneGets[M rrc.Message](p *phone) M {
	p.Helper()
	logical := rrc.DownlinkDCCH
	channel, data := p.receive()
	if channel == bus.CCCH {
		logical = rrc.DownlinkCCCH
	}
	got, err := rrc.Decode(logical, data)
	p.must(err)
	m, ok := got.(M)
	if !ok {
		p.Fatalf("the UE got %s, want %T", got.Name(), m)
	}
	return m
}

// connect takes a new UE as far as INITIAL UE MESSAGE.
func (r *rig) connect() *phone {
	r.Helper()
	p := r.newPhone()
	p.send(&rrc.ConnectionRequest{Cause: rrc.MOSignalling})
	p.send(&rrc.ConnectionSetupComplete{Transaction: phoneGets[*rrc.ConnectionSetup](p).Transaction, SelectedPLMN: 1, NAS: someNAS})
	p.ids = s1ap.UEIDs{MMEID: s1ap.MMEUEID(1000 + r.ues), ENBID: mmeGets[*s1ap.InitialUEMessage](r).ENBID}
	return p
}

// contextRequest has a radio capability, so that the UE is not asked for one.
func (p *phone) contextRequest(erabs ...s1ap.ERABToSetup) *s1ap.InitialContextSetupRequest {
	return &s1ap.InitialContextSetupRequest{
		UEIDs: p.ids, ERABs: erabs, Key: testKey, RadioCapability: []byte{0x00, 0x10, 0x00, 0x00},
		Security: s1ap.SecurityCapabilities{Encryption: 0xe000, Integrity: 0xe000},
	}
}

func (p *phone) acceptSecurity() *rrc.SecurityModeCommand {
	p.Helper()
	command := phoneGets[*rrc.SecurityModeCommand](p)
	var err error
	p.keys, err = pdcplink.DeriveKeys(testKey, epscrypto.EEA(command.Ciphering), epscrypto.EIA(command.Integrity))
	p.must(err)
	srb1 := p.pdcp[bus.SRB1]
	p.must(srb1.VerifyLast(p.keys.Signalling.Integrity))
	srb1.Sending.Integrity = p.keys.Signalling.Integrity
	p.send(&rrc.SecurityModeComplete{Transaction: command.Transaction})
	srb1.Sending, srb1.Receiving = p.keys.Signalling, p.keys.Signalling
	p.pdcp[bus.SRB2] = pdcplink.New(pdcp.Signalling, 2, epscrypto.Uplink, p.keys.Signalling)
	return command
}

func (p *phone) acceptReconfiguration() *rrc.Reconfiguration {
	p.Helper()
	m := phoneGets[*rrc.Reconfiguration](p)
	for _, drb := range m.Resources.DRBs {
		if drb.PDCP != nil {
			p.pdcp[bus.DRB(uint8(drb.ID))] = pdcplink.New(pdcp.LongSN, uint8(drb.ID), epscrypto.Uplink, p.keys.Data)
		}
	}
	p.send(&rrc.ReconfigurationComplete{Transaction: m.Transaction})
	return m
}

// attach gives a new UE a context with bearer 5 on DRB 1.
func (r *rig) attach() *phone {
	r.Helper()
	p := r.connect()
	r.mmeSends(p.contextRequest(r.erab(5, 69)))
	p.acceptSecurity()
	p.acceptReconfiguration()
	p.teids[5] = mmeGets[*s1ap.InitialContextSetupResponse](r).ERABs[0].TEID
	return p
}

func (p *phone) addBearer(id ident.EBI, qci ident.QCI) *rrc.Reconfiguration {
	p.Helper()
	p.mmeSends(&s1ap.ERABSetupRequest{UEIDs: p.ids, ERABs: []s1ap.ERABToSetup{p.erab(id, qci)}})
	m := p.acceptReconfiguration()
	p.teids[id] = mmeGets[*s1ap.ERABSetupResponse](p.rig).ERABs[0].TEID
	return m
}

// carriesTraffic sends a packet each way on a bearer.
func (p *phone) carriesTraffic(id ident.EBI, drb uint8) {
	p.Helper()
	p.sendOn(bus.DRB(drb), []byte("uplink"))
	up := take(p.rig, &p.toSGW)
	equal(p.rig, up, gtpu.Message{Type: gtpu.GPDU, TEID: 100 + ident.TEID(id), Payload: []byte("uplink")})
	p.sgwSends(gtpu.Encapsulate(p.teids[id], []byte("downlink")))
	channel, packet := p.receive()
	equal(p.rig, channel, bus.DRB(drb))
	equal(p.rig, string(packet), "downlink")
}

func (p *phone) releaseRequested(cause s1ap.Cause) {
	p.Helper()
	equal(p.rig, mmeGets[*s1ap.UEContextReleaseRequest](p.rig), &s1ap.UEContextReleaseRequest{UEIDs: p.ids, Cause: cause})
}

// release has the MME end the context.
func (p *phone) release() {
	p.Helper()
	p.mmeSends(&s1ap.UEContextReleaseCommand{MMEID: p.ids.MMEID, ENBID: &p.ids.ENBID, Cause: s1ap.CauseNormalRelease})
	equal(p.rig, mmeGets[*s1ap.UEContextReleaseComplete](p.rig).UEIDs, p.ids)
}
