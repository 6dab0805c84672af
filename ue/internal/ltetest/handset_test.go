package ltetest

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/nassec"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

const (
	downlinkNAS    = "DownlinkNASTransport"
	contextSetup   = "InitialContextSetupRequest"
	releaseCommand = "UEContextReleaseCommand"
	erabSetup      = "E-RABSetupRequest"
	erabRelease    = "E-RABReleaseCommand"
)

// site is a stranger that has been set up, and has a GTP-U endpoint.
type site struct {
	*stranger
	s1ap.Target
	address netip.Addr
	// tunnels has the TEID of each user packet that has arrived.
	tunnels []ident.TEID
}

func (r *rig) site(number uint8) *site {
	r.Helper()
	setUp := setUpIn(r.cfg.PLMN)
	setUp.ENB.ID = 100 + uint32(number)
	s := &site{
		stranger: r.stranger(), address: netip.AddrFrom4([4]byte{198, 51, 100, number}),
		Target: s1ap.Target{ENB: setUp.ENB, TAI: ident.TAI{PLMN: r.cfg.PLMN, TAC: setUp.SupportedTAs[0].TAC}},
	}
	s.post(setUp, "S1SetupResponse")
	_, err := r.bus.Node(fmt.Sprint("site ", number)).BindUDP(netip.AddrPortFrom(s.address, gtpu.Port), func(_ netip.AddrPort, b []byte) {
		if m, err := gtpu.Decode(b); err == nil && m.Type == gtpu.GPDU {
			s.tunnels = append(s.tunnels, m.TEID)
		}
	})
	if err != nil {
		r.Fatal(err)
	}
	return s
}

func (s *site) cell() ident.ECGI { return ident.ECGI{PLMN: s.TAI.PLMN, ECI: ident.ECI(s.ENB.ID << 8)} }

// erabs returns the site's ends of some bearers. The TEID is the bearer's identity.
func (s *site) erabs(ebis ...ident.EBI) (list []s1ap.ERABSetup) {
	for _, ebi := range ebis {
		list = append(list, s1ap.ERABSetup{ID: ebi, Address: s.address, TEID: ident.TEID(ebi)})
	}
	return list
}

// got compares the names of the messages since the last exchange or look.
func (s *stranger) got(want ...string) []s1ap.Message {
	s.Helper()
	inbox := s.inbox
	s.inbox = nil
	var names []string
	for _, m := range inbox {
		names = append(names, s1ap.Name(m))
	}
	if !cmp.Equal(names, want) {
		s.Fatalf("the eNB has got %v, want %v\n%s", names, want, &s.log)
	}
	return inbox
}

// post is send, and leaves the inbox empty.
func (s *stranger) post(m s1ap.Message, want ...string) []s1ap.Message {
	s.Helper()
	s.send(m, want...)
	return s.got(want...)
}

func expectEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{}), cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// handset is user A with real keys behind a site, saying what the test likes.
type handset struct {
	*site
	ids  s1ap.UEIDs
	card *usim.Card
	root nassec.Root
	keys *nassec.Context
	// What the attach has given.
	context *s1ap.InitialContextSetupRequest
	accept  *nas.AttachAccept
}

func (s *site) handset() *handset { return &handset{site: s, card: usim.New(&s.cfg.Users[0])} }

func (h *handset) request(change func(*nas.AttachRequest, *nas.PDNConnectivityRequest)) []byte {
	pdn := &nas.PDNConnectivityRequest{ESMHeader: nas.ESMHeader{PTI: 1}, RequestType: nas.InitialRequest, PDNType: nas.IPv4, APN: "mcx"}
	req := &nas.AttachRequest{
		AttachType: nas.EPSAttach, KSI: nas.NoKey, Identity: nas.Identity{IMSI: h.card.IMSI}, Capability: []byte{0xf0, 0x70}, ESM: pdn,
	}
	if change != nil {
		change(req, pdn)
	}
	return h.encode(req)
}

// open sends pdu on a new connection.
func (h *handset) open(pdu []byte, want ...string) []s1ap.Message {
	h.Helper()
	h.ids.ENBID++
	answers := h.post(&s1ap.InitialUEMessage{ENBID: h.ids.ENBID, NAS: pdu, TAI: h.TAI, ECGI: h.cell()}, want...)
	for _, m := range answers {
		if m, ok := m.(s1ap.UEMessage); ok && m.IDs().ENBID == h.ids.ENBID {
			h.ids = m.IDs()
		}
	}
	return answers
}

func (h *handset) transport(pdu []byte, want ...string) []s1ap.Message {
	h.Helper()
	return h.post(&s1ap.UplinkNASTransport{UEIDs: h.ids, NAS: pdu, TAI: h.TAI, ECGI: h.cell()}, want...)
}

func (h *handset) say(m nas.Message, want ...string) []s1ap.Message {
	h.Helper()
	return h.transport(h.keys.Protect(nas.IntegrityCiphered, h.encode(m)), want...)
}

// read returns the NAS message in m, checked and deciphered if it is protected.
func (h *handset) read(m s1ap.Message) nas.Message {
	h.Helper()
	pdu := nasOf(m)
	p, err := nas.ParseProtected(pdu)
	if err == nil {
		if pdu, err = h.keys.Open(p); err != nil {
			h.Fatal(err)
		}
	}
	msg, err := nas.Decode(pdu, nas.Downlink)
	if err != nil {
		h.Fatal(err)
	}
	return msg
}

func nasOf(m s1ap.Message) []byte {
	switch m := m.(type) {
	case *s1ap.DownlinkNASTransport:
		return m.NAS
	case *s1ap.InitialContextSetupRequest:
		return m.ERABs[0].NAS
	case *s1ap.ERABSetupRequest:
		return m.ERABs[0].NAS
	case *s1ap.ERABReleaseCommand:
		return m.NAS
	}
	return nil
}

