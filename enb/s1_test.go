package enb

import (
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const twoCells = `cells: [{id: 1, tac: 1, band: 14, power: -80}, {id: 2, pci: 2, tac: 2, plmn: 001/02, band: 14, power: -90}]`

func (r *rig) cellsOnAir() int { return len(r.bus.Node("scanner").NewRadio().Scan()) }

func TestS1SetupIsRetriedUntilAccepted(t *testing.T) {
	r := newRig(t, "enb_id: 77, paging_cycle: 128, "+twoCells)
	r.settle()
	r.warned("does not listen")

	r.listen()
	equal(r, mmeGets[*s1ap.S1SetupRequest](r), &s1ap.S1SetupRequest{
		ENB: s1ap.GlobalENBID{PLMN: r.cfg.PLMN, ID: 77}, Name: enbName, DefaultPagingDRX: s1ap.DRX128,
		SupportedTAs: []s1ap.SupportedTA{
			{TAC: 1, PLMNs: []ident.PLMN{r.cfg.PLMN}}, {TAC: 2, PLMNs: []ident.PLMN{{MCC: "001", MNC: "02"}}},
		},
	})
	mmeGets[*s1ap.S1SetupRequest](r)
	r.warned("did not answer")

	r.mmeSends(&s1ap.S1SetupFailure{Cause: s1ap.CauseUnknownPLMN, TimeToWait: new(s1ap.Wait20s)})
	r.mmeHearsNothing(20 * time.Second)
	r.warned("unknown-PLMN")
	mmeGets[*s1ap.S1SetupRequest](r)
	equal(r, r.cellsOnAir(), 0)

	r.acceptSetup()
	equal(r, r.enb.InService(), true)
	equal(r, r.cellsOnAir(), 2)
	r.mmeHearsNothing(time.Minute)
}

func TestLossOfS1ReleasesUEsAndSilencesCells(t *testing.T) {
	r := startRig(t, "")
	p := r.attach()
	r.s1.Close()
	r.settle()
	r.warned("association has closed")
	equal(r, []any{p.closed, r.cellsOnAir(), r.enb.Connections()}, []any{true, 0, 0})

	mmeGets[*s1ap.S1SetupRequest](r)
	r.acceptSetup()
	r.attach().carriesTraffic(5, 1)
}

func TestReset(t *testing.T) {
	r := startRig(t, "")
	a, b := r.attach(), r.attach()
	one := []s1ap.Connection{{MMEID: &a.ids.MMEID}}
	r.mmeSends(&s1ap.Reset{Cause: s1ap.CauseOMIntervention, Connections: one})
	equal(r, mmeGets[*s1ap.ResetAcknowledge](r).Connections, one)
	phoneGets[*rrc.ConnectionRelease](a)
	b.carriesTraffic(5, 1)

	r.mmeSends(&s1ap.Reset{Cause: s1ap.CauseOMIntervention})
	mmeGets[*s1ap.ResetAcknowledge](r)
	phoneGets[*rrc.ConnectionRelease](b)
	equal(r, r.enb.Connections(), 0)
}

func TestBadS1APDisturbsNoOtherUE(t *testing.T) {
	r := startRig(t, "")
	bystander, victim := r.attach(), r.attach()
	refused := func(cause s1ap.Cause, logged string) {
		t.Helper()
		equal(r, mmeGets[*s1ap.ErrorIndication](r).Cause, &cause)
		r.warned(logged)
	}
	r.s1.Send(bus.Message{Data: []byte{0x00, 0x0b, 0x40, 0x7f}})
	refused(s1ap.CauseTransferSyntaxError, "undecodable DownlinkNASTransport")

	r.mmeSends(&s1ap.UEContextReleaseComplete{UEIDs: victim.ids})
	refused(s1ap.CauseNotCompatibleWithState, "UEContextReleaseComplete")

	r.mmeSends(&s1ap.DownlinkNASTransport{UEIDs: s1ap.UEIDs{MMEID: 7, ENBID: 999}, NAS: someNAS})
	refused(s1ap.CauseUnknownENBUEID, "unknown-enb-ue-s1ap-id")

	r.mmeSends(&s1ap.UEContextReleaseCommand{MMEID: 7})
	refused(s1ap.CauseUnknownMMEUEID, "unknown-mme-ue-s1ap-id")

	r.mmeSends(&s1ap.DownlinkNASTransport{UEIDs: s1ap.UEIDs{MMEID: 7, ENBID: victim.ids.ENBID}, NAS: someNAS})
	refused(s1ap.CauseUnknownPairUEID, "unknown-pair-ue-s1ap-id")
	phoneGets[*rrc.ConnectionRelease](victim)

	bystander.carriesTraffic(5, 1)
}

func TestContextUnknownToTheMMEIsDropped(t *testing.T) {
	r := startRig(t, "")
	p := r.attach()
	r.mmeSends(&s1ap.ErrorIndication{MMEID: &p.ids.MMEID, ENBID: &p.ids.ENBID, Cause: new(s1ap.CauseUnknownMMEUEID)})
	phoneGets[*rrc.ConnectionRelease](p)
	r.warned("the MME reports an error")
}

func TestPagingKeepsToAreaAndOccasion(t *testing.T) {
	r := startRig(t, twoCells)
	var heard []*rrc.Paging
	var frames []int
	r.tuneIn().OnBroadcast = func(m bus.Message) {
		if m.Channel == bus.PCCH {
			paging, err := rrc.Decode(rrc.PCCH, m.Data)
			r.must(err)
			heard = append(heard, paging.(*rrc.Paging))
		}
	}
	page := func(tac ident.TAC, tmsi int) {
		r.mmeSends(&s1ap.Paging{
			IdentityIndex: 5*32 + 7, Identity: s1ap.PagingID{STMSI: ident.STMSI{MMECode: 1, MTMSI: ident.MTMSI(tmsi)}},
			TAIs: []ident.TAI{{PLMN: r.cfg.PLMN, TAC: tac}},
		})
	}
	page(2, 99)
	for tmsi := range 17 {
		page(1, tmsi)
		page(1, tmsi)
	}
	r.loop.RunFor(2 * time.Second)
	for _, f := range r.seen.Frames {
		if f.Channel == bus.PCCH.String() {
			frames = append(frames, int(f.Time.Sub(time.Unix(1e9, 0))/time.Millisecond))
		}
	}
	equal(r, frames, []int{79, 320 + 79}) // frame 7, subframe 9
	equal(r, len(heard[0].Records), 16)
	equal(r, heard[1].Records, []rrc.PagingRecord{{STMSI: ident.STMSI{MMECode: 1, MTMSI: 16}}})
}
