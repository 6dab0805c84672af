package mme

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

func (m *MME) receiveS11(r *gtpc.Request) {
	u := m.byTEID[r.TEID]
	if u == nil || !u.sgw.IsValid() {
		r.Reject(0, gtpv2.ContextNotFound)
		return
	}
	sgw := u.sgw.TEID
	respond := func(response gtpv2.Message) { r.Respond(sgw, response) }
	switch req := r.Message.(type) {
	case *gtpv2.DownlinkDataNotification:
		respond(&gtpv2.DownlinkDataNotificationAcknowledge{Cause: gtpv2.RequestAccepted})
		if c := u.conn; req.Cause == gtpv2.ErrorIndicationReceived && c != nil && c.userPlane {
			// TS 23.007 clause 21.7: the tunnels are built anew by paging.
			c.warn("the eNB has lost the UE's tunnels")
			c.release(s1ap.CauseTransportUnavailable)
		}
		u.dataWaiting = u.conn == nil || !u.conn.userPlane
		u.dispatch()
	case *gtpv2.CreateBearerRequest:
		u.createBearers(req, respond)
	case *gtpv2.UpdateBearerRequest:
		u.updateBearers(req, respond)
	case *gtpv2.DeleteBearerRequest:
		u.deleteBearers(req, respond)
	default:
		r.Reject(sgw, gtpv2.ServiceNotSupported)
	}
}

// askSGW waits for the response even if the procedure is aborted meanwhile,
// so that the caller can undo what the SGW has done.
func askSGW[Response gtpv2.Message](p *procedure, sgw gtpv2.FTEID, request gtpv2.Message) (Response, error) {
	response, err := clock.Await(p.task, func(done func(Response, error)) { gtpc.Call(p.mme.s11, sgw, request, done) })
	if err != nil {
		err = fmt.Errorf("%v: %w", request.Type(), err)
	}
	return response, err
}

// tellSGW sends a request whose failure changes nothing at the MME.
func tellSGW[Response gtpv2.Message](u *ue, request gtpv2.Message) {
	gtpc.Call(u.mme.s11, u.sgw, request, func(_ Response, err error) {
		if err != nil {
			u.warn("S11 request failed", "message", request.Type(), "cause", err)
		}
	})
}

// connectTunnels gives the SGW the eNB's ends of a PDN connection's tunnels.
func (p *procedure) connectTunnels(u *ue, of *pdn) error {
	req := &gtpv2.ModifyBearerRequest{Bearers: u.tunnelsOf(of)}
	if p.aborted != nil || req.Bearers == nil {
		return p.aborted
	}
	resp, err := askSGW[*gtpv2.ModifyBearerResponse](p, u.sgw, req)
	if err != nil {
		return err
	}
	return p.checkTunnels(u, of, resp)
}

func (u *ue) tunnelsOf(of *pdn) (tunnels []gtpv2.BearerContext) {
	for _, b := range u.bearersWhere(func(b *bearer) bool { return b.pdn == of && b.active && b.onAir() }) {
		tunnels = append(tunnels, gtpv2.BearerContext{EBI: b.ebi, ENB: b.enb})
	}
	return tunnels
}

func (c *connection) checkTunnels(u *ue, of *pdn, resp *gtpv2.ModifyBearerResponse) error {
	if resp.Cause.Accepted() {
		return nil
	}
	if resp.Cause == gtpv2.ContextNotFound && u.pdnOf(of.linked) == of {
		// The UE learns of the loss from the bearers of its next connection.
		u.radioLost([]ident.EBI{of.linked})
		c.release(s1ap.CauseNASUnspecified)
	}
	return fmt.Errorf("the SGW refuses the tunnels of APN %s: %v", of.apn, resp.Cause)
}

func (u *ue) releaseAccessBearers() {
	for _, b := range u.bearers {
		b.enb = gtpv2.FTEID{}
	}
	if u.sgw.IsValid() {
		tellSGW[*gtpv2.ReleaseAccessBearersResponse](u, &gtpv2.ReleaseAccessBearersRequest{})
	}
}

// closePDN deletes a PDN connection here and in the gateways.
func (u *ue) closePDN(closing *pdn) {
	if u.pdnOf(closing.linked) != closing {
		return
	}
	tellSGW[*gtpv2.DeleteSessionResponse](u, &gtpv2.DeleteSessionRequest{
		LinkedEBI: closing.linked, Indication: gtpv2.OperationIndication,
	})
	u.remove(u.bearer(closing.linked))
}

// commandDeletion has the PGW send a Delete Bearer Request for b.
func (u *ue) commandDeletion(b *bearer) {
	u.mme.s11.Command(u.sgw, &gtpv2.DeleteBearerCommand{Bearers: []gtpv2.BearerContext{{EBI: b.ebi}}}, func(err error) {
		if err != nil && u.bearer(b.ebi) == b {
			u.warn("the gateway does not delete a lost bearer", "ebi", b.ebi, "cause", err)
			u.remove(b)
		}
	})
}
