package mme

import (
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// detachRequested is TS 23.401 clause 5.3.8.2.1 and TS 24.301 clause 5.5.2.2.
// A request without a valid MAC ends only the connection that it came on.
func (c *connection) detachRequested(req *nas.DetachRequest) {
	if !req.SwitchOff {
		c.sendNAS(&nas.DetachAccept{})
	}
	if req.DetachType == nas.IMSIDetach {
		return // There is no CS domain to leave.
	}
	if c.secure && c.ue != nil {
		c.info("UE detached", "switch_off", req.SwitchOff)
		c.ue.deregister()
	}
	c.release(s1ap.CauseDetach)
}

// Detach makes a UE leave the network and, if reattach is set, attach again.
// An idle UE is paged first.
func (m *MME) Detach(imsi ident.IMSI, reattach bool) error {
	u := m.byIMSI[imsi]
	if u == nil || !u.registered {
		return fmt.Errorf("IMSI %s is not attached", imsi)
	}
	req := &nas.NetworkDetachRequest{DetachType: nas.ReattachNotRequired}
	if reattach {
		req.DetachType = nas.ReattachRequired
	}
	u.detach(req)
	return nil
}

func (u *ue) detach(req *nas.NetworkDetachRequest) {
	u.enqueue(&job{
		name:    "detach",
		run:     func(p *procedure) error { return p.detach(u, req) },
		abandon: func(gtpv2.Cause) { u.deregister() },
	})
}

// detach is TS 23.401 clause 5.3.8.3 and TS 24.301 clause 5.5.2.3. The UE is
// detached whether or not it answers.
func (p *procedure) detach(u *ue, req *nas.NetworkDetachRequest) error {
	u.deregister()
	_, err := p.ask(question{request: req, answers: []nas.Type{nas.TypeDetachAccept}, timer: p.mme.settings.T3422})
	p.release(s1ap.CauseDetach)
	if errors.Is(err, errReleased) {
		return nil
	}
	return err
}
