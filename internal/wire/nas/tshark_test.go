package nas_test

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

// The fields of tshark that a decoded message is compared with.
const (
	emmType      = "nas_eps.nas_msg_emm_type"
	esmType      = "nas_eps.nas_msg_esm_type"
	ebi          = "nas_eps.bearer_id"
	pti          = "nas_eps.esm.proc_trans_id"
	linkedEBI    = "nas_eps.esm.linked_bearer_id"
	ksi          = "nas_eps.emm.nas_key_set_id"
	attachType   = "nas_eps.emm.eps_att_type"
	attachResult = "nas_eps.emm.EPS_attach_result"
	updateType   = "nas_eps.emm.update_type_value"
	activeFlag   = "nas_eps.emm.active_flg"
	serviceType  = "nas_eps.emm.service_type"
	switchOff    = "nas_eps.emm.switch_off"
	detachUp     = "nas_eps.emm.detach_type_ul"
	detachDown   = "nas_eps.emm.detach_type_dl"
	emmCause     = "nas_eps.emm.cause"
	esmCause     = "nas_eps.esm.cause"
	imsi         = "e212.imsi"
	imeisv       = "gsm_a.imeisv"
	mmeGroup     = "nas_eps.emm.mme_grp_id"
	mmeCode      = "nas_eps.emm.mme_code"
	mTMSI        = "nas_eps.emm.m_tmsi"
	tac          = "nas_eps.emm.tai_tac"
	wanted       = "nas_eps.emm.id_type2"
	challenge    = "gsm_a.dtap.rand"
	autn         = "gsm_a.dtap.autn"
	auts         = "gsm_a.dtap.auts"
	res          = "nas_eps.emm.res"
	eea          = "nas_eps.emm.toc"
	eia          = "nas_eps.emm.toi"
	hasEEA2      = "nas_eps.emm.128eea2"
	hasEIA3      = "nas_eps.emm.eia3"
	wantsIMEISV  = "nas_eps.emm.imeisv_req"
	imsVoice     = "nas_eps.emm.ims_vops"
	hasEBI6      = "nas_eps.emm.ebi6"
	hasEBI9      = "nas_eps.emm.ebi9"
	shortCount   = "nas_eps.seq_no_short"
	pdnType      = "nas_eps.esm_pdn_type"
	requestType  = "nas_eps.esm_request_type"
	transferFlag = "nas_eps.esm.eit"
	apn          = "gsm_a.gm.sm.apn"
	ipv4         = "nas_eps.esm.pdn_ipv4"
	qci          = "nas_eps.esm.qci"
	pcoProtocol  = "gsm_a.gm.configuration_protocol"
	lac          = "gsm_a.lac"
	newRadio     = "nas_eps.emm.ue_ra_cap_inf_upd_need_flg"
	tftOperation = "gsm_a.gm.sm.tft.op_code"
)

var compared = []string{
	emmType, esmType, ebi, pti, linkedEBI, ksi, attachType, attachResult, updateType, activeFlag, serviceType,
	switchOff, detachUp, detachDown, emmCause, esmCause, imsi, imeisv, mmeGroup, mmeCode, mTMSI, tac, wanted,
	challenge, autn, auts, res, eea, eia, hasEEA2, hasEIA3, wantsIMEISV, imsVoice, hasEBI6, hasEBI9, shortCount,
	pdnType, requestType, transferFlag, apn, ipv4, qci, pcoProtocol, tftOperation, lac, newRadio,
}

// view is a message as tshark should print it.
type view testenv.Row

// add takes fields and values in turn.
func (v view) add(pairs ...any) {
	for pair := range slices.Chunk(pairs, 2) {
		text := fmt.Sprintf("%d", pair[1])
		switch x := pair[1].(type) {
		case string:
			text = x
		case []byte:
			text = hex.EncodeToString(x)
		case bool:
			text = map[bool]string{false: "0", true: "1"}[x]
		}
		field := pair[0].(string)
		v[field] = append(v[field], text)
	}
}

func (v view) addIf(present bool, pairs ...any) {
	if present {
		v.add(pairs...)
	}
}

func (v view) identity(id nas.Identity) {
	v.addIf(id.IMSI != "", imsi, string(id.IMSI))
	v.addIf(id.IMEISV != "", imeisv, id.IMEISV)
	if g := id.GUTI; g != nil {
		v.add(mmeGroup, g.MMEGroup, mmeCode, g.MMECode, mTMSI, g.MTMSI)
	}
}

func (v view) capability(c nas.NetworkCapability) {
	if c != nil {
		v.add(hasEEA2, c.SupportsEEA(2), hasEIA3, c.SupportsEIA(3))
	}
}

func (v view) bearers(s *nas.BearerStatus) {
	if s != nil {
		v.add(hasEBI6, s.Has(6), hasEBI9, s.Has(9))
	}
}

