package ltetest

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// stranger is a second eNB, which sends whatever the test likes.
type stranger struct {
	*rig
	assoc *bus.Assoc
	inbox []s1ap.Message
}

func (r *rig) stranger() *stranger {
	r.Helper()
	assoc, err := r.bus.Node("other eNB").Dial(trace.S1MME, bus.MME)
	if err != nil {
		r.Fatal(err)
	}
	s := &stranger{rig: r, assoc: assoc}
	assoc.OnMessage = func(m bus.Message) {
		msg, err := s1ap.Decode(m.Data)
		if err != nil {
			r.Error(err)
		}
		s.inbox = append(s.inbox, msg)
	}
	return s
}

// exchange sends a PDU, and compares the names of the answers, which it returns.
func (s *stranger) exchange(pdu []byte, want ...string) []s1ap.Message {
	s.Helper()
	s.inbox = nil
	s.assoc.Send(bus.Message{Data: pdu})
	s.loop.RunFor(moment / 20)
	var got []string
	for _, m := range s.inbox {
		got = append(got, s1ap.Name(m))
	}
	if !cmp.Equal(got, want) {
		s.Fatalf("%x is answered with %v, want %v\n%s", pdu, got, want, &s.log)
	}
	return s.inbox
}

func (s *stranger) send(m s1ap.Message, want ...string) []s1ap.Message {
	s.Helper()
	pdu, err := s1ap.Encode(m)
	if err != nil {
		s.Fatal(err)
	}
	return s.exchange(pdu, want...)
}

func setUpIn(plmn ident.PLMN) *s1ap.S1SetupRequest {
	return &s1ap.S1SetupRequest{
		ENB: s1ap.GlobalENBID{PLMN: plmn, ID: 99}, SupportedTAs: []s1ap.SupportedTA{{TAC: 99, PLMNs: []ident.PLMN{plmn}}},
	}
}

func (s *stranger) initial(pdu []byte, stmsi *ident.STMSI) *s1ap.InitialUEMessage {
	return &s1ap.InitialUEMessage{ENBID: 1, NAS: pdu, TAI: ident.TAI{PLMN: s.cfg.PLMN, TAC: 99}, ECGI: ident.ECGI{PLMN: s.cfg.PLMN}, STMSI: stmsi}
}

// attachAs starts an attach, and leaves its challenge unanswered.
func (s *stranger) attachAs(imsi ident.IMSI) s1ap.UEIDs {
	s.Helper()
	attach := s.encode(&nas.AttachRequest{
		Identity: nas.Identity{IMSI: imsi}, Capability: []byte{0xf0, 0xf0}, ESM: &nas.PDNConnectivityRequest{},
	})
	return s.send(s.initial(attach, nil), "DownlinkNASTransport")[0].(s1ap.UEMessage).IDs()
}

func (s *stranger) nasIn(m s1ap.Message) nas.Message {
	s.Helper()
	msg, err := nas.Decode(m.(*s1ap.DownlinkNASTransport).NAS, nas.Downlink)
	if err != nil {
		s.Fatal(err)
	}
	return msg
}

