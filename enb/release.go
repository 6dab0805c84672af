package enb

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// releaseGuard is how long the MME has to release a context that the eNB has
// given up.
const releaseGuard = 10 * time.Second

func (u *ueContext) linkLost() {
	u.lost = true
	u.startRelease(s1ap.CauseRadioConnectionLost)
}

// startRelease gives the context up. Once the MME knows of a UE, the MME has
// to order its release (TS 36.413 clause 8.3.2).
func (u *ueContext) startRelease(cause s1ap.Cause) {
	if u.state < connected {
		u.drop(cause)
	}
	if u.state != connected {
		return
	}
	u.state, u.releaseCause = releasing, cause
	u.activity.timer.Stop()
	u.setGuard(releaseGuard, u.releaseExpired)
	u.refuseAll(cause)
	u.askForRelease()
}

// askForRelease has to wait for the MME's first message, which gives the
// identity that the request needs.
func (u *ueContext) askForRelease() {
	if u.hasMMEID && !u.mmeWillRelease {
		u.mmeWillRelease = true
		u.enb.sendS1(&s1ap.UEContextReleaseRequest{UEIDs: u.ids, Cause: u.releaseCause})
	}
}

// releaseExpired resets the one connection (TS 36.413 clause 8.7.1.2.2).
func (u *ueContext) releaseExpired() {
	u.warn("UE context dropped", "the MME did not release it after "+u.releaseCause.String())
	u.drop(u.releaseCause)
	u.enb.sendS1(&s1ap.Reset{Cause: u.releaseCause, Connections: []s1ap.Connection{u.connection()}})
}

// releaseCommand is TS 36.413 clause 8.3.3.
func (u *ueContext) releaseCommand(cause s1ap.Cause) {
	u.refuseAll(s1ap.CauseInteractionWithProcedure)
	u.drop(cause)
	u.enb.sendS1(&s1ap.UEContextReleaseComplete{UEIDs: u.ids})
}

// drop releases the RRC connection, if there is one, and forgets the UE.
func (u *ueContext) drop(cause s1ap.Cause) {
	if u.srb1 != nil && !u.lost {
		release := &rrc.ConnectionRelease{Transaction: u.nextTransaction(), Cause: rrc.ReleaseOther}
		if cause == s1ap.CauseLoadBalancingTAURequired {
			release.Cause = rrc.ReleaseLoadBalancingTAU
		}
		u.sendDCCH(bus.SRB1, release)
	}
	if u.link != nil {
		u.link.Close()
	}
	if u.stopExpecting != nil {
		u.stopExpecting()
	}
	u.guard.Stop()
	u.activity.timer.Stop()
	for _, b := range u.bearers {
		b.close()
	}
	delete(u.enb.ues, u.ids.ENBID)
	if u.hasMMEID {
		delete(u.enb.byMMEID, u.ids.MMEID)
	}
	u.enb.node.Log.Debug("UE context released", "ue", u.peer, "cause", cause)
}
