package access

import (
	"bytes"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

var (
	home    = ident.PLMN{MCC: "001", MNC: "01"}
	foreign = ident.PLMN{MCC: "001", MNC: "02"}
	testKey = epscrypto.KeNB{1, 2, 3}
)

// rig is a stratum between a NAS that takes notes and an eNB played by hand.
type rig struct {
	*testing.T
	bus   *bus.Bus
	as    *Stratum
	log   bytes.Buffer // Warn and above
	told  []string     // what NAS has heard
	noKey bool

	link  *bus.Assoc // the eNB's end
	inbox []bus.Message
	keys  pdcplink.Keys
	pdcp  map[bus.Channel]*pdcplink.Entity
}

func (r *rig) note(words ...any) { r.told = append(r.told, strings.TrimSpace(fmt.Sprintln(words...))) }

func (r *rig) Camped(c Cell)                         { r.note("camped", c.TAI) }
func (r *rig) CoverageLost()                         { r.note("no coverage") }
func (r *rig) Paged(byIMSI bool)                     { r.note("paged", byIMSI) }
func (r *rig) Connected()                            { r.note("connected") }
func (r *rig) Released(err error)                    { r.note("released:", err) }
func (r *rig) KASME() epscrypto.KASME                { return epscrypto.KASME{4} }
func (r *rig) KeNB() (epscrypto.KeNB, bool)          { return testKey, !r.noKey }
func (r *rig) ReceiveNAS(pdu []byte)                 { r.note("NAS", string(pdu)) }
func (r *rig) BearersChanged()                       { r.note("bearers") }
func (r *rig) ReceivePacket(ebi ident.EBI, p []byte) { r.note("packet", ebi, string(p)) }

func newRig(t *testing.T) *rig {
	r := &rig{T: t}
	log := slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	r.bus = bus.New(clock.NewVirtual(time.Unix(0, 0)), bus.Options{Log: log})
	r.as = New(r.bus.Node("UE"), r)
	t.Cleanup(func() {
		if r.log.Len() > 0 {
			t.Errorf("unexpected log:\n%s", &r.log)
		}
	})
	return r
}

func (r *rig) run(d time.Duration) { r.bus.Loop().RunFor(d) }
func (r *rig) settle()             { r.run(50 * time.Millisecond) }

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) encode(m rrc.Message) []byte {
	data, err := rrc.Encode(m)
	r.must(err)
	return data
}

// nasHeard checks what NAS has been told since it was last asked.
func (r *rig) nasHeard(want ...string) {
	r.Helper()
	r.settle()
	if diff := cmp.Diff(want, r.told); diff != "" {
		r.Errorf("NAS heard (-want +got):\n%s", diff)
	}
	r.told = nil
}

func (r *rig) warned(cause string) {
	r.Helper()
	if r.settle(); !strings.Contains(r.log.String(), cause) {
		r.Errorf("the log does not mention %q:\n%s", cause, &r.log)
	}
	r.log.Reset()
}

func sib1(tac ident.TAC, plmns ...ident.PLMN) *rrc.SIB1 {
	m := &rrc.SIB1{TAC: tac, RxLevMin: -53, Band: 14}
	for _, plmn := range plmns {
		m.PLMNs = append(m.PLMNs, rrc.BroadcastPLMN{PLMN: plmn})
	}
	return m
}

// addCell puts a cell on the air. Without a SIB1 it broadcasts only its MIB.
func (r *rig) addCell(power int, block *rrc.SIB1) *bus.Cell {
	info := []bus.Message{{Channel: bus.BCH, Data: r.encode(&rrc.MIB{ResourceBlocks: 25})}}
	if block != nil {
		sib2 := &rrc.SystemInformation{SIB2: rrc.SIB2{PagingCycle: 32, T300: 400 * time.Millisecond}}
		info = append(info, bus.Message{Channel: bus.BCCH, Data: r.encode(block)}, bus.Message{Channel: bus.BCCH, Data: r.encode(sib2)})
	}
	return r.bus.Node(bus.ENB).NewCell(bus.Carrier{Power: power}, func() []bus.Message { return info }, func(a *bus.Assoc) {
		r.link = a
		r.pdcp = map[bus.Channel]*pdcplink.Entity{bus.SRB1: pdcplink.New(pdcp.Signalling, 1, epscrypto.Downlink, pdcplink.Protection{})}
		a.OnMessage = func(m bus.Message) { r.inbox = append(r.inbox, m) }
	})
}

