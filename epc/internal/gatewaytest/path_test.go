package gatewaytest

import (
	"testing"

	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/gtpu"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/pco"
)

func TestPathSwitchEndsTheOldTunnel(t *testing.T) {
	r := newRig(t, "").attach()
	r.connect()
	r.expect(moment) // the same end again is no switch
	askSGW[*gtpv2.ModifyBearerResponse](r, &gtpv2.ModifyBearerRequest{Bearers: []gtpv2.BearerContext{{EBI: 5, ENB: r.enbEnd(9)}}})
	r.downlink(1, 9, 10)
	r.expect(moment, "GTP-U type 254", "packet 1 on 9")
}

func TestUplinkMayHaveExtensionHeaders(t *testing.T) {
	r := newRig(t, "").attach()
	ue, server := r.ends(9)
	r.sendS1U(gtpu.Message{
		Type: gtpu.GPDU, TEID: r.bearers[5].sgw.TEID, HasSequence: true, Payload: ip.Datagram{Source: ue, Destination: server}.Packet().Marshal(),
		Extensions: []gtpu.Extension{{Type: gtpu.PDCPPDUNumber, Content: []byte{0, 1}}, {Type: 0x21, Content: []byte("optional")}},
	}.Encode())
	r.expect(moment, "uplink")
}

func TestUnknownTunnelGetsAnErrorIndication(t *testing.T) {
	r := newRig(t, "").attach()
	r.uplink(gtpv2.FTEID{TEID: r.bearers[5].sgw.TEID + 1}, 9)
	r.expect(moment, "GTP-U type 26")
	r.expectWarning("unknown TEID")
}

func TestPAPAndCHAPAreAccepted(t *testing.T) {
	r := newRig(t, "")
	var recorder trace.Recorder
	r.bus.Tap(recorder.Record)
	request := r.sessionRequest(5, "ims")
	request.PCO = pco.Encode([]pco.Option{
		{ID: pco.PAP, Data: []byte("\x01\x07\x00\x08\x01u\x01p")},
		{ID: pco.CHAP, Data: []byte("\x01\x08\x00\x07\x01cu")},
		{ID: pco.CHAP, Data: []byte("\x02\x08\x00\x07\x01ru")},
		{ID: pco.LinkMTU},
	})
	askSGW[*gtpv2.CreateSessionResponse](r, request)
	row := testenv.Fields(t, testenv.Capture(t, recorder.Frames), "gtpv2.message_type==33 && !_ws.malformed", "pap.code", "pap.identifier", "chap.code", "chap.identifier")[0]
	if got := row.First("pap.code") + row.First("pap.identifier") + row.First("chap.code") + row.First("chap.identifier"); got != "2738" {
		t.Errorf("tshark reads %v, want an Authenticate-Ack to 7 and a Success to 8", row)
	}
}
