package mme

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

var (
	errRefusedByUE  = errors.New("the UE refuses")
	errNoSuchBearer = errors.New("there is no such bearer")
	errNoIdentity   = errors.New("every bearer identity is in use")
)

// bearerJob runs step for each bearer of a gateway's request in turn. It gives
// finish the cause of each, and their sum.
func bearerJob(name string, count int, step func(p *procedure, i int) error, finish func(sum gtpv2.Cause, each []gtpv2.Cause)) *job {
	var causes []gtpv2.Cause
	conclude := func(rest gtpv2.Cause) {
		causes = append(causes, slices.Repeat([]gtpv2.Cause{rest}, count-len(causes))...)
		finish(sumOf(causes), causes)
	}
	return &job{name: name, abandon: conclude, run: func(p *procedure) error {
		for len(causes) < count {
			err := step(p, len(causes))
			if errors.Is(err, errReleased) || errors.Is(err, clock.ErrClosed) {
				return err
			}
			if err != nil {
				p.warn(name+" failed", "cause", err)
			}
			causes = append(causes, causeOf(err))
		}
		conclude(0)
		return nil
	}}
}

func causeOf(err error) gtpv2.Cause {
	switch {
	case err == nil:
		return gtpv2.RequestAccepted
	case errors.Is(err, errRefusedByUE):
		return gtpv2.UERefuses
	case errors.Is(err, errSilentUE):
		return gtpv2.UENotResponding
	case errors.Is(err, errNoSuchBearer):
		return gtpv2.ContextNotFound
	case errors.Is(err, errNoRadioBearer), errors.Is(err, errNoIdentity):
		return gtpv2.NoResourcesAvailable
	}
	return gtpv2.RequestRejected
}

func sumOf(causes []gtpv2.Cause) gtpv2.Cause {
	i := slices.IndexFunc(causes, func(c gtpv2.Cause) bool { return !c.Accepted() })
	switch {
	case i < 0:
		return gtpv2.RequestAccepted
	case slices.ContainsFunc(causes, gtpv2.Cause.Accepted):
		return gtpv2.RequestAcceptedPartially
	}
	return causes[i]
}

// createBearers is TS 23.401 clause 5.4.1 and TS 24.301 clause 6.4.2.
func (u *ue) createBearers(req *gtpv2.CreateBearerRequest, respond func(gtpv2.Message)) {
	results := make([]gtpv2.BearerContext, len(req.Bearers))
	u.enqueue(bearerJob("dedicated bearer activation", len(results), func(p *procedure, i int) error {
		asked := req.Bearers[i]
		ebi, free := u.freeEBI()
		b := &bearer{ebi: ebi, pdn: u.pdnOf(req.LinkedEBI), qos: asked.QoS, sgw: asked.S1SGW}
		switch {
		case b.pdn == nil:
			return fmt.Errorf("linked bearer %d: %w", req.LinkedEBI, errNoSuchBearer)
		case !free:
			return errNoIdentity
		case !b.sgw.IsValid():
			return errors.New("the SGW gives no tunnel")
		}
		u.bearers = append(u.bearers, b)
		err := p.activate(u, b, &nas.ActivateDedicatedBearerRequest{
			ESMHeader: b.header(nas.PTI(req.PTI)), LinkedEBI: req.LinkedEBI, QoS: nasQoS(b.qos), TFT: asked.TFT,
		}, nas.TypeActivateDedicatedBearerAccept, nas.TypeActivateDedicatedBearerReject)
		if err != nil {
			u.remove(b)
			return err
		}
		results[i] = gtpv2.BearerContext{EBI: b.ebi, ENB: b.enb}
		return nil
	}, func(sum gtpv2.Cause, each []gtpv2.Cause) {
		for i, asked := range req.Bearers {
			results[i].Cause, results[i].S1SGW = each[i], asked.S1SGW
			if b := u.bearer(results[i].EBI); b != nil && b.onAir() {
				results[i].ENB = b.enb // The UE may have been handed over since.
			}
		}
		respond(&gtpv2.CreateBearerResponse{Cause: sum, Bearers: results})
	}))
}

