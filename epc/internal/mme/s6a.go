package mme

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

// askHSS turns a failure into the EMM cause of TS 29.272 annex A.
func askHSS[Answer diameter.Body](p *procedure, request diameter.Body) (Answer, error) {
	answer, err := clock.Await(p.task, func(done func(Answer, error)) { diampeer.Call(p.mme.hss, "", request, done) })
	cause := nas.EMMNetworkFailure
	switch {
	case err == nil:
		return answer, p.aborted
	case errors.Is(err, diameter.UserUnknown):
		cause = nas.EMMNoServicesAllowed
	case errors.Is(err, diameter.RATNotAllowed), errors.Is(err, diameter.AuthorizationRejected):
		cause = nas.EMMNoSuitableCells
	}
	return answer, refuseEMM(cause, "HSS: %w", err)
}

func (p *procedure) fetchVector(imsi ident.IMSI, resync *diameter.Resync) (diameter.EUTRANVector, error) {
	answer, err := askHSS[*diameter.AIA](p, &diameter.AIR{
		IMSI: imsi, VisitedPLMN: p.location.TAI.PLMN, EUTRAN: diameter.VectorRequest{Count: 1, Resync: resync},
	})
	if err != nil {
		return diameter.EUTRANVector{}, err
	}
	if len(answer.Vectors) == 0 {
		return diameter.EUTRANVector{}, refuseEMM(nas.EMMNetworkFailure, "the HSS gives no vector")
	}
	return answer.Vectors[0], nil
}

func (p *procedure) updateLocation(imsi ident.IMSI) (diameter.Subscription, error) {
	answer, err := askHSS[*diameter.ULA](p, &diameter.ULR{
		IMSI: imsi, Flags: diameter.S6aIndicator | diameter.InitialAttach, VisitedPLMN: p.location.TAI.PLMN,
	})
	if err != nil {
		return diameter.Subscription{}, err
	}
	return answer.Subscription, nil
}

func (u *ue) purge() {
	u.forget()
	diampeer.Call(u.mme.hss, "", &diameter.PUR{IMSI: u.imsi}, func(_ *diameter.PUA, err error) {
		if err != nil {
			u.warn("the HSS was not told of a purge", "cause", err)
		}
	})
}

// receiveS6a serves Cancel Location (TS 29.272 clause 5.2.1.2).
func (m *MME) receiveS6a(r *diampeer.Request) {
	req, ok := r.Body.(*diameter.CLR)
	if !ok {
		r.Unsupported()
		return
	}
	r.Answer(&diameter.CLA{})
	switch u := m.byIMSI[req.IMSI]; {
	case u == nil:
	case req.Type == diameter.SubscriptionWithdrawal && u.registered:
		u.detach(&nas.NetworkDetachRequest{DetachType: nas.ReattachNotRequired, Cause: nas.EMMServicesNotAllowed})
	default:
		u.forget()
	}
}