func (v view) accept(guti *ident.GUTI, tais []ident.TAI, cause nas.EMMCause, features nas.Features) {
	v.identity(nas.Identity{GUTI: guti})
	for _, t := range tais {
		v.add(tac, t.TAC)
	}
	v.addIf(cause != 0, emmCause, cause)
	v.addIf(features != 0, imsVoice, features&nas.IMSVoice)
}

func (v view) locationArea(area *nas.LAI, id *nas.Identity) {
	if area != nil {
		v.add(lac, fmt.Sprintf("0x%04x", area.LAC))
	}
	if id != nil {
		v.identity(*id)
	}
}

func (v view) mobility(m nas.Message) {
	v.addIf(m.Type() != nas.TypeServiceRequest, emmType, fmt.Sprintf("%#02x", uint16(m.Type())))
	switch m := m.(type) {
	case *nas.AttachRequest:
		v.add(attachType, m.AttachType, ksi, m.KSI)
		v.identity(m.Identity)
		v.capability(m.Capability)
		if m.LastTAI != nil {
			v.add(tac, m.LastTAI.TAC)
		}
	case *nas.AttachAccept:
		v.add(attachResult, m.Result)
		v.locationArea(m.LAI, m.MSIdentity)
		v.accept(m.GUTI, m.TAIs, m.Cause, m.Features)
	case *nas.TAURequest:
		v.add(updateType, m.UpdateType, activeFlag, m.Active, ksi, m.KSI)
		v.identity(nas.Identity{GUTI: &m.OldGUTI})
		v.capability(m.Capability)
		v.bearers(m.Bearers)
		v.addIf(m.RadioCapabilityChanged, newRadio, true)
	case *nas.TAUAccept:
		v.locationArea(m.LAI, m.MSIdentity)
		v.accept(m.GUTI, m.TAIs, m.Cause, m.Features)
		v.bearers(m.Bearers)
	case *nas.DetachRequest:
		v.add(detachUp, m.DetachType, switchOff, m.SwitchOff, ksi, m.KSI)
		v.identity(m.Identity)
	case *nas.NetworkDetachRequest:
		v.add(detachDown, m.DetachType, emmCause, m.Cause)
	case *nas.ServiceRequest:
		v.add(ksi, m.KSI, shortCount, m.Sequence)
	case *nas.ExtendedServiceRequest:
		v.add(serviceType, m.Service, ksi, m.KSI)
	case *nas.IdentityRequest:
		v.add(wanted, m.Wanted)
	case *nas.IdentityResponse:
		v.identity(m.Identity)
	case *nas.AuthenticationRequest:
		v.add(ksi, m.KSI, challenge, m.RAND[:], autn, m.AUTN[:])
	case *nas.AuthenticationResponse:
		v.add(res, m.RES)
	case *nas.AuthenticationFailure:
		v.add(emmCause, m.Cause, auts, m.AUTS)
	case *nas.SecurityModeCommand:
		v.add(eea, m.EEA, eia, m.EIA, ksi, m.KSI, wantsIMEISV, m.IMEISVRequest)
		v.capability(m.Replayed)
	case *nas.SecurityModeComplete:
		v.identity(*m.IMEISV)
	case *nas.AttachReject:
		v.add(emmCause, m.Cause)
	case *nas.TAUReject:
		v.add(emmCause, m.Cause)
	case *nas.ServiceReject:
		v.add(emmCause, m.Cause)
	case *nas.SecurityModeReject:
		v.add(emmCause, m.Cause)
	case *nas.EMMStatus:
		v.add(emmCause, m.Cause)
	}
}

func (v view) connection(name ident.APN, pco []byte) {
	v.addIf(name != "", apn, string(name))
	if pco != nil {
		v.add(pcoProtocol, pco[0]&7)
	}
}

