package ltetest

import (
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

const twoAreas = `radio:
  cells:
    - {id: 1, tac: 1, pci: 1, band: 14, earfcn: 5330, power: -85}
    - {id: 2, tac: 2, pci: 2, band: 14, earfcn: 5330, power: -90}
`

// switchCell switches the first and strongest cell.
func (r *rig) switchCell(on bool) {
	r.Helper()
	if err := r.enb.SwitchCell(1, on); err != nil {
		r.Fatal(err)
	}
}

func TestUplinkPacketsWaitForTheServiceRequest(t *testing.T) {
	p := newRig(t, "").attached("A")
	// More rounds than the five bits of a SERVICE REQUEST can count.
	for range 40 {
		p.idle()
		for _, text := range []string{"one", "two", "three"} {
			p.uplink(config.PDNMCX, 9, text)
		}
		p.expectAir(moment, serviceRequest("mo-Data")...)
		p.expectPackets(0, "one", "two", "three")
	}
}

func TestDownlinkPacketsPageOnlyTheirUE(t *testing.T) {
	r := newRig(t, "")
	a, b := r.attached("A"), r.attached("B")
	a.idle()
	b.idle()
	a.downlink("one")
	a.downlink("two")
	a.expectAir(moment, append([]string{"Paging"}, serviceRequest("mt-Access")...)...)
	a.expectPackets(0, "one", "two")
	b.expectNAS(0)
}

func TestPagingIsRepeatedAndGivenUp(t *testing.T) {
	p := newRig(t, "").attached("A").idle()
	pages, lose := 0, 2
	p.bus.Cut(func(f trace.Frame) bool {
		if f.Protocol == trace.RRCPCCH {
			pages++
		}
		return f.Protocol == trace.RRCPCCH && pages <= lose
	})
	p.downlink("third time")
	p.expectPackets(5 * time.Second)
	p.expectPackets(2*time.Second, "third time")

	p.idle()
	pages, lose = 0, 3
	p.downlink("never")
	p.expectPackets(time.Minute)
	p.expectWarnings("does not answer paging")
	if pages != 3 {
		t.Errorf("paged %d times, want 3", pages)
	}
	p.downlink("later")
	p.expectPackets(moment, "later")
}

func TestPeriodicUpdateKeepsTheUERegistered(t *testing.T) {
	p := newRig(t, "mme: {t3412: 6m}").attached("A").idle()
	p.expectNAS(5 * time.Minute)
	update := []nas.Type{nas.TypeTAURequest, nas.TypeTAUAccept}
	if request := p.expectNAS(15*time.Minute, slices.Repeat(update, 3)...)[0].(*nas.TAURequest); request.UpdateType != nas.PeriodicUpdating {
		t.Errorf("update type %d", request.UpdateType)
	}
	p.downlink("still here")
	p.expectPackets(moment, "still here")
}

func TestSilentUEIsDetachedImplicitly(t *testing.T) {
	p := newRig(t, "mme: {t3412: 6m}").attached("A").idle()
	p.switchCell(false)
	p.expectEvents(20 * time.Minute)
	p.switchCell(true)
	messages := p.expectNAS(moment, append([]nas.Type{nas.TypeTAURequest, nas.TypeTAUReject}, plainAttach...)...)
	if cause := messages[1].(*nas.TAUReject).Cause; cause != 10 {
		t.Errorf("cause %v", cause)
	}
	p.expectEvents(0, "mcx down", "detached", "attached", "mcx up")
	p.expectWarnings("implicitly detached")
}

func TestUEIsPagedInItsNewTrackingArea(t *testing.T) {
	p := newRig(t, twoAreas).attached("A").idle()
	p.switchCell(false)
	if accept := p.expectNAS(moment, nas.TypeTAURequest, nas.TypeTAUAccept)[1].(*nas.TAUAccept); accept.TAIs[0].TAC != 2 {
		t.Errorf("registered in %v", accept.TAIs)
	}
	p.downlink("moved")
	p.expectPackets(moment, "moved")
}

func TestUEThatMovesBackAfterALostAcceptUpdatesAgain(t *testing.T) {
	p := newRig(t, twoAreas).attached("A").idle()
	p.loseDownlink(nas.TypeTAUAccept, 1)
	p.switchCell(false)
	p.loop.RunFor(moment)
	p.switchCell(true)
	p.loop.RunFor(time.Minute)
	p.expectWarnings("tracking area update failed")
	p.downlink("back")
	p.expectPackets(moment, "back")
}

func TestUpdateWithWaitingDataBringsTheBearers(t *testing.T) {
	p := newRig(t, twoAreas).attached("A").idle()
	mend := p.bus.Cut(func(f trace.Frame) bool { return f.Protocol == trace.RRCPCCH })
	defer mend()
	p.downlink("waiting")
	p.expectPackets(moment)
	p.switchCell(false)
	p.expectNAS(moment, nas.TypeTAURequest, nas.TypeTAUAccept)
	p.expectPackets(0, "waiting")
}

func TestForgedServiceRequestIsRejected(t *testing.T) {
	p := newRig(t, "").attached("A").idle()
	p.replace(nas.TypeServiceRequest, 1, func(m nas.Message) []byte {
		m.(*nas.ServiceRequest).ShortMAC[0]++
		return p.encode(m)
	})
	p.uplink(config.PDNMCX, 9, "lost")
	messages := p.expectNAS(moment, append([]nas.Type{nas.TypeServiceRequest, nas.TypeServiceReject}, plainAttach...)...)
	if cause, id := messages[1].(*nas.ServiceReject).Cause, messages[2].(*nas.AttachRequest).Identity; cause != 9 || id.IMSI == "" {
		t.Errorf("cause %v, then an attach as %+v", cause, id)
	}
	p.expectWarnings("node="+bus.MME, "service request rejected")
	p.ping(config.PDNMCX, 9)
}