func TestS1Management(t *testing.T) {
	r := newRig(t, "")
	victim, s := r.attached("A"), r.stranger()
	elsewhere := ident.PLMN{MCC: "999", MNC: "99"}
	s.send(&s1ap.Reset{}, "ErrorIndication")
	s.send(setUpIn(elsewhere), "S1SetupFailure")
	s.send(setUpIn(r.cfg.PLMN), "S1SetupResponse")
	s.exchange([]byte{0xff, 0xff, 0xff}, "ErrorIndication")
	s.send(&s1ap.S1SetupResponse{ServedGUMMEIs: []s1ap.ServedGUMMEI{{PLMNs: []ident.PLMN{elsewhere}, Groups: []uint16{1}, Codes: []uint8{1}}}}, "ErrorIndication")
	s.send(&s1ap.ENBConfigurationUpdate{SupportedTAs: setUpIn(elsewhere).SupportedTAs}, "ENBConfigurationUpdateFailure")
	s.send(&s1ap.ENBConfigurationUpdate{Name: "renamed"}, "ENBConfigurationUpdateAcknowledge")

	// The victim's connection is the MME's first, and belongs to the other eNB.
	s.send(&s1ap.UEContextReleaseRequest{UEIDs: s1ap.UEIDs{MMEID: 1, ENBID: 1}}, "ErrorIndication")
	s.send(&s1ap.Reset{Connections: []s1ap.Connection{{MMEID: new(s1ap.MMEUEID(1))}}}, "ResetAcknowledge")

	ids := s.attachAs(victim.user.IMSI)
	s.send(&s1ap.Reset{}, "ResetAcknowledge")
	s.send(&s1ap.UEContextReleaseRequest{UEIDs: ids}, "ErrorIndication")
	r.expectWarnings("does not broadcast the PLMN", "bad S1AP message", "unknown-mme-ue-s1ap-id")

	victim.frames()
	victim.ping(config.PDNMCX, 9)
	victim.expectAir(0)
}

// A connection that the MME has dropped is not asked to authenticate again.
func TestConnectionsEndWithTheirENB(t *testing.T) {
	for name, end := range map[string]func(*stranger, s1ap.UEIDs){
		"association closed": func(s *stranger, _ s1ap.UEIDs) { s.assoc.Close() },
		"eNB restarted": func(s *stranger, _ s1ap.UEIDs) {
			s.stranger().send(setUpIn(s.cfg.PLMN), "S1SetupResponse")
			s.expectWarnings("same identity")
		},
		"identity unknown": func(s *stranger, ids s1ap.UEIDs) {
			s.send(&s1ap.ErrorIndication{MMEID: &ids.MMEID, Cause: new(s1ap.CauseUnknownMMEUEID)})
			s.expectWarnings("indicates an error")
		},
	} {
		s := newRig(t, "").stranger()
		s.send(setUpIn(s.cfg.PLMN), "S1SetupResponse")
		end(s, s.attachAs(s.cfg.Users[0].IMSI))
		if s.loop.RunFor(time.Minute); s.gaps(nas.TypeAuthenticationRequest) != nil {
			t.Errorf("%s: the attach goes on", name)
		}
	}
}

func TestStrangersCannotDisturbAUE(t *testing.T) {
	r := newRig(t, stayConnected)
	victim, s := r.attached("A"), r.stranger()
	s.send(setUpIn(r.cfg.PLMN), "S1SetupResponse")
	var guti ident.GUTI
	var replays [][]byte
	for _, f := range r.Frames {
		if accept, ok := decodeNAS(f).(*nas.AttachAccept); ok {
			guti = *accept.GUTI
		}
		if f.Interface == trace.NAS && f.From == victim.name && nas.HeaderOf(f.Protected) != nas.Plain {
			replays = append(replays, f.Protected)
		}
	}
	forged := func(m nas.Message) []byte {
		return nas.Protected{Header: nas.Integrity, Sequence: 9, Body: r.encode(m)}.Encode()
	}
	detach := &nas.DetachRequest{DetachType: nas.EPSDetach, Identity: nas.Identity{GUTI: &guti}}
	for _, c := range []struct {
		pdu  []byte
		want nas.Message
	}{
		{[]byte{0x07}, nil},
		{[]byte{0x57, 1, 2, 3, 4, 5, 6}, nil},
		{[]byte{0x07, 0x7f}, &nas.EMMStatus{Cause: 97}},
		{[]byte{0x07, 0x41, 0x71, 0x08}, &nas.AttachReject{Cause: 96}},
		{r.encode(&nas.AuthenticationResponse{RES: make([]byte, 8)}), &nas.EMMStatus{Cause: 98}},
		{r.encode(&nas.PDNDisconnectRequest{LinkedEBI: 5}), nil},
		{r.encode(&nas.ServiceRequest{Sequence: 2}), &nas.ServiceReject{Cause: 9}},
		{forged(&nas.TAURequest{OldGUTI: guti}), &nas.TAUReject{Cause: 9}},
		{r.encode(detach), &nas.DetachAccept{}},
		{forged(detach), &nas.DetachAccept{}},
		{replays[0], nil},
		{replays[1], nil},
	} {
		initial := s.initial(c.pdu, new(guti.STMSI()))
		if c.want == nil {
			s.send(initial, "UEContextReleaseCommand")
		} else if got := s.nasIn(s.send(initial, "DownlinkNASTransport", "UEContextReleaseCommand")[0]); !cmp.Equal(got, c.want) {
			t.Errorf("%x is answered with %+v, want %+v", c.pdu, got, c.want)
		}
	}
	r.loop.RunFor(time.Minute)
	r.expectWarnings("bad NAS message", "no valid integrity protection", "integrity check failed", "does not confirm a release")
	victim.frames()
	victim.ping(config.PDNMCX, 9)
	victim.expectAir(0)
}

