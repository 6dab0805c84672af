package mme

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// refusal is an error that the UE is told of, with one of the two causes.
type refusal struct {
	emm    nas.EMMCause
	esm    nas.ESMCause
	reason error
}

func (r *refusal) Error() string {
	if r.esm != 0 {
		return fmt.Sprintf("%v: ESM cause %v", r.reason, r.esm)
	}
	return fmt.Sprintf("%v: EMM cause %v", r.reason, r.emm)
}

func (r *refusal) Unwrap() error { return r.reason }

func refuseEMM(cause nas.EMMCause, format string, args ...any) error {
	return &refusal{emm: cause, reason: fmt.Errorf(format, args...)}
}

func refuseESM(cause nas.ESMCause, format string, args ...any) error {
	return &refusal{emm: nas.EMMESMFailure, esm: cause, reason: fmt.Errorf(format, args...)}
}

// attach is TS 23.401 clause 5.3.2.1 and TS 24.301 clause 5.5.1.
func (p *procedure) attach(req *nas.AttachRequest) error {
	err := p.register(req)
	if err == nil || errors.Is(err, clock.ErrClosed) {
		return err
	}
	cause := s1ap.CauseNASUnspecified
	if r, ok := errors.AsType[*refusal](err); ok {
		reject := &nas.AttachReject{Cause: r.emm}
		if r.esm != 0 {
			reject.ESM = &nas.PDNConnectivityReject{ESMHeader: nas.ESMHeader{PTI: req.ESM.Header().PTI}, Cause: r.esm}
		}
		p.sendNAS(reject)
	} else if errors.Is(err, errNotAuthentic) {
		cause = s1ap.CauseAuthenticationFailure
	}
	if p.ue != nil {
		p.ue.deregister()
	}
	p.release(cause)
	return err
}

// register always runs AKA, as TS 36.579-1 Table 5.4.2.3-1 expects, even if the
// request was protected with keys that the MME still has.
func (p *procedure) register(req *nas.AttachRequest) error {
	connectivity, ok := req.ESM.(*nas.PDNConnectivityRequest)
	switch {
	case !ok:
		return refuseEMM(nas.EMMInvalidMandatory, "it carries %v", req.ESM.Type())
	case p.location.TAI.PLMN != p.mme.network.PLMN:
		return refuseEMM(nas.EMMPLMNNotAllowed, "the UE has selected PLMN %v", p.location.TAI.PLMN)
	}
	imsi, root, err := p.establishIdentity(req)
	if err != nil {
		return err
	}
	u := p.mme.admit(imsi)
	u.capability, u.msCapability, u.area = req.Capability, req.MSNetworkCapability, p.location.TAI
	p.bind(u)
	if err := p.controlSecurityMode(u, root); err != nil {
		return err
	}
	if err := p.completeRequest(connectivity); err != nil {
		return err
	}
	if u.subscription, err = p.updateLocation(imsi); err != nil {
		return err
	}
	first, activation, err := p.createSession(u, connectivity)
	if err != nil {
		return err
	}
	return p.accept(u, first, req.AttachType, activation)
}

// accept is steps 17 to 24 of the attach.
func (p *procedure) accept(u *ue, first *bearer, asked nas.AttachType, activation nas.ESMMessage) error {
	accept := &nas.AttachAccept{
		Result: nas.EPSAttach, T3412: p.mme.t3412(), TAIs: []ident.TAI{u.area}, ESM: activation,
		GUTI: &u.guti, Features: p.mme.features(),
	}
	if asked == nas.CombinedAttach {
		accept.Cause = nas.EMMCSDomainNotAvailable
	}
	pdu, err := p.pose(&question{request: accept, answers: []nas.Type{nas.TypeAttachComplete}, timer: p.mme.settings.T3450})
	if err != nil {
		return err
	}
	if err := p.setUpContext(u, []*bearer{first}, pdu); err != nil {
		return err
	}
	if !first.enb.IsValid() {
		return errNoRadioBearer
	}
	answer, err := p.awaitAnswer()
	if err != nil {
		return err
	}
	if esm := nas.Piggybacked(answer); esm.Type() != nas.TypeActivateDefaultBearerAccept || esm.Header().EBI != first.ebi {
		return fmt.Errorf("the UE answers bearer %d with %v for bearer %d", first.ebi, esm.Type(), esm.Header().EBI)
	}
	if p.aborted != nil {
		return p.aborted
	}
	u.registered, first.active = true, true
	p.info("UE attached", "guti", u.guti)
	return p.connectTunnels(u, first.pdn)
}

// completeRequest fetches what the UE has held back until it could be
// ciphered (TS 24.301 clause 6.6.1.2).
func (p *procedure) completeRequest(req *nas.PDNConnectivityRequest) error {
	if !req.InformationTransfer {
		return nil
	}
	const tries = 3
	answer, err := p.ask(question{
		request: &nas.ESMInformationRequest{ESMHeader: nas.ESMHeader{PTI: req.PTI}},
		answers: []nas.Type{nas.TypeESMInformationResponse}, timer: p.mme.settings.T3489, tries: tries,
	})
	information, ok := answer.(*nas.ESMInformationResponse)
	switch {
	case err != nil && !errors.Is(err, errSilentUE):
		return err
	case !ok:
		return refuseESM(nas.ESMInformationNotReceived, "the UE gives no ESM information")
	case information.PCO != nil:
		req.PCO = information.PCO
	}
	req.APN = cmp.Or(information.APN, req.APN)
	return nil
}
