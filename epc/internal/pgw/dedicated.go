package pgw

import (
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/tft"
)

const maxDedicated = int(ident.LastEBI - ident.FirstEBI)

// procedure holds back [session.reconcile] until the returned callback has had
// its response. If the session has closed by then, done is not called.
func procedure[Response gtpv2.Message](s *session, done func(Response, error)) func(Response, error) {
	s.procedures++
	return func(response Response, err error) {
		if s.procedures--; !s.closed {
			done(response, err)
			s.reconcile()
		}
	}
}

// outcome returns nil if a response and each bearer in it report success.
func outcome(cause gtpv2.Cause, bearers []gtpv2.BearerContext) error {
	for _, b := range bearers {
		if cause.Accepted() && b.Cause != 0 {
			cause = b.Cause
		}
	}
	if cause.Accepted() {
		return nil
	}
	return &gtpv2.Error{Cause: cause}
}

// prepare returns the next TFT for b, and the filters that b has once the UE accepts it.
func (s *session) prepare(b *bearer, n need) (encoded []byte, result []tft.Filter, err error) {
	operation, err := s.nextOperation(b, n.filters)
	if err != nil || operation.Operation == tft.NoOperation {
		return nil, b.filters, err
	}
	if result, err = operation.Apply(b.filters); err != nil {
		return nil, nil, err
	}
	encoded, err = operation.Encode()
	return encoded, result, err
}

// giveUp withdraws the rules behind n that b does not already serve or, if it is
// the QoS that cannot be had, all of them.
func (s *session) giveUp(b *bearer, n need, cause error) {
	s.warn("could not give a call its bearer", cause)
	lacksFilters := len(without(n.filters, b.filters)) > 0
	s.withdraw(func(r rule) bool {
		return sameClass(r.qos, n.qos) && (!lacksFilters || len(without(r.filters, b.filters)) > 0)
	})
}

// createBearer is steps 2 and 11 of TS 23.401 clause 5.4.1.
func (s *session) createBearer(n need) {
	g, b := s.gateway, &bearer{qos: n.qos}
	encoded, filters, err := s.prepare(b, n)
	if len(s.dedicated) >= maxDedicated {
		err = errors.New("the UE has no bearer identity left")
	}
	if err != nil {
		s.giveUp(b, n, err)
		s.reconcile()
		return
	}
	b.local = g.user.Open(gtpv2.S5UPGW, s.uplink)
	s.dedicated = append(s.dedicated, b)
	request := &gtpv2.CreateBearerRequest{
		LinkedEBI: s.defaultBearer.ebi,
		Bearers:   []gtpv2.BearerContext{{TFT: encoded, QoS: b.qos, PGW: b.local, ChargingID: b.chargingID()}},
	}
	gtpc.Call(g.control, s.sgw, request, procedure(s, func(response *gtpv2.CreateBearerResponse, err error) {
		if err == nil {
			err = outcome(response.Cause, response.Bearers)
		}
		if err == nil && (len(response.Bearers) == 0 || !response.Bearers[0].S5SGW.IsValid()) {
			err = &gtpv2.Error{Cause: gtpv2.ConditionalIEMissing}
		}
		if err != nil {
			s.removeBearer(b)
			s.giveUp(b, n, err)
			return
		}
		b.ebi, b.filters = response.Bearers[0].EBI, filters
		b.sgw = g.user.Connect(response.Bearers[0].S5SGW, func() { s.deleteBearers([]*bearer{b}, nil) })
	}))
}

// updateBearer is steps 2 and 11 of clause 5.4.2.1, or of 5.4.3 if the QoS stays.
func (s *session) updateBearer(b *bearer, n need) {
	encoded, filters, err := s.prepare(b, n)
	if err != nil {
		s.giveUp(b, n, err)
		s.reconcile()
		return
	}
	change := gtpv2.BearerContext{EBI: b.ebi, TFT: encoded}
	if b.qos != n.qos {
		change.QoS = n.qos
	}
	request := &gtpv2.UpdateBearerRequest{Bearers: []gtpv2.BearerContext{change}, AMBR: s.ambr}
	gtpc.Call(s.gateway.control, s.sgw, request, procedure(s, func(response *gtpv2.UpdateBearerResponse, err error) {
		if err == nil {
			err = outcome(response.Cause, response.Bearers)
		}
		if err != nil {
			s.giveUp(b, n, err)
			return
		}
		b.qos, b.filters = n.qos, filters
	}))
}

// deleteBearers is steps 2 and 9 of clause 5.4.4.1, or answers a command. Any
// rules still bound to the bearers are withdrawn. Downlink packets go back to the
// default bearer at once, and the bearers go whatever the response says.
func (s *session) deleteBearers(bearers []*bearer, command *gtpc.Request) {
	var request gtpv2.DeleteBearerRequest
	for _, b := range bearers {
		b.stopDownlink()
		s.withdraw(func(r rule) bool { return sameClass(r.qos, b.qos) })
		request.EBIs = append(request.EBIs, b.ebi)
	}
	done := procedure(s, func(_ *gtpv2.DeleteBearerResponse, err error) {
		if err != nil {
			s.warn("the SGW did not confirm the end of a bearer", err)
		}
		for _, b := range bearers {
			s.removeBearer(b)
		}
	})
	if command != nil {
		gtpc.Trigger(command, s.sgw, &request, done)
		return
	}
	gtpc.Call(s.gateway.control, s.sgw, &request, done)
}

// obey is steps 3 to 5 of clause 5.4.4.2: the radio has lost some bearers.
func (s *session) obey(r *gtpc.Request, m *gtpv2.DeleteBearerCommand) {
	lost := slices.DeleteFunc(slices.Clone(s.dedicated), func(b *bearer) bool {
		return b.sgw == nil || !slices.ContainsFunc(m.Bearers, func(c gtpv2.BearerContext) bool { return c.EBI == b.ebi })
	})
	if len(lost) == 0 {
		r.Reject(s.sgw.TEID, gtpv2.ContextNotFound)
		return
	}
	s.deleteBearers(lost, r)
}
