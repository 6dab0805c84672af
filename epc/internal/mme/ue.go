package mme

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/nassec"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const (
	// updateGrace is how long after T3412 a silent UE stays registered: the
	// four minutes of the mobile reachable timer, and as many for the implicit
	// detach timer (TS 24.301 clause 5.3.5).
	updateGrace = 8 * time.Minute
	// keepDetached is how long a detached UE's GUTI and keys stay known.
	keepDetached = time.Hour
)

// ue is the context of an authenticated subscriber.
type ue struct {
	mme    *MME
	imsi   ident.IMSI
	imeisv string
	guti   ident.GUTI
	// registered tells EMM-REGISTERED from EMM-DEREGISTERED.
	registered bool
	// conn is nil in ECM-IDLE.
	conn *connection
	// area is the one tracking area of the UE's TAI list.
	area ident.TAI

	capability      nas.NetworkCapability
	msCapability    []byte
	radioCapability []byte
	security        *nassec.Context
	subscription    diameter.Subscription

	// teid is the MME's end of the S11 tunnel. The SGW's is there while a PDN is.
	teid    ident.TEID
	sgw     gtpv2.FTEID
	pdns    []*pdn
	bearers []*bearer

	// jobs wait for the UE. The first is running if working is set.
	jobs    []*job
	working bool
	// dataWaiting means that the SGW holds packets for the UE.
	dataWaiting bool
	paging      *clock.Timer
	silence     *clock.Timer
}

// lookUp finds a UE by its GUTI or, without one, by its S-TMSI.
func (m *MME) lookUp(guti *ident.GUTI, stmsi *ident.STMSI) *ue {
	if guti != nil {
		stmsi = new(guti.STMSI())
	}
	if stmsi == nil {
		return nil
	}
	u := m.byTMSI[stmsi.MTMSI]
	if u == nil || u.guti.STMSI() != *stmsi {
		return nil
	}
	if guti != nil && (guti.MMEGroup != u.guti.MMEGroup || !slices.Contains(m.plmns, guti.PLMN)) {
		return nil
	}
	return u
}

// admit makes a new context for a subscriber who has just authenticated. The
// old one goes, with its sessions (TS 23.401 clause 5.3.2.1, step 7).
func (m *MME) admit(imsi ident.IMSI, area ident.TAI) *ue {
	if old := m.byIMSI[imsi]; old != nil {
		old.forget()
	}
	u := &ue{
		mme: m, imsi: imsi, area: area, teid: unusedKey(m.node.Rand, m.byTEID),
		guti: ident.GUTI{
			PLMN: area.PLMN, MMEGroup: m.settings.Group, MMECode: m.settings.Code,
			MTMSI: unusedKey(m.node.Rand, m.byTMSI),
		},
	}
	m.byIMSI[imsi], m.byTMSI[u.guti.MTMSI], m.byTEID[u.teid] = u, u, u
	return u
}

// known reports whether u is still the context of its subscriber.
func (u *ue) known() bool { return u.mme.byIMSI[u.imsi] == u }

func (u *ue) forget() {
	if !u.known() {
		return
	}
	u.deregister()
	if u.conn != nil {
		u.conn.release(s1ap.CauseNormalRelease)
	}
	u.silence.Stop()
	delete(u.mme.byIMSI, u.imsi)
	delete(u.mme.byTMSI, u.guti.MTMSI)
	delete(u.mme.byTEID, u.teid)
}

// deregister ends the UE's sessions, without telling the UE.
func (u *ue) deregister() {
	u.registered, u.dataWaiting = false, false
	u.paging.Stop()
	u.abandonJobs(gtpv2.ContextNotFound)
	for _, closing := range slices.Clone(u.pdns) {
		u.closePDN(closing)
	}
	u.watchSilence()
}

// watchSilence times an idle UE: to its implicit detach, and from a detach to
// the purge of its context (TS 23.401 clause 5.3.9.3).
func (u *ue) watchSilence() {
	u.silence.Stop()
	loop, t3412 := u.mme.node.Loop, u.mme.t3412().Duration()
	switch {
	case u.conn != nil || !u.known():
	case !u.registered:
		u.silence = loop.After(keepDetached, u.purge)
	case t3412 > 0:
		u.silence = loop.After(t3412+updateGrace, func() {
			u.mme.node.Log.Info("UE implicitly detached", "ue", u.imsi)
			u.deregister()
		})
	}
}

func (m *MME) t3412() nas.Timer { return nas.TimerOf(m.settings.T3412) }

func (m *MME) features() nas.Features {
	if m.settings.IMSVoice {
		return nas.IMSVoice
	}
	return 0
}

func (u *ue) warn(text string, args ...any) {
	u.mme.node.Log.Warn(text, append(args, "ue", u.imsi)...)
}
