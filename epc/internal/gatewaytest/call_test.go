package gatewaytest

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
)

// created is the bearer of [rig.call]: 40 kbit/s of speech, 2 of RTCP, and the
// default of 32 for floor control.
const created = "create 6: QCI 65, ARP 9, GBR 74, 3 filters"

// call describes an MCPTT call with speech on port, RTCP above it and floor control above that.
func (r *rig) call(port uint16) *diameter.AAR {
	flows := func(port uint16) []diameter.Flow {
		ue, server := r.ends(port)
		return diameter.FlowsBetween(17, ue, server)
	}
	return &diameter.AAR{
		UE: diameter.UEAt(r.address), Service: mcservice.MCPTT.ICSI(),
		Media: []diameter.MediaComponent{
			{
				Number: 1, Type: diameter.MediaAudio, MaxBandwidth: ident.BitRates{Uplink: 40e3, Downlink: 40e3},
				SubComponents: []diameter.MediaSubComponent{{Number: 1, Flows: flows(port)}, {Number: 2, Flows: flows(port + 1), Usage: diameter.UsageRTCP}},
			},
			{Number: 2, Type: diameter.MediaApplication, SubComponents: []diameter.MediaSubComponent{{Number: 1, Flows: flows(port + 2)}}},
		},
	}
}

// askPCRF checks that a request ends with the error wanted.
func (r *rig) askPCRF(session string, request diameter.Body, want error) {
	r.Helper()
	got := errors.New("no answer")
	diampeer.Call(r.pcrf, session, request, func(_ diameter.Body, err error) { got = err })
	if r.bus.Loop().RunFor(moment); !errors.Is(got, want) {
		r.Fatalf("got %v, want %v", got, want)
	}
}

func TestCallHasOneBearerUntilTheReleaseDelayEnds(t *testing.T) {
	r := newRig(t, "")
	var recorded trace.Recorder
	r.bus.Tap(recorded.Record)
	r.attach().askPCRF("a", r.call(4000), nil)
	r.expect(moment, created)

	r.downlink(1, 4000, 60)
	r.downlink(2, 4002, 2000)
	r.downlink(3, 5060, 2000)
	r.expect(moment, "packet 1 on 6", "packet 2 on 6", "packet 2 on 6", "packet 3 on 5", "packet 3 on 5")
	r.uplink(r.bearers[6].sgw, 4000)
	r.expect(moment, "uplink")

	r.askPCRF("a", &diameter.STR{}, nil)
	r.expect(2*time.Second - 2*moment)
	r.expect(2*moment, "delete [6]")
	r.downlink(4, 4000, 60)
	r.expect(time.Minute, "packet 4 on 5")

	signalling := slices.DeleteFunc(recorded.Frames, func(f trace.Frame) bool {
		return !slices.Contains([]trace.Interface{trace.S11, trace.S5, trace.Gx, trace.Rx}, f.Interface)
	})
	var ports []string
	for _, row := range testenv.Dissect(t, signalling, "gsm_a.gm.sm.tft.port") {
		ports = append(ports, row["gsm_a.gm.sm.tft.port"]...)
	}
	if want := slices.Repeat([]string{"4000", "4000", "4001", "4001", "4002", "4002"}, 2); !slices.Equal(ports, want) {
		t.Errorf("tshark reads the filters of S5 and S11 as %v, want %v", ports, want)
	}
}

func TestServiceChoosesTheClass(t *testing.T) {
	for icsi, want := range map[string]string{
		mcservice.MCVideo.ICSI():         "QCI 67, ARP 9, GBR 74",
		mcservice.MCData.ICSI() + ".sds": "QCI 70, ARP 9, GBR 0",
		"":                               "QCI 1, ARP 10, GBR 74",
	} {
		r := newRig(t, "").attach()
		call := r.call(4000)
		call.Service = icsi
		r.askPCRF("a", call, nil)
		r.expect(moment, "create 6: "+want+", 3 filters")
	}
}

