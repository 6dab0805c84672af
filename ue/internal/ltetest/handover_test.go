package ltetest

import (
	"crypto/hmac"
	"crypto/sha256"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/enb"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const (
	switched       = "PathSwitchRequestAcknowledge"
	notSwitched    = "PathSwitchRequestFailure"
	notPrepared    = "HandoverPreparationFailure"
	handoverWanted = "HandoverRequest"
)

// twoSites returns a handset in a call, on bearers 5 and 6, and another site.
func twoSites(t *testing.T) (*handset, *site) {
	t.Helper()
	r := newRig(t, "")
	return r.site(1).handset().registered().inCall(), r.site(2)
}

// hop is the nth key of the chain, worked out from TS 33.401 annex A.4.
func (h *handset) hop(n int) s1ap.SecurityContext {
	key := h.context.Key[:]
	for range n {
		mac := hmac.New(sha256.New, h.root.KASME[:])
		mac.Write(slices.Concat([]byte{0x12}, key, []byte{0, 32}))
		key = mac.Sum(nil)
	}
	return s1ap.SecurityContext{NCC: uint8(n % 8), NH: [32]byte(key)}
}

func (h *handset) pathTo(to *site, ebis ...ident.EBI) *s1ap.PathSwitchRequest {
	return &s1ap.PathSwitchRequest{
		ENBID: h.ids.ENBID + 1, MMEID: h.ids.MMEID, ERABs: to.erabs(ebis...), TAI: to.TAI, ECGI: to.cell(), Security: h.context.Security,
	}
}

func (h *handset) switchPath(to *site, ebis ...ident.EBI) *s1ap.PathSwitchRequestAcknowledge {
	h.Helper()
	ack := to.post(h.pathTo(to, ebis...), switched)[0].(*s1ap.PathSwitchRequestAcknowledge)
	h.site, h.ids = to, ack.UEIDs
	return ack
}

func (h *handset) require(to s1ap.Target, want ...string) {
	h.Helper()
	h.post(&s1ap.HandoverRequired{
		UEIDs: h.ids, Cause: s1ap.CauseHandoverDesirable, Target: to, DirectPath: true, Container: []byte("to target"),
	}, want...)
}

func (h *handset) prepare(to *site) *s1ap.HandoverRequest {
	h.Helper()
	h.require(to.Target)
	return to.got(handoverWanted)[0].(*s1ap.HandoverRequest)
}

// admission takes some bearers of a request, and refuses the others.
func (s *site) admission(req *s1ap.HandoverRequest, ebis ...ident.EBI) *s1ap.HandoverRequestAcknowledge {
	ack := &s1ap.HandoverRequestAcknowledge{UEIDs: s1ap.UEIDs{MMEID: req.MMEID, ENBID: 500 + s1ap.ENBUEID(req.MMEID)}, Container: []byte("to source")}
	for _, erab := range req.ERABs {
		if slices.Contains(ebis, erab.ID) {
			forwarding := s1ap.Forwarding{Downlink: s1ap.Tunnel{Address: s.address, TEID: 0xf0}}
			ack.ERABs = append(ack.ERABs, s1ap.ERABAdmitted{ERABSetup: s.erabs(erab.ID)[0], Forwarding: forwarding})
		} else {
			ack.Failed = append(ack.Failed, s1ap.ERABCause{ID: erab.ID, Cause: s1ap.CauseQCINotSupported})
		}
	}
	return ack
}

// arrive completes a handover, and compares what the target then gets.
func (h *handset) arrive(at *site, ids s1ap.UEIDs, want ...string) []s1ap.Message {
	h.Helper()
	answers := at.post(&s1ap.HandoverNotify{UEIDs: ids, TAI: at.TAI, ECGI: at.cell()}, want...)
	expectEqual(h.T, "release of the source", h.got(releaseCommand)[0], s1ap.Message(&s1ap.UEContextReleaseCommand{
		MMEID: h.ids.MMEID, ENBID: &h.ids.ENBID, Cause: s1ap.CauseSuccessfulHandover,
	}))
	h.post(&s1ap.UEContextReleaseComplete{UEIDs: h.ids})
	h.site, h.ids = at, ids
	return answers
}

