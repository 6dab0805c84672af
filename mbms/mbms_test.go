package mbms_test

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/m2ap"
	"github.com/mcxemu/mcxemu/internal/wire/ranpdu"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// rig is a network with MBMS, in which the test plays further application servers.
type rig struct {
	*lab.Lab
	t   *testing.T
	log strings.Builder
}

func newRig(t *testing.T) *rig {
	cfg := config.Default()
	cfg.MBMS.Enabled, cfg.MBMS.TMGILifetime = true, time.Minute
	creds, err := credentials.New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{t: t}
	if r.Lab, err = lab.New(cfg, creds, lab.Options{Log: slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelWarn}))}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Close)
	r.Loop.RunFor(time.Second)
	return r
}

func (r *rig) ask(server string, request *diameter.GAR) (answer *diameter.GAA) {
	r.t.Helper()
	node := diampeer.New(r.Bus.Node(server), diampeer.Options{Interface: trace.MB2C, Application: diameter.MB2, Identity: diameter.InRealm(server, "test")})
	diampeer.Call(node.Connect(bus.BMSC), node.NewSession(), request, func(a *diameter.GAA, _ error) { answer = a })
	if r.Loop.RunFor(time.Second); answer == nil {
		r.t.Fatalf("no answer; log:\n%s", &r.log)
	}
	return answer
}

// onAir returns how many sessions the MCCH has once a change has had time to show.
func (r *rig) onAir() (sessions int) {
	r.Loop.RunFor(6 * time.Second)
	for _, f := range r.Frames {
		if m, _ := rrc.Decode(rrc.Channel(f.Protocol), f.Data); f.Protocol == trace.RRCMCCH {
			sessions = len(m.(*rrc.MBSFNAreaConfiguration).PMCHs[0].Sessions)
		}
	}
	return sessions
}

func TestBearerRequests(t *testing.T) {
	r := newRig(t)
	own := r.onAir()
	tmgi := r.ask("x", &diameter.GAR{Allocation: diameter.AllocationRequest{New: 1}}).Allocation.TMGIs[0]
	start := func(areas ...ident.ServiceArea) diameter.BearerRequest {
		return diameter.BearerRequest{Action: diameter.StartBearer, TMGI: tmgi, QoS: ident.BearerQoS{QCI: 9}, Areas: areas}
	}
	stop := diameter.BearerRequest{Action: diameter.StopBearer, TMGI: tmgi}
	for i, step := range []struct {
		server  string
		request diameter.BearerRequest
		want    diameter.BearerResult
	}{
		{"y", start(1), diameter.UnknownTMGI},
		{"x", stop, diameter.TMGINotInUse},
		{"x", start(), diameter.InvalidCombination},
		{"x", start(2), diameter.NoBearerResources},
		{"x", start(1, 2), diameter.BearerDone},
		{"x", start(1), diameter.OverlappingArea},
		{"y", stop, diameter.UnknownTMGI},
	} {
		if got := r.ask(step.server, &diameter.GAR{Bearers: []diameter.BearerRequest{step.request}}).Bearers[0].Result; got != step.want {
			t.Errorf("request %d: result %#x, want %#x", i, got, step.want)
		}
	}
	if got := r.onAir(); got != own+1 {
		t.Errorf("%d sessions on the MCCH, want %d", got, own+1)
	}

	// The MC server refreshes its TMGIs, and this one lapses.
	r.Loop.RunFor(time.Minute)
	if got := r.onAir(); got != own || own == 0 {
		t.Errorf("%d sessions on the MCCH, want the MC server's %d", got, own)
	}
	answer := r.ask("x", &diameter.GAR{Allocation: diameter.AllocationRequest{New: 1 << 30, Refresh: []ident.TMGI{tmgi}}}).Allocation
	if answer.Result != diameter.Allocated|diameter.RefreshUnknownTMGI|diameter.TooManyTMGIs || len(answer.TMGIs) != 256-own {
		t.Errorf("result %#x with %d TMGIs", answer.Result, len(answer.TMGIs))
	}
}

func TestBadInputOnM2IsAnswered(t *testing.T) {
	r := newRig(t)
	own := r.onAir()
	link, err := r.Bus.Node("another eNB").Dial(trace.M2, bus.MCE)
	if err != nil {
		t.Fatal(err)
	}
	var answer m2ap.Message
	link.OnMessage = func(m bus.Message) { answer, _ = m2ap.Decode(m.Data) }
	plmn := r.Config.PLMN
	elsewhere, _ := ranpdu.Encode(&m2ap.SetupRequest{
		ENB: m2ap.ENBID{PLMN: plmn}, Cells: []m2ap.Cell{{ECGI: ident.ECGI{PLMN: plmn}, Areas: []ident.ServiceArea{9}}},
	})
	for pdu, want := range map[string]string{"\x00\x05": "ErrorIndication", string(elsewhere): "M2SetupFailure"} {
		answer = nil
		link.Send(bus.Message{Data: []byte(pdu)})
		if r.Loop.RunFor(time.Second); answer == nil || answer.Kind().Name != want {
			t.Errorf("%x is answered with %v, want %s", pdu, answer, want)
		}
	}
	if got := r.onAir(); got != own || strings.Count(r.log.String(), "message refused") != 2 {
		t.Errorf("%d sessions are left of %d; log:\n%s", got, own, &r.log)
	}
}
