package pcrf

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

const (
	// maxCalls is for one connection, and counts calls that are waiting out the release delay.
	maxCalls = 64
	// abortGrace is how long the P-CSCF has to end a session that was aborted.
	abortGrace = 30 * time.Second
)

// call is one UE's part in a call, which TS 29.214 calls an AF session.
type call struct {
	session string
	pcscf   *diampeer.Peer
	number  uint64
	actions []diameter.SpecificAction
	service service
	// authorized is set once the P-CSCF has had an answer of success.
	authorized bool

	// connection is nil once the call has no rules to come or go.
	connection *connection
	rules      []diameter.Rule
	// timer runs out the release delay, or the grace after an abort.
	timer *clock.Timer
}

func (p *PCRF) serveRx(r *diampeer.Request) {
	switch m := r.Body.(type) {
	case *diameter.AAR:
		if c := p.bind(r, m); c != nil {
			p.authorize(r, m, c)
		}
	case *diameter.STR:
		p.terminate(r)
	default:
		r.Unsupported()
	}
}

// bind finds or makes the request's call. It refuses the request if it returns nil.
func (p *PCRF) bind(r *diampeer.Request, m *diameter.AAR) *call {
	addr := cmp.Or(m.UE.IPv4, m.UE.IPv6.Addr())
	c, conn := p.calls[r.Session], p.byAddress[config.UEPrefix(addr)]
	switch {
	case c != nil && c.connection == nil:
		r.Refuse(diameter.IPCANSessionNotAvailable, "the session has been aborted")
	case c != nil:
		return c
	case conn == nil:
		r.Refuse(diameter.IPCANSessionNotAvailable, fmt.Sprintf("no PDN connection has address %v", addr))
	case len(conn.calls) >= maxCalls:
		r.Refuse(diameter.ResourcesExceeded, fmt.Sprintf("%v already has %d calls", addr, maxCalls))
	default:
		p.callCount++
		c = &call{session: r.Session, pcscf: r.Peer, number: p.callCount, connection: conn}
		p.calls[c.session], conn.calls = c, append(conn.calls, c)
		return c
	}
	return nil
}

// authorize is TS 29.214 clauses 4.4.1 and 4.4.2.
func (p *PCRF) authorize(r *diampeer.Request, m *diameter.AAR, c *call) {
	refuse := func(result diameter.Result, reason string) {
		// A refused first request leaves no session behind.
		if !c.authorized {
			c.unbind()
			delete(p.calls, c.session)
		}
		r.Refuse(result, reason)
	}
	service := c.service.updated(m)
	if refusal := service.check(c.connection.prefixes); refusal != nil {
		refuse(refusal.Result, refusal.Reason)
		return
	}
	p.provision(c, service.rules(&p.cfg.EPC, c.number), func(err error) {
		if err != nil {
			refuse(diameter.UnableToComply, "the PGW did not take the rules: "+err.Error())
			return
		}
		c.authorized = true
		r.Answer(&diameter.AAA{})
	})
	if c.service = service; len(m.Actions) > 0 {
		c.actions = m.Actions
	}
}

// terminate is clause 4.4.4. The rules stay for the release delay, which lets the
// call's last signalling finish (TS 36.579-1 Table 5.3.10.3-1, note 1).
func (p *PCRF) terminate(r *diampeer.Request) {
	c := p.calls[r.Session]
	if c == nil {
		r.Refuse(diameter.UnknownSessionID, "no call has this session")
		return
	}
	r.Answer(&diameter.STA{})
	delete(p.calls, c.session)
	if c.timer.Stop(); c.connection == nil {
		return
	}
	c.timer = p.node.Loop.After(p.cfg.EPC.ReleaseDelay, func() {
		p.provision(c, nil, func(err error) {
			if err != nil {
				p.node.Log.Warn("the PGW did not remove a call's rules", "session", c.session, "cause", err)
			}
		})
		c.unbind()
	})
}

func (c *call) unbind() {
	c.timer.Stop()
	if conn := c.connection; conn != nil {
		conn.calls = slices.DeleteFunc(conn.calls, func(other *call) bool { return other == c })
		c.connection = nil
	}
}

// rulesLost is clause 4.4.6.2: the P-CSCF hears of the loss of some flows if it
// has asked to, and of the loss of all in any case.
func (p *PCRF) rulesLost(c *call, names []string) {
	held := len(c.rules)
	c.rules = slices.DeleteFunc(c.rules, func(r diameter.Rule) bool { return slices.Contains(names, r.Name) })
	if len(c.rules) == held {
		return
	}
	if len(c.rules) == 0 {
		p.abort(c)
		return
	}
	for _, action := range []diameter.SpecificAction{diameter.FailedResourcesAllocation, diameter.ReleaseOfBearer} {
		if p.calls[c.session] == c && slices.Contains(c.actions, action) {
			tell[*diameter.RxRAA](p, c, &diameter.RxRAR{Actions: []diameter.SpecificAction{action}})
			return
		}
	}
}

// abort tells the P-CSCF that a call has no bearer left, unless the call is over anyway.
func (p *PCRF) abort(c *call) {
	c.unbind()
	if p.calls[c.session] == c {
		c.timer = p.node.Loop.After(abortGrace, func() { delete(p.calls, c.session) })
		tell[*diameter.ASA](p, c, &diameter.ASR{})
	}
}

func tell[Answer diameter.Body](p *PCRF, c *call, news diameter.Body) {
	diampeer.Call(c.pcscf, c.session, news, func(_ Answer, err error) {
		// The news may have crossed the end of the session.
		if err != nil && !errors.Is(err, diameter.UnknownSessionID) {
			p.node.Log.Warn("could not tell the P-CSCF of a lost bearer", "session", c.session, "cause", err)
		}
	})
}