// admit answers a request, and returns the UE's identities there and the source's command.
func (h *handset) admit(at *site, req *s1ap.HandoverRequest, ebis ...ident.EBI) (s1ap.UEIDs, *s1ap.HandoverCommand) {
	h.Helper()
	ack := at.admission(req, ebis...)
	at.post(ack)
	return ack.UEIDs, h.got("HandoverCommand")[0].(*s1ap.HandoverCommand)
}

func (s *site) confirmRelease(m s1ap.Message) {
	s.Helper()
	s.post(&s1ap.UEContextReleaseComplete{UEIDs: s1ap.UEIDs{MMEID: m.(*s1ap.UEContextReleaseCommand).MMEID, ENBID: *m.(*s1ap.UEContextReleaseCommand).ENBID}})
}

func TestHandoversOfBothKindsShareOneKeyChain(t *testing.T) {
	h, other := twoSites(t)
	for n := 2; n < 12; n++ {
		from := h.site
		if n%3 == 0 {
			expectEqual(t, "path switch", h.switchPath(other, 5, 6), &s1ap.PathSwitchRequestAcknowledge{UEIDs: h.ids, Context: h.hop(n)})
		} else {
			req := h.prepare(other)
			expectEqual(t, "next hop", req.Context, h.hop(n))
			ids, _ := h.admit(other, req, 5, 6)
			h.arrive(other, ids)
		}
		h.expectTunnel(9, 5)
		h.expectTunnel(speechPort, 6)
		other = from
	}
	h.expectStatus(5, 6)
	h.loop.RunFor(time.Minute)
	h.got()
}

func TestS1HandoverRelaysWhatTheENBsTellEachOther(t *testing.T) {
	h, target := twoSites(t)
	req := h.prepare(target)
	expectEqual(t, "container", string(req.Container), "to target")
	expectEqual(t, "default bearer", req.ERABs[0].TEID, h.context.ERABs[0].TEID)
	ids, command := h.admit(target, req, 5)
	expectEqual(t, "command", command, &s1ap.HandoverCommand{
		UEIDs: h.ids, Container: []byte("to source"), Released: []s1ap.ERABCause{{ID: 6, Cause: s1ap.CauseQCINotSupported}},
		Forwarding: []s1ap.ERABForwarding{{ID: 5, Forwarding: s1ap.Forwarding{Downlink: s1ap.Tunnel{Address: target.address, TEID: 0xf0}}}},
	})
	h.expectWarnings("the eNB refuses QCI 65")
	h.post(&s1ap.ENBStatusTransfer{UEIDs: h.ids, Container: []byte("counts")})
	expectEqual(t, "status", target.got("MMEStatusTransfer")[0], s1ap.Message(&s1ap.MMEStatusTransfer{UEIDs: ids, Container: []byte("counts")}))
	h.expectTunnel(speechPort, 6)
	h.arrive(target, ids)
	h.expectStatus(5)
	h.expectTunnel(speechPort, 5)
}

func TestPDNWhoseDefaultBearerStaysBehindIsClosed(t *testing.T) {
	t.Run("S1", func(t *testing.T) {
		h, target := twoSites(t)
		h.connect(config.PDNIMS)
		ids, _ := h.admit(target, h.prepare(target), 6, 7)
		release := h.arrive(target, ids, erabRelease)[0].(*s1ap.ERABReleaseCommand)
		expectEqual(t, "released", release.ERABs, []s1ap.ERABCause{{ID: 6, Cause: s1ap.CauseNormalRelease}})
		h.expectStatus(7)
		h.expectWarnings("PDN connection lost")
	})
	t.Run("X2", func(t *testing.T) {
		h, target := twoSites(t)
		h.connect(config.PDNIMS)
		expectEqual(t, "released", h.switchPath(target, 6, 7).Released, []s1ap.ERABCause{{ID: 6, Cause: s1ap.CauseNormalRelease}})
		h.expectStatus(7)
		h.expectWarnings("PDN connection lost")
	})
}

