package ltetest

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/mcxemu/mcxemu/enb"
	"github.com/mcxemu/mcxemu/epc"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/ue/internal/access"
	"github.com/mcxemu/mcxemu/ue/internal/modem"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

// moment is long enough for any exchange, paging included, and shorter than any timer.
const moment = time.Second

// rig is a network with a server that returns every datagram.
type rig struct {
	*testing.T
	trace.Recorder
	cfg    *config.Config
	bus    *bus.Bus
	loop   *clock.Loop
	core   *epc.EPC
	enb    *enb.ENB
	server *bus.IPPort
	pcrf   *diampeer.Peer
	log    strings.Builder // warnings that the test has yet to expect
}

func newRig(t *testing.T, settings string) *rig {
	t.Helper()
	cfg, err := config.Parse("test.yaml", []byte("format: 1\n"+settings))
	if err != nil {
		t.Fatal(err)
	}
	return newRigWith(t, cfg)
}

func newRigWith(t *testing.T, cfg *config.Config) *rig {
	t.Helper()
	r := &rig{T: t, cfg: cfg, loop: clock.NewVirtual(time.Unix(1e9, 0))}
	r.bus = bus.New(r.loop, bus.Options{Log: slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelWarn}))})
	r.bus.Tap(r.Record)
	t.Cleanup(func() {
		if r.bus.Close(); r.log.Len() > 0 {
			t.Errorf("unexpected warnings:\n%s", &r.log)
		}
	})
	var errs [2]error
	r.core, errs[0] = epc.New(r.bus, cfg)
	r.enb, errs[1] = enb.New(r.bus.Node(bus.ENB), cfg)
	if err := errors.Join(errs[:]...); err != nil {
		t.Fatal(err)
	}
	r.server = r.bus.Node(bus.MCServer).AttachIP(func(packet []byte) {
		d := datagram(t, packet)
		r.server.Send(ip.Datagram{Source: d.Destination, Destination: d.Source, Data: d.Data}.Packet().Marshal())
	}, netip.PrefixFrom(cfg.Addresses.MCServer, 32))
	r.pcrf = diampeer.New(r.bus.Node(bus.PCSCF), diampeer.Options{
		Interface: trace.Rx, Application: diameter.Rx, Identity: diameter.InRealm("pcscf", "test"), Handle: answerRx,
	}).Connect(bus.PCRF)
	return r
}

func answerRx(request *diampeer.Request) {
	if _, abort := request.Body.(*diameter.ASR); abort {
		request.Answer(&diameter.ASA{})
	} else {
		request.Answer(&diameter.RxRAA{})
	}
}

func datagram(t *testing.T, packet []byte) ip.Datagram {
	t.Helper()
	p, err := ip.Parse(packet)
	if err != nil {
		t.Fatal(err)
	}
	d, err := p.Datagram()
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// expectWarnings checks that each text has been logged, and forgets the log.
func (r *rig) expectWarnings(texts ...string) {
	r.Helper()
	for _, text := range texts {
		if !strings.Contains(r.log.String(), text) {
			r.Errorf("no warning has %q:\n%s", text, &r.log)
		}
	}
	r.log.Reset()
}

// loseDownlink loses the S1AP PDUs that carry the next n NAS messages of a type.
func (r *rig) loseDownlink(t nas.Type, n int) {
	var doomed []byte
	r.bus.Tap(func(f trace.Frame) {
		if m := decodeNAS(f); n > 0 && m != nil && m.Type() == t {
			doomed, n = f.Protected, n-1
		}
	})
	r.bus.Cut(func(f trace.Frame) bool {
		lose := doomed != nil && f.Interface == trace.S1MME && bytes.Contains(f.Data, doomed)
		if lose {
			doomed = nil
		}
		return lose
	})
}

// decodeNAS returns the message that the MME reveals in f, or nil.
func decodeNAS(f trace.Frame) nas.Message {
	if f.Interface != trace.NAS {
		return nil
	}
	m, _ := nas.Decode(f.Data, map[bool]nas.Direction{true: nas.Downlink}[f.From == bus.MME])
	return m
}

// phone is a modem and what it has reported.
type phone struct {
	*rig
	*modem.Modem
	name     string
	user     config.User
	events   []string
	received []string
	// seen is how many frames the test has looked at.
	seen int
}

// phone returns the modem of a configured user, switched off. What change does
// to the user is not known to the network.
func (r *rig) phone(name string, change func(*config.User)) *phone {
	p := &phone{rig: r, name: bus.UEName(name), user: *r.cfg.User(name)}
	if change != nil {
		change(&p.user)
	}
	p.Modem = modem.New(r.bus.Node(p.name), r.cfg, &p.user, usim.New(&p.user), p.note)
	return p
}

// attached returns a phone with the MCX PDN, still in RRC_CONNECTED.
func (r *rig) attached(name string) *phone {
	r.Helper()
	p := r.phone(name, func(u *config.User) { u.PDNs = []config.PDNType{config.PDNMCX} })
	p.PowerOn()
	p.expectEvents(moment, "attached", "mcx up")
	p.seen = len(r.Frames)
	return p
}

func (p *phone) note(e modem.Event) {
	var text string
	switch e := e.(type) {
	case modem.Attached:
		text = "attached"
	case modem.Detached:
		text = "detached"
	case modem.Rejected:
		text = fmt.Sprintf("rejected, final %t", e.Final)
	case modem.PDNUp:
		text = string(e.PDN.Type) + " up"
		e.PDN.Receive = func(packet []byte) { p.received = append(p.received, string(datagram(p.T, packet).Data)) }
	case modem.PDNDown:
		text = string(e.PDN.Type) + " down"
	case modem.PDNRefused:
		text = string(e.Type) + " refused"
	}
	p.events = append(p.events, text)
}

func (p *phone) compare(what string, want, got []string) {
	p.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		p.Fatalf("%s of %s (-want +got):\n%s\n%s", what, p.name, diff, &p.log)
	}
}

