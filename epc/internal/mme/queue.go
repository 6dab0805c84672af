package mme

import (
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const maxJobs = 32

// job is a procedure that waits for its UE to be connected and free.
type job struct {
	name string
	run  func(*procedure) error
	// abandon is called if the job cannot be run to its end.
	abandon func(gtpv2.Cause)
	// pti is set if the UE asked for the job. Such a job ends with its
	// connection, because the UE asks again.
	pti nas.PTI
	// resumed marks a job that a release has already cut short once.
	resumed bool
}

func (u *ue) enqueue(j *job) {
	if len(u.jobs) == maxJobs {
		u.warn(j.name+" refused", "cause", "too many procedures are waiting")
		j.abandon(gtpv2.NoResourcesAvailable)
		return
	}
	u.jobs = append(u.jobs, j)
	u.dispatch()
}

// inProgress reports whether a request of the UE repeats one that it has made.
func (u *ue) inProgress(pti nas.PTI) bool {
	return slices.ContainsFunc(u.jobs, func(j *job) bool { return j.pti == pti })
}

// wanted reports whether anything waits for the UE to have its bearers.
func (u *ue) wanted() bool { return u.dataWaiting || len(u.jobs) > 0 }

// dispatch takes the next step for whatever waits.
func (u *ue) dispatch() {
	switch c := u.conn; {
	case u.working || !u.registered:
	case c == nil:
		u.jobs = slices.DeleteFunc(u.jobs, func(j *job) bool { return j.pti != 0 })
		if u.wanted() && !u.paging.Running() {
			u.page(1)
		}
	case c.userPlane && c.running == nil && len(u.jobs) > 0:
		u.working = true
		c.start(u.jobs[0].name, u.work)
	}
}

// work runs the first job. One that a release cuts short stays first, since
// the eNB's inactivity timer can expire just as a bearer is asked for.
func (u *ue) work(p *procedure) error {
	j := u.jobs[0]
	err := j.run(p)
	u.working = false
	switch {
	case errors.Is(err, clock.ErrClosed):
	case errors.Is(err, errReleased) && u.registered && j.pti == 0 && !j.resumed:
		j.resumed = true
	default:
		u.jobs = slices.Delete(u.jobs, 0, 1)
		if err != nil {
			j.abandon(gtpv2.UENotResponding)
		}
	}
	// The UE may be on another connection by now.
	u.mme.node.Loop.Post(u.dispatch)
	return err
}

// abandonJobs gives up all jobs but the running one.
func (u *ue) abandonJobs(cause gtpv2.Cause) {
	keep := 0
	if u.working {
		keep = 1
	}
	waiting := slices.Clone(u.jobs[keep:])
	u.jobs = u.jobs[:keep]
	for _, j := range waiting {
		j.abandon(cause)
	}
}

// outOfReach gives up all that waits for the UE, so that it is not paged again.
func (u *ue) outOfReach(cause gtpv2.Cause) {
	if u.dataWaiting {
		u.dataWaiting = false
		u.mme.s11.Notify(u.sgw, &gtpv2.DownlinkDataNotificationFailureIndication{Cause: cause})
	}
	u.abandonJobs(gtpv2.UnableToPageUE)
}

// page is TS 23.401 clause 5.3.4.3 and TS 24.301 clause 5.6.2.
func (u *ue) page(attempt int) {
	m := u.mme
	if attempt > m.settings.PagingAttempts {
		u.warn("the UE does not answer paging")
		u.outOfReach(gtpv2.UENotResponding)
		return
	}
	for _, e := range m.enbs {
		if e.covers(u.area) {
			e.send(&s1ap.Paging{
				IdentityIndex: s1ap.IdentityIndex(u.imsi), Identity: s1ap.PagingID{STMSI: u.guti.STMSI()},
				TAIs: []ident.TAI{u.area},
			})
		}
	}
	u.paging = m.node.Loop.After(m.settings.T3413, func() { u.page(attempt + 1) })
}
