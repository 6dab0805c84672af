package mme

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"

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

var errSuperseded = errors.New("the UE has sent another ATTACH REQUEST")

// attachRequested also sorts out the collisions of TS 24.301 clause 5.5.1.2.7
// d to f. A request on another connection meets this one in admit.
func (c *connection) attachRequested(req *nas.AttachRequest) {
	switch p := c.running; {
	case p != nil && p.attaching != nil && reflect.DeepEqual(p.attaching, req):
		c.info("ATTACH REQUEST repeated")
		if p.asked != nil && p.asked.request.Type() == nas.TypeAttachAccept {
			c.sendNAS(p.asked.request)
		}
	case c.hop != s1ap.SecurityContext{} || c.ue != nil && c.ue.registered:
		// An eNB takes one initial context. The UE tries again on a new connection.
		c.info("the UE attaches again on a connection that is in use")
		c.release(s1ap.CauseNormalRelease)
	case p != nil:
		c.info("attach restarted", "cause", errSuperseded)
		p.attaching = req
		p.abort(errSuperseded)
	default:
		c.start("attach", func(p *procedure) error { return p.attach(p.attaching) })
		c.running.attaching = req
	}
}

// unbind takes the connection from a UE whose attach is given up.
func (c *connection) unbind() {
	if u := c.ue; u != nil {
		c.ue, u.conn = nil, nil
		u.deregister()
	}
}

// attach is TS 23.401 clause 5.3.2.1 and TS 24.301 clause 5.5.1.
func (p *procedure) attach(req *nas.AttachRequest) error {
	err := p.register(req)
	for errors.Is(p.aborted, errSuperseded) && !errors.Is(err, clock.ErrClosed) {
		req, p.aborted = p.attaching, nil
		p.unbind()
		err = p.register(req)
	}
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
	asked, ok := req.ESM.(*nas.PDNConnectivityRequest)
	switch cause := p.mme.refusalOfArea(p.location.TAI); {
	case !ok:
		return refuseEMM(nas.EMMInvalidMandatory, "it carries %v", req.ESM.Type())
	case cause != 0:
		return refuseEMM(cause, "tracking area %v is not served", p.location.TAI)
	}
	connectivity := new(*asked) // req stays as it came, to be compared with a repetition.
	imsi, root, err := p.establishIdentity(req)
	if err != nil {
		return err
	}
	u := p.mme.admit(imsi, p.location.TAI)
	u.capability, u.msCapability = req.Capability, req.MSNetworkCapability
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
	if _, found := u.subscription.APNs.Find(connectivity.APN); !found && p.mme.settings.ReplaceUnknownAPN {
		p.info("unknown APN replaced by the default one", "apn", connectivity.APN)
		connectivity.APN = ""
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
		GUTI: &u.guti, Features: p.mme.features(), EquivalentPLMNs: p.mme.equivalentsOf(u.area.PLMN),
	}
	if asked == nas.CombinedAttach {
		if accept.LAI, accept.Cause = p.mme.combine(u.area); accept.LAI != nil {
			// The TMSI of a VLR has not both top bits set (TS 23.003 clause 2.4).
			accept.Result, accept.MSIdentity = nas.CombinedAttach, &nas.Identity{TMSI: new(u.guti.MTMSI &^ (1 << 31))}
		}
	}
	pdu, err := p.pose(&question{request: accept, answers: []nas.Type{nas.TypeAttachComplete}, timer: p.mme.settings.T3450})
	if err != nil {
		return err
	}
	if err := p.setUpContext(u, []*bearer{first}, pdu); err != nil {
		return err
	}
	if !first.onAir() {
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