// respond returns the plain AUTHENTICATION RESPONSE to the challenge in m.
func (h *handset) respond(m s1ap.Message) []byte {
	h.Helper()
	challenge := h.read(m).(*nas.AuthenticationRequest)
	res, kasme, err := h.card.AuthenticateEPS(challenge.RAND, challenge.AUTN, h.TAI.PLMN)
	if err != nil {
		h.Fatal(err)
	}
	h.root = nassec.Root{KSI: challenge.KSI, KASME: kasme}
	return h.encode(&nas.AuthenticationResponse{RES: res})
}

// secure answers a challenge and the SECURITY MODE COMMAND after it.
func (h *handset) secure(challenge s1ap.Message, want ...string) []s1ap.Message {
	h.Helper()
	return h.obey(h.transport(h.respond(challenge), downlinkNAS)[0], want...)
}

func (h *handset) obey(command s1ap.Message, want ...string) []s1ap.Message {
	h.Helper()
	var err error
	if h.keys, err = nassec.New(h.root, nassec.Algorithms{EEA: epscrypto.EEA(2), EIA: epscrypto.EIA(2)}, nas.Uplink); err != nil {
		h.Fatal(err)
	}
	h.read(command)
	return h.transport(h.keys.Protect(nas.IntegrityCipheredNew, h.encode(&nas.SecurityModeComplete{})), want...)
}

// offered takes an attach as far as the ATTACH ACCEPT.
func (h *handset) offered(request []byte) *handset {
	h.Helper()
	h.note(h.secure(h.open(request, downlinkNAS)[0], contextSetup)[0])
	return h
}

func (h *handset) note(context s1ap.Message) {
	h.Helper()
	h.context, h.accept = context.(*s1ap.InitialContextSetupRequest), h.read(context).(*nas.AttachAccept)
}

func (h *handset) confirmContext() {
	h.Helper()
	h.post(&s1ap.InitialContextSetupResponse{UEIDs: h.ids, ERABs: h.erabs(5)})
}

func (h *handset) completeAttach() {
	h.Helper()
	h.say(&nas.AttachComplete{ESM: &nas.ActivateDefaultBearerAccept{ESMHeader: nas.ESMHeader{EBI: 5}}})
}

func (h *handset) finish() *handset {
	h.Helper()
	h.confirmContext()
	h.completeAttach()
	return h
}

func (h *handset) registered() *handset {
	h.Helper()
	return h.offered(h.request(nil)).finish()
}

func (h *handset) firstBearer() *nas.ActivateDefaultBearerRequest {
	return h.accept.ESM.(*nas.ActivateDefaultBearerRequest)
}

func (h *handset) ends(port uint16) (ue, server netip.AddrPort) {
	return netip.AddrPortFrom(h.firstBearer().Address.IPv4, port), netip.AddrPortFrom(h.cfg.Addresses.MCServer, port)
}

// expectTunnel checks that a downlink packet comes to the handset's site on a bearer.
func (h *handset) expectTunnel(port uint16, ebi ident.EBI) {
	h.Helper()
	h.tunnels = nil
	ue, server := h.ends(port)
	h.server.Send(ip.Datagram{Source: server, Destination: ue, Data: []byte("x")}.Packet().Marshal())
	h.loop.RunFor(moment / 20)
	expectEqual(h.T, "tunnels used", h.tunnels, []ident.TEID{ident.TEID(ebi)})
}

// ring has the PCRF ask for a speech bearer, and compares what the site gets.
func (h *handset) ring(want ...string) []s1ap.Message {
	h.Helper()
	ue, server := h.ends(speechPort)
	diampeer.Call(h.pcrf, "call", speech(ue, server, 40e3), func(diameter.Body, error) {})
	h.loop.RunFor(moment / 20)
	return h.got(want...)
}

// takeBearer accepts an E-RAB SETUP REQUEST and its NAS message.
func (h *handset) takeBearer(m s1ap.Message) ident.EBI {
	h.Helper()
	request := h.read(m).(nas.ESMMessage)
	header := nas.ESMHeader{EBI: request.Header().EBI}
	h.post(&s1ap.ERABSetupResponse{UEIDs: h.ids, ERABs: h.erabs(header.EBI)})
	if request.Type() == nas.TypeActivateDefaultBearerRequest {
		h.say(&nas.ActivateDefaultBearerAccept{ESMHeader: header})
	} else {
		h.say(&nas.ActivateDedicatedBearerAccept{ESMHeader: header})
	}
	return header.EBI
}

func (h *handset) inCall() *handset {
	h.Helper()
	h.takeBearer(h.ring(erabSetup)[0])
	return h
}

func (h *handset) connect(pdn config.PDNType) ident.EBI {
	h.Helper()
	return h.takeBearer(h.say(&nas.PDNConnectivityRequest{
		ESMHeader: nas.ESMHeader{PTI: 2}, RequestType: nas.InitialRequest, PDNType: nas.IPv4, APN: h.cfg.PDNs.Of(pdn).APN,
	}, erabSetup)[0])
}

// expectStatus compares the bearers that the MME has, by a tracking area update.
func (h *handset) expectStatus(want ...ident.EBI) {
	h.Helper()
	accept := h.read(h.say(&nas.TAURequest{OldGUTI: *h.accept.GUTI}, downlinkNAS)[0]).(*nas.TAUAccept)
	var status nas.BearerStatus
	for _, ebi := range want {
		status = status.With(ebi)
	}
	if *accept.Bearers != status {
		h.Errorf("the MME has bearers %016b, want %v", *accept.Bearers, want)
	}
}