func campedRig(t *testing.T) (*rig, *bus.Cell) {
	t.Helper()
	r := newRig(t)
	cell := r.addCell(-80, sib1(1, foreign, home))
	r.as.SwitchOn(home)
	r.nasHeard("camped 001/01/1")
	return r, cell
}

func (r *rig) sendOn(channel bus.Channel, data []byte) {
	if channel != bus.CCCH {
		var err error
		data, err = r.pdcp[channel].Send(data)
		r.must(err)
	}
	r.link.Send(bus.Message{Channel: channel, Data: data})
}

func (r *rig) send(m rrc.Message) {
	if rrc.ChannelOf(m) == rrc.DownlinkCCCH {
		r.sendOn(bus.CCCH, r.encode(m))
	} else {
		r.sendOn(bus.SRB1, r.encode(m))
	}
}

func (r *rig) receiveOn(channel bus.Channel) []byte {
	r.Helper()
	if r.settle(); len(r.inbox) == 0 || r.inbox[0].Channel != channel {
		r.Fatalf("the eNB got %v, want something on %v", r.inbox, channel)
	}
	data := r.inbox[0].Data
	r.inbox = r.inbox[1:]
	if channel == bus.CCCH {
		return data
	}
	data, err := r.pdcp[channel].Receive(data)
	r.must(err)
	return data
}

func (r *rig) expect(channel bus.Channel, want rrc.Message) {
	r.Helper()
	got, err := rrc.Decode(rrc.ChannelOf(want), r.receiveOn(channel))
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		r.Errorf("the eNB got (-want +got) %v:\n%s", err, diff)
	}
}

func (r *rig) request() {
	r.Helper()
	stmsi := &ident.STMSI{MMECode: 1, MTMSI: 2}
	r.must(r.as.Connect(Request{Cause: rrc.MOData, STMSI: stmsi, NAS: []byte("first")}))
	r.expect(bus.CCCH, &rrc.ConnectionRequest{STMSI: stmsi, Cause: rrc.MOData})
}

func (r *rig) connect() {
	r.Helper()
	r.request()
	r.send(&rrc.ConnectionSetup{Transaction: 2, Resources: rrc.RadioResources{SRBs: []rrc.SRBID{1}}})
	r.expect(bus.SRB1, &rrc.ConnectionSetupComplete{Transaction: 2, SelectedPLMN: 2, NAS: []byte("first")})
	r.nasHeard("connected")
}

func (r *rig) commandSecurity(key epscrypto.KeNB) {
	var err error
	r.keys, err = pdcplink.DeriveKeys(key, epscrypto.EEA2, epscrypto.EIA1)
	r.must(err)
	r.pdcp[bus.SRB1].Sending.Integrity = r.keys.Signalling.Integrity
	r.send(&rrc.SecurityModeCommand{Transaction: 3, Ciphering: 2, Integrity: 1})
}

func securedRig(t *testing.T) *rig {
	t.Helper()
	r, _ := campedRig(t)
	r.connect()
	r.commandSecurity(testKey)
	srb1 := r.pdcp[bus.SRB1]
	srb1.Receiving.Integrity = r.keys.Signalling.Integrity
	r.expect(bus.SRB1, &rrc.SecurityModeComplete{Transaction: 3})
	srb1.Sending, srb1.Receiving = r.keys.Signalling, r.keys.Signalling
	return r
}