func TestFailedHandoverLeavesTheUEWhereItIs(t *testing.T) {
	for name, fail := range map[string]func(*handset, *site){
		"unknown target": func(h *handset, to *site) {
			h.require(s1ap.Target{ENB: s1ap.GlobalENBID{PLMN: h.cfg.PLMN, ID: 7}, TAI: to.TAI}, notPrepared)
			h.expectWarnings("unknown-targetID")
		},
		"target refuses": func(h *handset, to *site) {
			for range 9 {
				to.post(&s1ap.HandoverFailure{MMEID: h.prepare(to).MMEID, Cause: s1ap.CauseNoResourcesInTarget})
				h.got(notPrepared)
			}
			h.expectWarnings("no-radio-resources")
			expectEqual(h.T, "next hop", h.switchPath(to, 5, 6).Context, h.hop(2))
		},
		"no default bearer": func(h *handset, to *site) {
			to.confirmRelease(to.post(to.admission(h.prepare(to), 6), releaseCommand)[0])
			h.got(notPrepared)
			h.expectWarnings("the eNB refuses QCI 69")
		},
		"target is silent": func(h *handset, to *site) {
			h.prepare(to)
			h.loop.RunFor(time.Minute)
			to.got(releaseCommand)
			h.got(notPrepared)
			h.expectWarnings("the target eNB does not answer")
		},
		"target dies": func(h *handset, to *site) {
			h.admit(to, h.prepare(to), 5, 6)
			to.assoc.Close()
		},
		"cancel crosses the answer": func(h *handset, to *site) {
			ack := to.admission(h.prepare(to), 5, 6)
			h.post(&s1ap.HandoverCancel{UEIDs: h.ids}, "HandoverCancelAcknowledge")
			to.got(releaseCommand)
			to.post(ack)
			to.post(&s1ap.UEContextReleaseComplete{UEIDs: ack.UEIDs})
		},
		"second request": func(h *handset, to *site) {
			h.admit(to, h.prepare(to), 5, 6)
			h.require(to.Target, notPrepared)
			h.post(&s1ap.HandoverCancel{UEIDs: h.ids}, "HandoverCancelAcknowledge")
			to.confirmRelease(to.got(releaseCommand)[0])
			h.expectWarnings("interaction-with-other-procedure")
		},
		"bad path switches": func(h *handset, to *site) {
			to.post(h.pathTo(to, 5, 5), notSwitched)
			unknown := h.pathTo(to, 5)
			unknown.MMEID++
			to.post(unknown, notSwitched)
			h.expectWarnings("multiple-E-RAB-ID", "unknown-mme-ue-s1ap-id")
		},
	} {
		t.Run(name, func(t *testing.T) {
			h, target := twoSites(t)
			fail(h, target)
			h.loop.RunFor(time.Minute)
			h.got()
			h.expectTunnel(speechPort, 6)
			h.expectStatus(5, 6)
		})
	}
}

func TestSourceThatDiesFreesTheTarget(t *testing.T) {
	h, target := twoSites(t)
	h.admit(target, h.prepare(target), 5, 6)
	h.assoc.Close()
	h.loop.RunFor(moment)
	target.confirmRelease(target.got(releaseCommand)[0])
}

func TestPathSwitchWithoutADefaultBearerDetaches(t *testing.T) {
	h, target := twoSites(t)
	target.post(h.pathTo(target, 6), notSwitched)
	h.confirmRelease(h.got(releaseCommand)[0])
	h.expectWarnings("path switch refused")
	if h.core.Detach(string(h.card.IMSI), false) == nil {
		t.Error("the UE is still attached")
	}
}

func TestPathSwitchCorrectsWeakenedCapabilities(t *testing.T) {
	h, target := twoSites(t)
	req := h.pathTo(target, 5, 6)
	req.Security.Encryption = 0
	expectEqual(t, "capabilities", target.post(req, switched)[0].(*s1ap.PathSwitchRequestAcknowledge).Security, &h.context.Security)
	h.expectWarnings("other security capabilities")
}