// activate sets a bearer up at the eNB and at the UE. If the UE does not take
// it, the eNB gives it up again.
func (p *procedure) activate(u *ue, b *bearer, request nas.ESMMessage, accept, reject nas.Type) error {
	pdu, err := p.pose(&question{request: request, answers: []nas.Type{accept, reject}, timer: p.mme.settings.T3485})
	if err != nil {
		return err
	}
	setUp := &s1ap.ERABSetupRequest{UEIDs: p.ids, ERABs: []s1ap.ERABToSetup{p.mme.toSetUp(b, pdu)}}
	if b.isDefault() {
		setUp.AMBR = new(u.ambr())
	}
	resp, err := askENB[*s1ap.ERABSetupResponse](p, setUp)
	if err != nil {
		return err
	}
	p.explainRefusals(u, resp.Failed)
	if b.noteTunnel(resp.ERABs); !b.onAir() {
		return fmt.Errorf("QCI %d: %w", b.qos.QCI, errNoRadioBearer)
	}
	switch err = p.awaitAcceptance(accept); {
	case err == nil && p.aborted == nil:
		if !b.onAir() {
			return fmt.Errorf("QCI %d, after a handover: %w", b.qos.QCI, errNoRadioBearer)
		}
		b.active = true
	case errors.Is(err, errRefusedByUE), errors.Is(err, errSilentUE):
		return errors.Join(err, p.releaseRadioBearers(u, []*bearer{b}, nil))
	}
	return cmp.Or(err, p.aborted)
}

// awaitAcceptance is awaitAnswer for an ESM request that the UE may refuse.
func (p *procedure) awaitAcceptance(accept nas.Type) error {
	answer, err := p.awaitAnswer()
	if err == nil && answer.Type() != accept {
		return fmt.Errorf("%w with %v %+v", errRefusedByUE, answer.Type(), answer)
	}
	return err
}

// updateBearers is TS 23.401 clauses 5.4.2.1 and 5.4.3, and TS 24.301 clause 6.4.3.
func (u *ue) updateBearers(req *gtpv2.UpdateBearerRequest, respond func(gtpv2.Message)) {
	u.enqueue(bearerJob("bearer modification", len(req.Bearers), func(p *procedure, i int) error {
		return p.modify(u, req.Bearers[i], req.AMBR, nas.PTI(req.PTI))
	}, func(sum gtpv2.Cause, each []gtpv2.Cause) {
		resp := &gtpv2.UpdateBearerResponse{Cause: sum}
		for i, asked := range req.Bearers {
			resp.Bearers = append(resp.Bearers, gtpv2.BearerContext{EBI: asked.EBI, Cause: each[i]})
		}
		respond(resp)
	}))
}

func (p *procedure) modify(u *ue, change gtpv2.BearerContext, ambr ident.BitRates, pti nas.PTI) error {
	b := u.bearer(change.EBI)
	if b == nil || !b.active {
		return fmt.Errorf("bearer %d: %w", change.EBI, errNoSuchBearer)
	}
	request := &nas.ModifyBearerRequest{ESMHeader: b.header(pti), TFT: change.TFT}
	qos := cmp.Or(change.QoS, b.qos)
	if qos != b.qos {
		request.QoS = new(nasQoS(qos))
	}
	if ambr != b.pdn.ambr {
		request.AMBR = &ambr
	}
	pdu, err := p.pose(&question{
		request: request, answers: []nas.Type{nas.TypeModifyBearerAccept, nas.TypeModifyBearerReject}, timer: p.mme.settings.T3486,
	})
	if err != nil {
		return err
	}
	if qos == b.qos {
		p.enb.send(p.downlinkTransport(pdu))
	} else if err := p.modifyRadioBearer(s1ap.ERABToModify{ID: b.ebi, QoS: p.mme.radioQoS(qos), NAS: pdu}); err != nil {
		return err
	}
	if err := p.awaitAcceptance(nas.TypeModifyBearerAccept); err != nil {
		return err
	}
	b.qos, b.pdn.ambr = qos, ambr
	return nil
}