func TestCallDuringTheReleaseDelaySharesTheBearer(t *testing.T) {
	r := newRig(t, "").attach()
	r.askPCRF("a", r.call(4000), nil)
	r.askPCRF("a", &diameter.STR{}, nil)
	r.askPCRF("b", r.call(4010), nil)
	r.expect(moment, created, "update 6: QCI 65, ARP 9, GBR 148, 6 filters")
	ids, precedences := map[uint8]bool{}, map[uint8]bool{}
	for _, f := range r.bearers[6].filters {
		ids[f.ID], precedences[f.Precedence] = true, true
	}
	if len(ids) != 6 || len(precedences) != 6 {
		t.Errorf("identifiers %v and precedences %v are not unique", ids, precedences)
	}
	r.expect(time.Minute, "update 6: QCI 65, ARP 9, GBR 74, 3 filters")
	r.downlink(1, 4000, 60)
	r.downlink(2, 4010, 60)
	r.expect(moment, "packet 1 on 5", "packet 2 on 6")
}

func TestChangesToACall(t *testing.T) {
	r := newRig(t, "").attach()
	r.askPCRF("a", r.call(4000), nil)
	r.askPCRF("a", r.call(4000), nil)
	r.expect(moment, created)

	r.askPCRF("a", r.call(4010), nil)
	r.expect(moment, "update 6: QCI 65, ARP 9, GBR 74, 6 filters", "update 6: QCI 65, ARP 9, GBR 74, 3 filters")

	r.askPCRF("a", &diameter.AAR{Media: []diameter.MediaComponent{{Number: 1, Status: diameter.FlowEnabledUplink}}}, nil)
	r.downlink(1, 4010, 60)
	r.downlink(2, 4011, 60)
	r.expect(moment, "packet 2 on 6")
	r.uplink(r.bearers[6].sgw, 4010)
	r.expect(moment, "uplink")

	r.askPCRF("a", &diameter.AAR{Priority: 15, Media: []diameter.MediaComponent{{Number: 2, Status: diameter.FlowRemoved}}}, nil)
	r.expect(moment, "update 6: QCI 65, ARP 1, GBR 42, 2 filters")
}

func TestCallBeyondTheFiltersOfABearerIsAbortedAlone(t *testing.T) {
	r := newRig(t, "").attach()
	for i := range uint16(5) {
		r.askPCRF(fmt.Sprint("call ", i), r.call(4000+10*i), nil)
	}
	r.events = nil
	r.askPCRF("last", r.call(5000), nil)
	r.downlink(1, 4040, 60)
	r.expect(moment, "Abort-Session of last", "packet 1 on 6")
	r.expectWarning("no room")
}

func TestLossOfTheBearerAbortsTheCall(t *testing.T) {
	t.Run("refused by the UE", func(t *testing.T) {
		r := newRig(t, "").attach()
		r.refusal = gtpv2.UERefuses
		r.askPCRF("a", r.call(4000), nil)
		r.downlink(1, 4000, 60)
		r.expect(moment, "Abort-Session of a", "packet 1 on 5")
		r.expectWarning("UE refuses")
		r.askPCRF("a", &diameter.STR{}, nil)
	})
	t.Run("lost by the radio", func(t *testing.T) {
		r := newRig(t, "").attach()
		r.askPCRF("a", r.call(4000), nil)
		command := &gtpv2.DeleteBearerCommand{Bearers: []gtpv2.BearerContext{{EBI: 6}}}
		r.mme.Command(r.sgw, command, func(err error) { r.note("command: %v", err) })
		r.expect(time.Minute, created, "Abort-Session of a", "command: <nil>", "delete [6]")
		command.Bearers[0].EBI = 5
		r.mme.Command(r.sgw, command, func(err error) { r.note("command: %v", err) })
		r.expect(moment, "command: context not found")
		r.expectWarning("context not found")
	})
	t.Run("detach", func(t *testing.T) {
		r := newRig(t, "").attach()
		r.askPCRF("a", r.call(4000), nil)
		r.askPCRF("over", r.call(4000), nil)
		r.askPCRF("over", &diameter.STR{}, nil)
		r.events = nil
		askSGW[*gtpv2.DeleteSessionResponse](r, &gtpv2.DeleteSessionRequest{LinkedEBI: 5})
		r.expect(time.Minute, "Abort-Session of a")
	})
}

func TestRxRefusals(t *testing.T) {
	r := newRig(t, "").attach()
	own := diameter.UEAt(r.address)
	r.address = r.address.Next()
	call := r.call(4000)
	r.askPCRF("a", call, diameter.IPCANSessionNotAvailable)
	call.UE = own
	r.askPCRF("a", call, diameter.FilterRestrictions)
	r.askPCRF("a", &diameter.STR{}, diameter.UnknownSessionID)
	r.expect(time.Minute)
	r.expectWarning("is not a flow of [10.69.0.2/32]")
}
