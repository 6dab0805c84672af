package access

import (
	"errors"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

func (r *rig) refused(got, want error) {
	r.Helper()
	if !errors.Is(got, want) {
		r.Errorf("got %v, want %v", got, want)
	}
}

func TestStrongestSuitableCellIsSelected(t *testing.T) {
	r := newRig(t)
	barred, reserved := sib1(1, home), sib1(2, home)
	barred.Barred, reserved.PLMNs[0].Reserved = true, true
	r.addCell(-50, barred)
	r.addCell(-55, reserved)
	r.addCell(-60, sib1(3, foreign))
	r.addCell(-65, nil)
	r.addCell(-106, sib1(4, home))
	r.as.SwitchOn(home)
	r.run(time.Minute)
	r.nasHeard()
	r.refused(r.as.Connect(Request{}), ErrNoCell)

	r.addCell(-90, sib1(5, home))
	better := r.addCell(-80, sib1(6, home))
	r.run(acquisitionTime)
	r.nasHeard("camped 001/01/6")

	better.Switch(false)
	r.run(acquisitionTime)
	r.nasHeard("no coverage", "camped 001/01/5")

	better.Switch(true)
	r.run(acquisitionTime)
	r.nasHeard("no coverage", "camped 001/01/6")

	r.as.SwitchOn()
	r.nasHeard("camped 001/02/3")
}

func TestPaging(t *testing.T) {
	r, cell := campedRig(t)
	mine, other := ident.STMSI{MMECode: 1, MTMSI: 2}, ident.STMSI{MMECode: 2, MTMSI: 2}
	page := func(records ...rrc.PagingRecord) {
		cell.Broadcast(bus.Message{Channel: bus.PCCH, Data: r.encode(&rrc.Paging{Records: records})})
	}
	r.as.SetIdentity("001010000000001", &mine)
	page(rrc.PagingRecord{STMSI: other}, rrc.PagingRecord{IMSI: "001010000000002"}, rrc.PagingRecord{STMSI: mine, CSDomain: true})
	r.nasHeard()
	page(rrc.PagingRecord{STMSI: other}, rrc.PagingRecord{STMSI: mine})
	page(rrc.PagingRecord{IMSI: "001010000000001"})
	r.nasHeard("paged false", "paged true")

	r.connect()
	page(rrc.PagingRecord{STMSI: mine})
	r.nasHeard()
}

func TestT300ComesFromSIB2(t *testing.T) {
	r, _ := campedRig(t)
	r.request()
	r.refused(r.as.Connect(Request{}), ErrBusy)
	r.refused(r.as.SendNAS(nil), ErrNotConnected)
	r.run(290 * time.Millisecond)
	r.nasHeard()
	r.nasHeard("released: " + ErrNoAnswer.Error())
	r.connect()
}

func TestRejectBarsAccessForTheWaitTime(t *testing.T) {
	r, _ := campedRig(t)
	r.request()
	r.send(&rrc.ConnectionReject{WaitSeconds: 3})
	r.nasHeard("released: " + ErrRejected.Error())
	r.run(2900 * time.Millisecond)
	r.refused(r.as.Connect(Request{Cause: rrc.MOData}), ErrBarred)
	r.run(100 * time.Millisecond)
	r.connect()
}

func TestBearers(t *testing.T) {
	r := securedRig(t)
	short := rrc.NewDRB(4, 6, rrc.Unacknowledged)
	short.PDCP.ShortSN = true
	r.send(&rrc.Reconfiguration{Transaction: 1, NAS: [][]byte{[]byte("accept")}, Resources: rrc.RadioResources{
		SRBs: []rrc.SRBID{2}, DRBs: []rrc.DRB{rrc.NewDRB(1, 5, rrc.Acknowledged), short},
	}})
	r.expect(bus.SRB1, &rrc.ReconfigurationComplete{Transaction: 1})
	r.nasHeard("NAS accept", "bearers")

	r.pdcp[bus.SRB2] = pdcplink.New(pdcp.Signalling, 2, epscrypto.Downlink, r.keys.Signalling)
	r.must(r.as.SendNAS([]byte("complete")))
	r.expect(bus.SRB2, &rrc.ULInformationTransfer{NAS: []byte("complete")})

	r.pdcp[bus.DRB(1)] = pdcplink.New(pdcp.LongSN, 1, epscrypto.Downlink, r.keys.Data)
	r.pdcp[bus.DRB(4)] = pdcplink.New(pdcp.ShortSN, 4, epscrypto.Downlink, r.keys.Data)
	r.sendOn(bus.DRB(1), []byte("SIP"))
	r.sendOn(bus.DRB(4), []byte("RTP"))
	r.nasHeard("packet 5 SIP", "packet 6 RTP")
	r.must(r.as.SendPacket(6, []byte("speech")))
	if got := r.receiveOn(bus.DRB(4)); string(got) != "speech" {
		t.Errorf("the eNB got %q", got)
	}

	r.send(&rrc.Reconfiguration{Resources: rrc.RadioResources{ReleasedDRBs: []rrc.DRBID{4}}})
	r.nasHeard("bearers")
	r.refused(r.as.SendPacket(6, nil), ErrNoBearer)
	r.must(r.as.SendPacket(5, nil))

	r.send(&rrc.ConnectionRelease{Cause: rrc.ReleaseOther})
	r.nasHeard("released: <nil>")
	r.refused(r.as.SendPacket(5, nil), ErrNoBearer)
}

func TestCapabilityEnquiry(t *testing.T) {
	r := securedRig(t)
	container, err := rrc.EUTRACapability{Release: 13, Category: 4, Bands: []int{14}}.Container()
	r.must(err)
	r.send(&rrc.CapabilityEnquiry{Transaction: 1, RATs: []rrc.RAT{1, rrc.EUTRA}})
	r.expect(bus.SRB1, &rrc.CapabilityInformation{Transaction: 1, Containers: []rrc.CapabilityContainer{container}})
}

func TestSecurityModeIsRefused(t *testing.T) {
	r, _ := campedRig(t)
	r.connect()
	r.commandSecurity(epscrypto.KeNB{9})
	r.expect(bus.SRB1, &rrc.SecurityModeFailure{Transaction: 3})
	r.warned("integrity check failed")

	r.noKey = true
	r.commandSecurity(testKey)
	r.expect(bus.SRB1, &rrc.SecurityModeFailure{Transaction: 3})
	r.warned("no security context")

	r.send(&rrc.Reconfiguration{Resources: rrc.RadioResources{DRBs: []rrc.DRB{rrc.NewDRB(1, 5, rrc.Acknowledged)}}})
	r.warned("need AS security")
	if r.as.State() != Idle {
		t.Errorf("the state is %v", r.as.State())
	}
}

func TestBadInput(t *testing.T) {
	r := securedRig(t)
	r.sendOn(bus.SRB1, []byte{0xff})
	r.warned("undecodable")
	r.send(&rrc.ConnectionSetup{})
	r.warned("not expected in RRC_CONNECTED")
	r.link.Send(bus.Message{Channel: bus.DRB(3), Data: []byte{0x80, 0}})
	r.warned("not set up")
	r.send(&rrc.DLInformationTransfer{NAS: []byte("still here")})
	r.nasHeard("NAS still here")

	r.pdcp[bus.SRB1].Sending.Integrity = nil
	r.send(&rrc.DLInformationTransfer{NAS: []byte("unprotected")})
	r.nasHeard("released: radio link failure: PDCP integrity check failed")
	r.warned("integrity check failed")
}

func TestLossOfLinkAndCell(t *testing.T) {
	r, cell := campedRig(t)
	r.connect()
	r.link.Close()
	r.nasHeard("released: radio link failure")

	r.connect()
	cell.Switch(false)
	r.nasHeard("released: radio link failure", "no coverage")
	cell.Switch(true)
	r.nasHeard("camped 001/01/1")
}

func TestSwitchOffStillSendsTheLastMessage(t *testing.T) {
	r, cell := campedRig(t)
	r.connect()
	r.must(r.as.SendNAS([]byte("detach")))
	r.as.SwitchOff()
	r.expect(bus.SRB1, &rrc.ULInformationTransfer{NAS: []byte("detach")})
	cell.Switch(false)
	cell.Switch(true)
	r.nasHeard()
}

func TestTamperComesBeforeProtection(t *testing.T) {
	r := securedRig(t)
	r.as.Tamper = func([]byte) []byte { return nil }
	r.must(r.as.SendNAS([]byte("withheld")))
	r.as.Tamper = func([]byte) []byte { return r.encode(&rrc.SecurityModeFailure{}) }
	r.must(r.as.SendNAS([]byte("replaced")))
	r.expect(bus.SRB1, &rrc.SecurityModeFailure{})
}
