package ltetest

import (
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

// Such a connection is secure, and has no UE until the new challenge is answered.
func TestProtectedRequestsDuringARestartedAttach(t *testing.T) {
	restarted := func(t *testing.T) *handset {
		h := newRig(t, "").site(1).handset()
		holdBack := func(_ *nas.AttachRequest, pdn *nas.PDNConnectivityRequest) { pdn.InformationTransfer = true }
		h.secure(h.open(h.request(holdBack), downlinkNAS)[0], downlinkNAS)
		h.transport(h.keys.Protect(nas.Integrity, h.request(nil)), downlinkNAS)
		return h
	}
	t.Run("detach", func(t *testing.T) {
		h := restarted(t)
		detach := &nas.DetachRequest{DetachType: nas.EPSDetach, SwitchOff: true, Identity: nas.Identity{IMSI: h.cfg.Users[0].IMSI}}
		h.confirmRelease(h.say(detach, releaseCommand)[0])
		h.loop.RunFor(time.Minute)
		h.got()
	})
	t.Run("update", func(t *testing.T) {
		h := restarted(t)
		update := &nas.TAURequest{}
		update.OldGUTI.PLMN = h.cfg.PLMN
		expectEqual(t, "answer", h.read(h.say(update, downlinkNAS, releaseCommand)[0]), nas.Message(&nas.TAUReject{Cause: 10}))
		h.expectWarnings("update rejected")
	})
	t.Run("PDN", func(t *testing.T) {
		h := restarted(t)
		header := nas.ESMHeader{PTI: 9}
		request := &nas.PDNConnectivityRequest{ESMHeader: header, PDNType: nas.IPv4, RequestType: 1}
		expectEqual(t, "answer", h.read(h.say(request, downlinkNAS)[0]), nas.Message(&nas.ESMStatus{ESMHeader: header, Cause: 98}))
		h.expectWarnings("does not fit the state")
	})
}

// A phone with a combined attach asks for a CS call in whatever mode it is.
func TestCSFallbackIsRejectedInConnectedMode(t *testing.T) {
	h := newRig(t, "").site(1).handset().registered()
	request := &nas.ExtendedServiceRequest{Identity: nas.Identity{TMSI: &h.accept.GUTI.MTMSI}}
	expectEqual(t, "answer", h.read(h.say(request, downlinkNAS)[0]), nas.Message(&nas.ServiceReject{Cause: 18}))
	h.expectWarnings("service request rejected")
	h.expectTunnel(9, 5)
}