func (p *procedure) modifyRadioBearer(erab s1ap.ERABToModify) error {
	resp, err := askENB[*s1ap.ERABModifyResponse](p, &s1ap.ERABModifyRequest{UEIDs: p.ids, ERABs: []s1ap.ERABToModify{erab}})
	if err == nil && !slices.Contains(resp.ERABs, erab.ID) {
		for _, failed := range resp.Failed {
			p.explainRefusal(erab.QoS.QCI, failed.Cause)
		}
		return fmt.Errorf("QCI %d: %w", erab.QoS.QCI, errNoRadioBearer)
	}
	return err
}

// deleteBearers is TS 23.401 clause 5.4.4.1 and TS 24.301 clause 6.4.4. The
// bearers go even if the UE cannot be told: it learns of that when it next
// gets its radio bearers.
func (u *ue) deleteBearers(req *gtpv2.DeleteBearerRequest, respond func(gtpv2.Message)) {
	ebis := req.EBIs
	if req.LinkedEBI != 0 {
		ebis = []ident.EBI{req.LinkedEBI}
	}
	bearers := make([]*bearer, len(ebis))
	for i, ebi := range ebis {
		bearers[i] = u.bearer(ebi)
	}
	j := bearerJob("bearer deactivation", len(ebis), func(p *procedure, i int) error {
		return p.deleteBearer(u, bearers[i], nas.PTI(req.PTI))
	}, func(gtpv2.Cause, []gtpv2.Cause) {
		respond(u.confirmDeletion(req, bearers))
	})
	if slices.ContainsFunc(bearers, func(b *bearer) bool { return b != nil && (b.active || u.working) }) {
		u.enqueue(j)
	} else {
		j.abandon(gtpv2.RequestAccepted)
	}
}

func (p *procedure) deleteBearer(u *ue, b *bearer, pti nas.PTI) error {
	if b == nil || u.bearer(b.ebi) != b || !b.active {
		return nil
	}
	falling := u.fallingWith(b)
	if u.remove(b); len(u.pdns) == 0 {
		return p.detach(u, &nas.NetworkDetachRequest{DetachType: nas.ReattachRequired})
	}
	return p.deactivate(u, b, falling, pti)
}

// confirmDeletion removes what is left of bearers, which are those that req
// names, with nil for an unknown one.
func (u *ue) confirmDeletion(req *gtpv2.DeleteBearerRequest, bearers []*bearer) gtpv2.Message {
	resp := &gtpv2.DeleteBearerResponse{LinkedEBI: req.LinkedEBI}
	causes := slices.Repeat([]gtpv2.Cause{gtpv2.ContextNotFound}, len(bearers))
	for i, b := range bearers {
		if b != nil {
			u.remove(b)
			causes[i] = gtpv2.RequestAccepted
		}
		if req.LinkedEBI == 0 {
			resp.Bearers = append(resp.Bearers, gtpv2.BearerContext{EBI: req.EBIs[i], Cause: causes[i]})
		}
	}
	if u.registered && len(u.pdns) == 0 {
		u.deregister()
	}
	resp.Cause = sumOf(causes)
	return resp
}

// deactivate takes b from the UE, and it and those falling with it from the eNB.
func (p *procedure) deactivate(u *ue, b *bearer, falling []*bearer, pti nas.PTI) error {
	pdu, err := p.pose(&question{
		request: &nas.DeactivateBearerRequest{ESMHeader: b.header(pti), Cause: nas.ESMRegularDeactivation},
		answers: []nas.Type{nas.TypeDeactivateBearerAccept}, timer: p.mme.settings.T3495,
	})
	if err == nil {
		err = p.releaseRadioBearers(u, falling, pdu)
	}
	if err == nil {
		_, err = p.awaitAnswer()
	}
	return err
}

func (p *procedure) releaseRadioBearers(u *ue, bearers []*bearer, pdu []byte) error {
	command := &s1ap.ERABReleaseCommand{UEIDs: p.ids, NAS: pdu}
	for _, b := range bearers {
		command.ERABs = append(command.ERABs, s1ap.ERABCause{ID: b.ebi, Cause: s1ap.CauseNormalRelease})
		if b.isDefault() {
			command.AMBR = new(u.ambr())
		}
	}
	_, err := askENB[*s1ap.ERABReleaseResponse](p, command)
	return err
}
