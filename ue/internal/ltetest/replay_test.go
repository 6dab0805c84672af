package ltetest

import (
	"encoding/hex"
	"regexp"
	"testing"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// recording is the S1AP of a capture, apart by sender.
type recording struct {
	enb  [][]byte
	core []s1ap.Message
}

func readRecording(t *testing.T, name string) (rec recording) {
	t.Helper()
	text := testenv.Run(t, "tshark", "-n", "-r", testenv.Shared(t, "data/captures/"+name), "-Y", "s1ap", "-T", "json", "-x", "-j", "s1ap")
	for _, match := range regexp.MustCompile(`"s1ap_raw": \[\s*"(\w+)"`).FindAllSubmatch(text, -1) {
		pdu, err := hex.DecodeString(string(match[1]))
		if err != nil {
			t.Fatal(err)
		}
		m, err := s1ap.Decode(pdu)
		if err != nil {
			t.Fatal(err)
		}
		if _, isResponse := m.(*s1ap.S1SetupResponse); isResponse || nasOf(m) != nil || s1ap.Name(m) == releaseCommand {
			rec.core = append(rec.core, m)
		} else {
			rec.enb = append(rec.enb, pdu)
		}
	}
	return rec
}

// clearNAS reads a captured message. The captured networks use the null cipher.
func clearNAS(pdu []byte, dir nas.Direction) (plain []byte, m nas.Message) {
	if p, err := nas.ParseProtected(pdu); err == nil {
		pdu = p.Body
	}
	m, _ = nas.Decode(pdu, dir)
	return pdu, m
}

// replay sends a captured PDU on the handset's connection. Once there are
// keys, a NAS message is protected with those in place of the phone's.
func (h *handset) replay(pdu []byte, want ...string) []s1ap.Message {
	h.Helper()
	m, _ := s1ap.Decode(pdu)
	switch m := m.(type) {
	case *s1ap.InitialUEMessage:
		h.TAI, h.ids = m.TAI, h.exchange(pdu, want...)[0].(s1ap.UEMessage).IDs()
		return h.got(want...)
	case *s1ap.UplinkNASTransport:
		if h.keys != nil {
			plain, _ := clearNAS(m.NAS, nas.Uplink)
			m.NAS = h.keys.Protect(nas.IntegrityCiphered, plain)
		}
	}
	m.(s1ap.UEMessage).SetIDs(h.ids)
	return h.post(m, want...)
}

// outline is what two cores must agree on in their answers to one phone.
type outline struct {
	S1AP     string
	NAS, ESM nas.Type
	Header   nas.ESMHeader
	Result   nas.AttachType
	TAIs     []ident.TAI
	APN      ident.APN
	PDNType  nas.PDNType
	Security s1ap.SecurityCapabilities
}

func outlineOf(m s1ap.Message, msg nas.Message) outline {
	o := outline{S1AP: s1ap.Name(m), NAS: msg.Type()}
	if accept, ok := msg.(*nas.AttachAccept); ok {
		o.Result, o.TAIs, o.Security, msg = accept.Result, accept.TAIs, m.(*s1ap.InitialContextSetupRequest).Security, accept.ESM
	}
	if esm, ok := msg.(nas.ESMMessage); ok {
		o.ESM, o.Header = esm.Type(), *esm.Header()
	}
	if bearer, ok := msg.(*nas.ActivateDefaultBearerRequest); ok {
		o.APN, o.PDNType = bearer.APN, bearer.Address.Type
	}
	return o
}

// expectLike compares an answer with the captured core's, and returns its NAS message.
func (h *handset) expectLike(ours, theirs s1ap.Message) nas.Message {
	h.Helper()
	msg := h.read(ours)
	_, captured := clearNAS(nasOf(theirs), nas.Downlink)
	expectEqual(h.T, "answer", outlineOf(ours, msg), outlineOf(theirs, captured))
	return msg
}

// expectReadable has tshark read all that the MME has sent, in S1AP and in clear NAS.
func (r *rig) expectReadable() {
	r.Helper()
	var sent []trace.Frame
	for _, f := range r.Frames {
		if f.From == bus.MME && (f.Interface == trace.S1MME || f.Interface == trace.NAS) {
			sent = append(sent, f)
		}
	}
	for i, row := range testenv.Dissect(r.T, sent, "_ws.expert.message") {
		if len(row["_ws.expert.message"]) > 1 { // The first is the frame's comment.
			r.Errorf("tshark says of %x: %v", sent[i].Data, row)
		}
	}
	r.Logf("tshark has read %d answers", len(sent))
}

func TestReplayOfSrsENB(t *testing.T) {
	rec := readRecording(t, "srsenb-attach.pcapng")
	cfg := config.Default()
	cfg.PLMN, cfg.Users[0].IMSI, cfg.PDNs.Default = ident.PLMN{MCC: "901", MNC: "70"}, "901700000021309", config.PDNInternet
	h := (&site{stranger: newRigWith(t, cfg).stranger()}).handset()
	response := h.exchange(rec.enb[0], "S1SetupResponse")[0].(*s1ap.S1SetupResponse)
	expectEqual(t, "PLMN", response.ServedGUMMEIs[0].PLMNs[0], rec.core[0].(*s1ap.S1SetupResponse).ServedGUMMEIs[0].PLMNs[0])
	h.expectLike(h.replay(rec.enb[1], downlinkNAS)[0], rec.core[1])
	challenge := h.replay(rec.enb[2], downlinkNAS)[0]
	h.expectLike(challenge, rec.core[2])
	h.expectLike(h.secure(challenge, contextSetup)[0], rec.core[4])
	for _, pdu := range rec.enb[5:8] { // capabilities, context response, ATTACH COMPLETE
		h.replay(pdu)
	}
	release := h.replay(rec.enb[8], releaseCommand)[0].(*s1ap.UEContextReleaseCommand)
	expectEqual(t, "cause", release.Cause, rec.core[6].(*s1ap.UEContextReleaseCommand).Cause)
	h.replay(rec.enb[9])
	h.expectReadable()
}

// The second capture goes on from the first, with the same phone.
func TestReplayOfAPhone(t *testing.T) {
	attach, call := readRecording(t, "phone-attach-ims-register.pcapng"), readRecording(t, "phone-call-dedicated-bearer.pcapng")
	h := newRig(t, "pdns: {default: internet}").site(1).handset()
	// The captured core still had the phone's keys. This one has to ask.
	expectEqual(t, "answer", h.read(h.replay(attach.enb[0], downlinkNAS)[0]).Type(), nas.TypeIdentityRequest)
	challenge := h.transport(h.encode(&nas.IdentityResponse{Identity: nas.Identity{IMSI: h.card.IMSI}}), downlinkNAS)[0]
	h.expectLike(h.secure(challenge, downlinkNAS)[0], attach.core[0])
	h.accept = h.expectLike(h.replay(attach.enb[1], contextSetup)[0], attach.core[1]).(*nas.AttachAccept)
	for _, pdu := range attach.enb[2:5] { // capabilities, ATTACH COMPLETE, context response
		h.replay(pdu)
	}
	h.accept.ESM = h.expectLike(h.replay(attach.enb[5], erabSetup)[0], attach.core[3]).(nas.ESMMessage)
	h.replay(attach.enb[6])
	h.replay(attach.enb[7])

	// As it stands, the call's capture names connections that the MME does not have.
	for _, pdu := range call.enb {
		h.exchange(pdu, "ErrorIndication")
	}
	h.inbox = nil
	h.expectWarnings("unknown-mme-ue-s1ap-id")
	h.expectLike(h.ring(erabSetup)[0], call.core[1])
	h.replay(call.enb[1])
	h.replay(call.enb[3])
	h.expectStatus(5, 6, 7)
	h.expectReadable()
}