func TestBadMessagesFromARegisteredUE(t *testing.T) {
	for _, c := range []struct {
		pdu  []byte
		want nas.Message
	}{
		{[]byte{0x02, 0x09, 0xd4, 0x05}, &nas.BearerAllocationReject{ESMHeader: nas.ESMHeader{PTI: 9}, Cause: 96}},
		{[]byte{0x02, 0x09, 0xe9, 0x05}, &nas.ESMStatus{ESMHeader: nas.ESMHeader{PTI: 9}, Cause: 97}},
		{[]byte{0x02, 0x09, 0xd0}, &nas.PDNConnectivityReject{ESMHeader: nas.ESMHeader{PTI: 9}, Cause: 96}},
		{[]byte{0x02, 0x00, 0xd0, 0x11}, &nas.PDNConnectivityReject{Cause: 81}},
		{[]byte{0x02, 0x09, 0xd2, 0x09}, &nas.PDNDisconnectReject{ESMHeader: nas.ESMHeader{PTI: 9}, Cause: 43}},
		{[]byte{0x52, 0x00, 0xcb, 0x1a}, &nas.ESMStatus{ESMHeader: nas.ESMHeader{EBI: 5}, Cause: 98}},
		{[]byte{0x07, 0x4a}, &nas.EMMStatus{Cause: 98}},
	} {
		p := newRig(t, "").attached("A")
		p.replace(nas.TypePDNConnectivityRequest, 1, func(nas.Message) []byte { return c.pdu })
		p.ConnectPDN(config.PDNIMS)
		p.loop.RunFor(moment)
		var got nas.Message
		for _, f := range p.frames() {
			if f.Interface == trace.NAS && f.From == bus.MME {
				got = decodeNAS(f)
			}
		}
		if !cmp.Equal(got, c.want) {
			t.Errorf("%x is answered with %+v, want %+v", c.pdu, got, c.want)
		}
		p.expectWarnings("node=" + bus.MME)
		p.expectEvents(10*time.Second, "ims up")
	}
}

// Whatever a registered UE sends under good protection, it and the others
// have service afterwards.
func FuzzUplinkNAS(f *testing.F) {
	for _, seed := range []string{"\x07\x45\x09\x08\x09\x10\x10\x00\x00\x00\x00\x10", "\x07\x5e", "\x02\x07\xd2\x05", "\x52\x00\xe8\x2b", "\xc7\x00\x00\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, pdu []byte) {
		r := newRig(t, "")
		p, bystander := r.attached("A"), r.attached("B")
		p.replace(nas.TypePDNConnectivityRequest, 1, func(nas.Message) []byte { return pdu })
		p.ConnectPDN(config.PDNIMS)
		r.loop.RunFor(2 * time.Minute)
		r.expectWarnings()
		p.ping(config.PDNMCX, 9)
		bystander.ping(config.PDNMCX, 9)
	})
}