func (v view) session(m nas.ESMMessage) {
	v.add(esmType, fmt.Sprintf("%#02x", uint16(m.Type())), ebi, m.Header().EBI, pti, m.Header().PTI)
	switch m := m.(type) {
	case *nas.PDNConnectivityRequest:
		v.add(pdnType, m.PDNType, requestType, m.RequestType)
		v.addIf(m.InformationTransfer, transferFlag, true)
		v.connection(m.APN, m.PCO)
	case *nas.ESMInformationResponse:
		v.connection(m.APN, m.PCO)
	case *nas.ActivateDefaultBearerRequest:
		v.add(qci, m.QoS.QCI, pdnType, m.Address.Type, ipv4, m.Address.IPv4.String())
		v.addIf(m.Cause != 0, esmCause, m.Cause)
		v.connection(m.APN, m.PCO)
	case *nas.ActivateDedicatedBearerRequest:
		v.add(linkedEBI, m.LinkedEBI, qci, m.QoS.QCI, tftOperation, m.TFT[0]>>5)
	case *nas.ModifyBearerRequest:
		v.add(qci, m.QoS.QCI, tftOperation, m.TFT[0]>>5)
	case *nas.PDNDisconnectRequest:
		v.add(linkedEBI, m.LinkedEBI)
	case *nas.ActivateDefaultBearerReject:
		v.add(esmCause, m.Cause)
	case *nas.ActivateDedicatedBearerReject:
		v.add(esmCause, m.Cause)
	case *nas.ModifyBearerReject:
		v.add(esmCause, m.Cause)
	case *nas.DeactivateBearerRequest:
		v.add(esmCause, m.Cause)
	case *nas.PDNConnectivityReject:
		v.add(esmCause, m.Cause)
	case *nas.PDNDisconnectReject:
		v.add(esmCause, m.Cause)
	case *nas.BearerAllocationRequest:
		v.add(linkedEBI, m.LinkedEBI, qci, m.QoS.QCI, tftOperation, m.Flows[0]>>5)
	case *nas.BearerModificationRequest:
		v.add(linkedEBI, m.Bearer, esmCause, m.Cause, tftOperation, m.Flows[0]>>5)
	case *nas.BearerAllocationReject:
		v.add(esmCause, m.Cause)
	case *nas.BearerModificationReject:
		v.add(esmCause, m.Cause)
	case *nas.ESMStatus:
		v.add(esmCause, m.Cause)
	}
}

func viewOf(m nas.Message) testenv.Row {
	v := view{}
	if esm, ok := m.(nas.ESMMessage); ok {
		v.session(esm)
	} else {
		v.mobility(m)
	}
	if esm := nas.Piggybacked(m); esm != nil {
		v.session(esm)
	}
	return testenv.Row(v)
}

// agreeWithTshark checks that tshark reads messages[i] in frames[i].
func agreeWithTshark(t *testing.T, frames []trace.Frame, messages []nas.Message) {
	t.Helper()
	for i, row := range testenv.Dissect(t, frames, append([]string{"nas_eps.extraneous_data"}, compared...)...) {
		if diff := cmp.Diff(row, viewOf(messages[i])); diff != "" {
			t.Errorf("%v %x (-tshark +ours):\n%s", messages[i].Type(), frames[i].Data, diff)
		}
	}
}

func TestTsharkReadsWhatWeEncode(t *testing.T) {
	var frames []trace.Frame
	for _, m := range samples {
		frame := trace.Frame{Protocol: trace.NASPlain, Data: encode(t, m)}
		if m.Type() == nas.TypeServiceRequest {
			frame.Protocol = "nas-eps"
		}
		frames = append(frames, frame)
	}
	agreeWithTshark(t, frames, samples)
}

// The captured networks use the null cipher, so every body is readable.
func TestCapturedMessages(t *testing.T) {
	var frames []trace.Frame
	var messages []nas.Message
	for _, capture := range testenv.Captures(t) {
		for _, row := range testenv.Fields(t, capture, "nas-eps", "s1ap.NAS_PDU", "s1ap.nAS_PDU") {
			for _, pdu := range append(row["s1ap.NAS_PDU"], row["s1ap.nAS_PDU"]...) {
				b := unhex(t, pdu)
				if p, err := nas.ParseProtected(b); err == nil {
					b = p.Body
				}
				m, err := nas.Decode(b, nas.Uplink)
				if err != nil {
					t.Fatalf("%x: %v", b, err)
				}
				frames, messages = append(frames, trace.Frame{Protocol: trace.NASPlain, Data: b}), append(messages, m)
			}
		}
	}
	if len(messages) < 24 {
		t.Errorf("found %d NAS messages, want 24", len(messages))
	}
	agreeWithTshark(t, frames, messages)
}

func TestTsharkReadsBitRates(t *testing.T) {
	cases := []struct {
		rate ident.BitRate
		text string
	}{
		{41_000, "41 kbps"}, {65_000, "72 kbps"}, {1_472_000, "1472 kbps"}, {8_641_000, "8700 kbps"},
		{100_000_000, "100 Mbps"}, {256_000_000, "256 Mbps"}, {1_000_000_000, "1000 Mbps"},
	}
	var frames []trace.Frame
	for _, c := range cases {
		qos := nas.QoS{QCI: 65, GBR: ident.BitRates{Uplink: 1000, Downlink: c.rate}}
		frames = append(frames, trace.Frame{Protocol: trace.NASPlain, Data: encode(t, &nas.ModifyBearerRequest{QoS: &qos})})
	}
	trees := strings.Split(string(testenv.Run(t, "tshark", "-V", "-r", testenv.Capture(t, frames))), "\n\n")
	for i, c := range cases {
		if !regexp.MustCompile(`Guaranteed bit rate for downlink[^:]*: ` + c.text).MatchString(trees[i]) {
			t.Errorf("%d bit/s is not read as %s:\n%s", c.rate, c.text, trees[i])
		}
	}
}
