package mme

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

var errNoRadioBearer = errors.New("the eNB has not set the bearer up")

// contextRefusal is the cause of an INITIAL CONTEXT SETUP FAILURE.
type contextRefusal s1ap.Cause

func (r contextRefusal) Error() string { return "the eNB refuses it: " + s1ap.Cause(r).String() }

func (r contextRefusal) concernsQoS() bool {
	return s1ap.Cause(r) == s1ap.CauseQCINotSupported || s1ap.Cause(r) == s1ap.CauseInvalidQoSCombination
}

// refusalOfStranger returns why a UE that is not registered here must attach,
// or zero if it is registered.
func (c *connection) refusalOfStranger() nas.EMMCause {
	switch {
	case !c.secure:
		return nas.EMMIdentityNotDerived
	case c.ue == nil || !c.ue.registered:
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
		Security: u.radioSecurity(),
	}
	for _, b := range bearers {
		req.ERABs, pdu = append(req.ERABs, p.mme.toSetUp(b, pdu)), nil
	}
	// The first key of the chain is never sent (TS 33.401 clause 7.2.8.1).
	p.hop = s1ap.SecurityContext{NCC: 1, NH: p.security.KASME.NextHop(p.kenb)}
	resp, err := askENB[*s1ap.InitialContextSetupResponse](p, req)
	if failure, ok := errors.AsType[contextRefusal](err); ok && failure.concernsQoS() {
		for _, erab := range req.ERABs {
			p.explainRefusal(erab.QoS.QCI, s1ap.Cause(failure))
		}
	}
	if err = cmp.Or(err, p.aborted); err != nil {
		return err
	}
	p.explainRefusals(u, resp.Failed)
	p.userPlane, u.dataWaiting = true, false
	for _, b := range bearers {
		b.noteTunnel(resp.ERABs)
	}
	return nil
}

func (u *ue) radioSecurity() s1ap.SecurityCapabilities {
	return s1ap.SecurityCapabilities{
		Encryption: s1ap.AlgorithmsFromNAS(u.capability[0]), Integrity: s1ap.AlgorithmsFromNAS(u.capability[1]),
	}
}
