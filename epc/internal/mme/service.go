package mme

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

var errNoRadioBearer = errors.New("the eNB has not set the bearer up")

// refusalOfStranger returns why a UE that is not registered here must attach,
// or zero if it is registered.
func (c *connection) refusalOfStranger() nas.EMMCause {
	switch {
	case !c.secure:
		return nas.EMMIdentityNotDerived
	case !c.ue.registered:
		return nas.EMMImplicitlyDetached
	}
	return 0
}

// serviceRequested is TS 23.401 clause 5.3.4.1 and TS 24.301 clause 5.6.1.
func (c *connection) serviceRequested(service nas.ServiceType) {
	cause := c.refusalOfStranger()
	if cause == 0 && service < nas.PacketServices {
		cause = nas.EMMCSDomainNotAvailable
	}
	if cause != 0 {
		c.warn("service request rejected", "cause", cause)
		c.sendNAS(&nas.ServiceReject{Cause: cause})
		return
	}
	c.resume()
}

// resume gives a UE that was idle its bearers back.
func (c *connection) resume() {
	u := c.ue
	c.start("service request", func(p *procedure) error {
		err := p.restoreBearers(u)
		if err == nil || errors.Is(err, errReleased) || errors.Is(err, clock.ErrClosed) {
			return err
		}
		u.outOfReach(gtpv2.ServiceDenied)
		c.release(s1ap.CauseNASUnspecified)
		return err
	})
}

func (p *procedure) restoreBearers(u *ue) error {
	if u.security.Worn() {
		if err := p.renewKeys(u); err != nil {
			return err
		}
	}
	bearers := u.bearersWhere(func(b *bearer) bool { return b.active })
	if err := p.setUpContext(u, bearers, nil); err != nil {
		return err
	}
	u.radioLost(ebisOf(slices.DeleteFunc(bearers, func(b *bearer) bool { return b.enb.IsValid() })))
	for _, each := range slices.Clone(u.pdns) {
		if err := p.connectTunnels(u, each); err != nil {
			return err
		}
	}
	return nil
}

// setUpContext is the Initial Context Setup of TS 36.413 clause 8.3.1. A NAS
// message goes with the first bearer.
func (p *procedure) setUpContext(u *ue, bearers []*bearer, pdu []byte) error {
	req := &s1ap.InitialContextSetupRequest{
		UEIDs: p.ids, AMBR: u.ambr(), Key: p.kenb, RadioCapability: u.radioCapability,
		Security: s1ap.SecurityCapabilities{
			Encryption: s1ap.AlgorithmsFromNAS(u.capability[0]), Integrity: s1ap.AlgorithmsFromNAS(u.capability[1]),
		},
	}
	for _, b := range bearers {
		req.ERABs, pdu = append(req.ERABs, b.toSetUp(pdu)), nil
	}
	resp, err := askENB[*s1ap.InitialContextSetupResponse](p, req)
	if err = cmp.Or(err, p.aborted); err != nil {
		return err
	}
	p.userPlane, u.dataWaiting = true, false
	for _, b := range bearers {
		b.noteTunnel(resp.ERABs)
	}
	return nil
}

// updateTrackingArea is TS 23.401 clause 5.3.3.2 and TS 24.301 clause 5.5.3.
// The GUTI stays, so the UE sends no TRACKING AREA UPDATE COMPLETE.
func (c *connection) updateTrackingArea(req *nas.TAURequest) {
	u := c.ue
	cause := c.refusalOfStranger()
	if cause == 0 && req.Bearers != nil {
		u.radioLost(ebisOf(u.bearersWhere(func(b *bearer) bool { return b.active && !req.Bearers.Has(b.ebi) })))
		if !u.registered {
			cause = nas.EMMNoBearerActive
		}
	}
	if cause != 0 {
		c.warn("tracking area update rejected", "cause", cause)
		c.sendNAS(&nas.TAUReject{Cause: cause})
		c.release(s1ap.CauseNormalRelease)
		return
	}
	u.area = c.location.TAI
	if req.Capability != nil {
		u.capability = req.Capability
	}
	if req.MSNetworkCapability != nil {
		u.msCapability = req.MSNetworkCapability
	}
	accept := &nas.TAUAccept{
		T3412: c.mme.t3412(), TAIs: []ident.TAI{u.area}, Bearers: new(nas.BearerStatus), Features: c.mme.features(),
	}
	for _, b := range u.bearersWhere(func(b *bearer) bool { return b.active }) {
		*accept.Bearers = accept.Bearers.With(b.ebi)
	}
	if req.UpdateType == nas.CombinedUpdating || req.UpdateType == nas.CombinedUpdatingWithAttach {
		accept.Cause = nas.EMMCSDomainNotAvailable
	}
	c.sendNAS(accept)
	if !c.userPlane && c.running == nil && (req.Active || u.wanted()) {
		c.resume()
	}
}