// expectEvents lets d pass, and compares the events since the last look.
func (p *phone) expectEvents(d time.Duration, want ...string) {
	p.Helper()
	p.loop.RunFor(d)
	p.compare("events", want, p.events)
	p.events = nil
}

// frames returns the phone's frames since the last look.
func (p *phone) frames() []trace.Frame {
	unseen := slices.Clone(p.Frames[p.seen:])
	p.seen = len(p.Frames)
	return slices.DeleteFunc(unseen, func(f trace.Frame) bool { return f.From != p.name && f.To != p.name && f.To != bus.Everyone })
}

// expectNAS lets d pass, and compares the NAS messages since the last look,
// which it returns.
func (p *phone) expectNAS(d time.Duration, want ...nas.Type) (messages []nas.Message) {
	p.Helper()
	p.loop.RunFor(d)
	var wanted, got []string
	for _, t := range want {
		wanted = append(wanted, t.String())
	}
	for _, f := range p.frames() {
		if m := decodeNAS(f); m != nil {
			messages, got = append(messages, m), append(got, m.Type().String())
		}
	}
	p.compare("NAS messages", wanted, got)
	return messages
}

// idle waits for the eNB's inactivity timer.
func (p *phone) idle() *phone {
	p.Helper()
	if !p.loop.RunUntil(func() bool { return p.Access.State() == access.Idle }, 2*time.Minute) {
		p.Fatalf("%s stays in %v", p.name, p.Access.State())
	}
	p.loop.RunFor(moment)
	p.seen = len(p.Frames)
	return p
}

// ends returns the same port at the UE and at the server.
func (p *phone) ends(pdn config.PDNType, port uint16) (ue, server netip.AddrPort) {
	p.Helper()
	if p.PDN(pdn) == nil {
		p.Fatalf("%s has no %s PDN", p.name, pdn)
	}
	return netip.AddrPortFrom(p.PDN(pdn).Address, port), netip.AddrPortFrom(p.cfg.Addresses.MCServer, port)
}

func (p *phone) uplink(pdn config.PDNType, port uint16, text string) {
	ue, server := p.ends(pdn, port)
	p.PDN(pdn).Send(ip.Datagram{Source: ue, Destination: server, Data: []byte(text)}.Packet().Marshal())
}

func (p *phone) downlink(text string) {
	ue, server := p.ends(config.PDNMCX, 9)
	p.server.Send(ip.Datagram{Source: server, Destination: ue, Data: []byte(text)}.Packet().Marshal())
}

func (p *phone) expectPackets(d time.Duration, want ...string) {
	p.Helper()
	p.loop.RunFor(d)
	p.compare("packets", want, p.received)
	p.received = nil
}

// ping sends a datagram to the server and back, and returns the radio bearers
// that carried it.
func (p *phone) ping(pdn config.PDNType, port uint16) (drbs []string) {
	p.Helper()
	start := len(p.Frames)
	p.uplink(pdn, port, "ping")
	p.expectPackets(moment/4, "ping")
	for _, f := range p.Frames[start:] {
		if strings.HasPrefix(f.Channel, "DRB") {
			drbs = append(drbs, f.Channel)
		}
	}
	return drbs
}

// replace has change make something else of the next n uplink messages of a type.
func (p *phone) replace(t nas.Type, n int, change func(nas.Message) []byte) {
	p.Tamper = func(b []byte) []byte {
		if m, err := nas.Decode(b, nas.Uplink); err == nil && m.Type() == t && n > 0 {
			n--
			return change(m)
		}
		return b
	}
}

func (p *phone) loseUplink(t nas.Type, n int) {
	p.replace(t, n, func(nas.Message) []byte { return nil })
}

func (r *rig) encode(m nas.Message) []byte {
	r.Helper()
	b, err := nas.Encode(m)
	if err != nil {
		r.Fatal(err)
	}
	return b
}