func TestRequestsThatMeetAHandoverFollowTheUE(t *testing.T) {
	for name, meet := range map[string]func(h *handset, to *site) []s1ap.Message{
		"held back for S1": func(h *handset, to *site) []s1ap.Message {
			ids, _ := h.admit(to, h.prepare(to), 5)
			h.ring()
			return h.arrive(to, ids, erabSetup)
		},
		"turned down for X2": func(h *handset, to *site) []s1ap.Message {
			h.ring(erabSetup)
			h.post(&s1ap.ERABSetupResponse{UEIDs: h.ids, Failed: []s1ap.ERABCause{{ID: 6, Cause: s1ap.CauseX2HandoverTriggered}}})
			return h.switchDuringSetup(to)
		},
		"unanswered before X2": func(h *handset, to *site) []s1ap.Message {
			h.ring(erabSetup)
			return h.switchDuringSetup(to)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "")
			h := r.site(1).handset().registered()
			h.takeBearer(meet(h, r.site(2))[0])
			h.expectTunnel(speechPort, 6)
		})
	}
}

func (h *handset) switchDuringSetup(to *site) []s1ap.Message {
	h.Helper()
	answers := to.post(h.pathTo(to, 5), switched, erabSetup)
	h.site, h.ids = to, answers[0].(s1ap.UEMessage).IDs()
	return answers[1:]
}

func TestUndeliveredNASIsSentAgainOnlyAfterAHandover(t *testing.T) {
	h, target := twoSites(t)
	pdu := nasOf(h.say(&nas.TAURequest{OldGUTI: *h.accept.GUTI}, downlinkNAS)[0])
	h.post(&s1ap.NASNonDeliveryIndication{UEIDs: h.ids, NAS: []byte{7, 0x61}, Cause: s1ap.CauseRadioConnectionLost})
	h.post(&s1ap.NASNonDeliveryIndication{UEIDs: h.ids, NAS: pdu, Cause: s1ap.CauseX2HandoverTriggered})
	h.switchPath(target, 5, 6)
	h.loop.RunFor(moment)
	expectEqual(t, "message", h.read(h.got(downlinkNAS)[0]).Type(), nas.TypeTAUAccept)
}

func TestConfigurationTransferReachesItsTarget(t *testing.T) {
	r := newRig(t, "")
	from, to := r.site(1), r.site(2)
	// To eNB 102 from eNB 101, both in area 99 of 001/01: a request for the X2 address.
	container := []byte("\x00\x00\xf1\x10\x00\x00\x06\x60\x00\xf1\x10\x00\x63\x00\x00\xf1\x10\x00\x00\x06\x50\x00\xf1\x10\x00\x63\x00")
	from.post(&s1ap.ENBConfigurationTransfer{Container: container})
	expectEqual(t, "relayed", to.got("MMEConfigurationTransfer")[0], s1ap.Message(&s1ap.MMEConfigurationTransfer{Container: container}))
	from.post(&s1ap.ENBConfigurationTransfer{Container: container[:3]})
	r.expectWarnings("configuration transfer dropped")
}

func TestModemUpdatesItsAreaAfterAHandover(t *testing.T) {
	const secondENB = `radio:
  cells:
    - {id: 1, tac: 1, pci: 1, band: 14, earfcn: 5330, power: -85}
    - {id: 2, tac: 2, pci: 2, band: 14, earfcn: 5330, power: -90, enb: 2}
`
	r := newRig(t, secondENB)
	if _, err := enb.NewNeighbours(r.bus, r.cfg); err != nil {
		t.Fatal(err)
	}
	p := r.attached("A")
	p.call(speechPort, 40e3)
	p.expectBearers(moment, "69/0", "65/40")
	p.frames()
	if err := r.enb.SetPower(1, -100); err != nil {
		t.Fatal(err)
	}
	accept := p.expectNAS(moment, nas.TypeTAURequest, nas.TypeTAUAccept)[1].(*nas.TAUAccept)
	expectEqual(t, "area", accept.TAIs[0].TAC, 2)
	expectEqual(t, "connections at the source", r.enb.Connections(), 0)
	p.expectDedicated(speechPort, true)
	p.idle().downlink("paged there")
	p.expectPackets(moment, "paged there")
}
