package mme

import (
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

// allocationRequested is TS 24.301 clause 6.5.3.4.
func (c *connection) allocationRequested(req *nas.BearerAllocationRequest) {
	c.transact(req, "bearer resource allocation",
		func(_ *procedure, u *ue) error {
			if u.pdnOf(req.LinkedEBI) == nil {
				return refuseESM(nas.ESMInvalidEBI, "bearer %d is no default bearer", req.LinkedEBI)
			}
			return refuseESM(nas.ESMNotSupported, "the UE asks for QCI %d, but only the PCRF starts bearers", req.QoS.QCI)
		},
		func(cause nas.ESMCause) nas.Message {
			return &nas.BearerAllocationReject{ESMHeader: nas.ESMHeader{PTI: req.PTI}, Cause: cause}
		})
}

// modificationRequested is TS 24.301 clause 6.5.4. All that a UE may ask for is
// to give up a whole dedicated bearer.
func (c *connection) modificationRequested(req *nas.BearerModificationRequest) {
	c.transact(req, "bearer resource modification",
		func(p *procedure, u *ue) error {
			b := u.bearer(req.Bearer)
			switch {
			case b == nil || !b.active:
				return refuseESM(nas.ESMInvalidEBI, "there is no bearer %d", req.Bearer)
			case b.isDefault() || req.Cause != nas.ESMRegularDeactivation:
				return refuseESM(nas.ESMNotSupported, "only the PCRF changes bearer %d", b.ebi)
			}
			u.radioLost([]ident.EBI{b.ebi})
			return p.deactivate(u, b, []*bearer{b}, req.PTI)
		},
		func(cause nas.ESMCause) nas.Message {
			return &nas.BearerModificationReject{ESMHeader: nas.ESMHeader{PTI: req.PTI}, Cause: cause}
		})
}
