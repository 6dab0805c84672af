package mme

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// locationAreaCode stands in for the location area of an MSC.
const locationAreaCode = 1

// refusalOfArea returns why a UE may not register in tai, or zero.
func (m *MME) refusalOfArea(tai ident.TAI) nas.EMMCause {
	switch tacs := m.settings.TACs; {
	case !slices.Contains(m.plmns, tai.PLMN):
		return nas.EMMPLMNNotAllowed
	case len(tacs) > 0 && !slices.Contains(tacs, tai.TAC):
		return nas.EMMTrackingAreaNotAllowed
	}
	return 0
}

// admitsAreas reports whether an eNB has a tracking area that is served. If
// not, it logs that what is refused, and returns the cause.
func (e *enb) admitsAreas(what string, areas []s1ap.SupportedTA) (s1ap.Cause, bool) {
	m := e.mme
	cause, reason := s1ap.CauseUnknownPLMN, "the eNB does not broadcast the PLMN"
	for _, area := range areas {
		for _, plmn := range area.PLMNs {
			switch m.refusalOfArea(ident.TAI{PLMN: plmn, TAC: area.TAC}) {
			case 0:
				return 0, true
			case nas.EMMTrackingAreaNotAllowed:
				cause, reason = s1ap.CauseMiscUnspecified, "none of the eNB's TACs is in mme.tacs"
			}
		}
	}
	e.warn(what+" refused: "+reason, "enb_has", areas, "plmns", m.plmns, "tacs", m.settings.TACs)
	return cause, false
}

// equivalentsOf returns the other served PLMNs in which some eNB has a cell.
func (m *MME) equivalentsOf(serving ident.PLMN) (others []ident.PLMN) {
	for _, plmn := range m.plmns {
		inArea := func(a s1ap.SupportedTA) bool { return slices.Contains(a.PLMNs, plmn) }
		if plmn != serving && slices.ContainsFunc(m.enbs, func(e *enb) bool { return slices.ContainsFunc(e.areas, inArea) }) {
			others = append(others, plmn)
		}
	}
	return others
}

// combine answers a UE that also asks for non-EPS services, with a location
// area or else a cause. There is no MSC, but a voice-centric phone that is told
// so leaves LTE to look for one (TS 24.301 clause 4.3.2.4).
func (m *MME) combine(in ident.TAI) (*nas.LAI, nas.EMMCause) {
	if !m.settings.CombinedAttach {
		return nil, nas.EMMCSDomainNotAvailable
	}
	return &nas.LAI{PLMN: in.PLMN, LAC: locationAreaCode}, 0
}

// updateTrackingArea is TS 23.401 clause 5.3.3.2 and TS 24.301 clause 5.5.3. It
// is no procedure, because after a handover it comes in the middle of one.
func (c *connection) updateTrackingArea(req *nas.TAURequest) {
	c.updating.Stop()
	if cause := c.refusalOfUpdate(req); cause != 0 {
		c.warn("tracking area update rejected", "cause", cause, "tai", c.location.TAI)
		c.sendNAS(&nas.TAUReject{Cause: cause})
		c.release(s1ap.CauseNormalRelease)
		return
	}
	u := c.ue
	u.area = c.location.TAI
	if req.Capability != nil {
		u.capability = req.Capability
	}
	if req.MSNetworkCapability != nil {
		u.msCapability = req.MSNetworkCapability
	}
	if req.RadioCapabilityChanged {
		u.radioCapability = nil
	}
	accept := &nas.TAUAccept{
		T3412: c.mme.t3412(), TAIs: []ident.TAI{u.area}, Bearers: new(nas.BearerStatus), Features: c.mme.features(),
		EquivalentPLMNs: c.mme.equivalentsOf(u.area.PLMN),
	}
	for _, b := range u.bearersWhere(func(b *bearer) bool { return !b.lost }) {
		*accept.Bearers = accept.Bearers.With(b.ebi)
	}
	if req.UpdateType == nas.CombinedUpdating || req.UpdateType == nas.CombinedUpdatingWithAttach {
		if accept.LAI, accept.Cause = c.mme.combine(u.area); accept.LAI != nil {
			accept.Result = nas.CombinedUpdated
		}
	}
	// A GUTI names the serving PLMN. Its M-TMSI stays, so both the old and the
	// new one find the UE, whether or not the accept arrives.
	if u.guti.PLMN = u.area.PLMN; req.OldGUTI != u.guti {
		accept.GUTI = new(u.guti)
	}
	c.acceptUpdate(accept, 1)
	if !c.userPlane && c.running == nil && (req.Active || u.wanted()) {
		c.resume()
	}
}

// refusalOfUpdate also drops the bearers that the UE no longer has.
func (c *connection) refusalOfUpdate(req *nas.TAURequest) nas.EMMCause {
	u := c.ue
	if cause := c.refusalOfStranger(); cause != 0 {
		return cause
	}
	if cause := c.mme.refusalOfArea(c.location.TAI); cause != 0 {
		u.deregister()
		return cause
	}
	if req.Bearers != nil {
		u.radioLost(ebisOf(u.bearersWhere(func(b *bearer) bool { return !req.Bearers.Has(b.ebi) })))
	}
	if !u.registered {
		return nas.EMMNoBearerActive
	}
	return 0
}

// acceptUpdate repeats an accept that has a GUTI until the UE completes it.
func (c *connection) acceptUpdate(accept *nas.TAUAccept, try int) {
	if try > usualTries {
		c.warn("tracking area update is not completed", "cause", errSilentUE)
		c.finishUpdate()
		return
	}
	c.sendNAS(accept)
	if accept.GUTI != nil {
		c.updating = c.mme.node.Loop.After(c.mme.settings.T3450, func() { c.acceptUpdate(accept, try+1) })
	}
}

func (c *connection) finishUpdate() {
	c.updating.Stop()
	if c.userPlane || c.running != nil {
		return
	}
	if c.ue.wanted() {
		c.resume()
	} else {
		c.release(s1ap.CauseNormalRelease)
	}
}
