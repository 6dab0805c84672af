package ltetest

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// Two eNBs take the steps of handovers in any order, while bearers come and go.
// Afterwards their UE can attach, and a UE of a third eNB has noticed nothing.
func TestHandoverStepsInAnyOrder(t *testing.T) {
	var handovers int
	for seed := range uint64(60) {
		r := newRig(t, stayConnected)
		bystander := r.attached("B")
		sites := []*site{r.site(1), r.site(2)}
		h := sites[0].handset().registered()
		random := rand.New(rand.NewPCG(seed, 0))
		type place struct {
			at  *site
			ids s1ap.UEIDs
		}
		places := []place{{h.site, h.ids}}
		for step := range 80 {
			from, to := places[len(places)-1-random.IntN(min(len(places), 2))], sites[random.IntN(2)]
			ids, erabs := from.ids, from.at.erabs([][]ident.EBI{{5}, {5, 6}, {5, 6}, {5, 9}}[random.IntN(4)]...)
			fresh := s1ap.ENBUEID(100 + step)
			required := &s1ap.HandoverRequired{UEIDs: ids, Target: to.Target, Container: []byte{1}}
			ack := &s1ap.HandoverRequestAcknowledge{UEIDs: ids, ERABs: []s1ap.ERABAdmitted{{ERABSetup: erabs[0]}}, Container: []byte{1}}
			notify := &s1ap.HandoverNotify{UEIDs: ids, TAI: to.TAI, ECGI: to.cell()}
			steps := []s1ap.Message{
				required, required, ack, ack, ack, notify, notify, notify,
				&s1ap.HandoverFailure{MMEID: ids.MMEID}, &s1ap.HandoverCancel{UEIDs: ids}, &s1ap.ENBStatusTransfer{UEIDs: ids, Container: []byte{1}},
				&s1ap.PathSwitchRequest{MMEID: ids.MMEID, ENBID: fresh, ERABs: erabs, TAI: to.TAI, ECGI: to.cell(), Security: h.context.Security},
				&s1ap.ERABSetupResponse{UEIDs: ids, ERABs: erabs}, &s1ap.UEContextReleaseRequest{UEIDs: ids},
			}
			if step < 40 {
				steps = steps[:len(steps)-1]
			}
			pdu, err := s1ap.Encode(steps[random.IntN(len(steps))])
			if err != nil {
				t.Fatal(err)
			}
			from.at.assoc.Send(bus.Message{Data: pdu})
			if random.IntN(20) == 0 {
				ue, server := h.ends(speechPort)
				diampeer.Call(r.pcrf, "call", speech(ue, server, 40e3), func(diameter.Body, error) {})
			}
			r.loop.RunFor(time.Duration(random.IntN(4)) * time.Millisecond)
			for _, s := range sites {
				for _, m := range s.inbox {
					switch m := m.(type) {
					case *s1ap.HandoverRequest:
						places = append(places, place{s, s1ap.UEIDs{MMEID: m.MMEID, ENBID: fresh}})
					case *s1ap.PathSwitchRequestAcknowledge:
						places = append(places, place{s, m.UEIDs})
					case *s1ap.UEContextReleaseCommand:
						if m.Cause == s1ap.CauseSuccessfulHandover {
							handovers++
						}
					}
				}
				s.inbox = nil
			}
		}
		r.loop.RunFor(2 * time.Minute)
		for _, s := range sites {
			s.post(&s1ap.Reset{}, "ResetAcknowledge")
		}
		r.expectWarnings()
		h.registered().expectTunnel(9, 5)
		bystander.frames()
		bystander.ping(config.PDNMCX, 9)
		bystander.expectAir(0)
	}
	if handovers == 0 {
		t.Error("no order has completed a handover")
	}
	t.Logf("%d S1 handovers completed", handovers)
}
