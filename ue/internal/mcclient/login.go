package mcclient

import (
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/idmclient"
)

// patience is how long the client waits for what it has subscribed to.
const patience = 40 * time.Second

var (
	errLoggingOut = errors.New("the user is logging out")
	errEnded      = errors.New("the login has ended")
)

// login is the state of one login, and the task that drives it. Callbacks only
// leave news for the task and wake it, so that documents are fetched one at a time.
type login struct {
	Initial mcdoc.InitialConfig

	client   *Client
	sessions []*Session // one for each service
	task     *clock.Task
	stop     error // why the task must give up what it is doing
	ready    bool

	proxy      *url.URL
	tokens     *idmclient.Session
	tokenTimer *clock.Timer

	subscriptions []*sipstack.Subscription
	inbox         []func() error // work for the task; an error ends the login
}

func newLogin(c *Client) *login {
	l := &login{client: c}
	for _, service := range c.user.ServiceList() {
		l.sessions = append(l.sessions, &Session{
			login: l, Service: service, ClientID: c.user.ClientID,
			groups:        map[string]mcdoc.Group{},
			gmks:          map[string]mckey.Key{},
			versions:      map[mcdoc.Selector]string{},
			temporaryKeys: map[string]temporaryKey{},
			regroups:      map[string]string{},
			aliases:       status{aliases: true},
		})
	}
	return l
}

// session returns nil for a nil login, or a service that is not among the UE's.
func (l *login) session(service mcservice.Service) *Session {
	if l != nil {
		for _, s := range l.sessions {
			if s.Service == service {
				return s
			}
		}
	}
	return nil
}

// maxInbox bounds the work that waits while a document is being fetched.
const maxInbox = 512

// enqueue leaves work for the task. Its error is a [*mcservice.Refusal].
func (l *login) enqueue(work func() error) error {
	if len(l.inbox) >= maxInbox {
		return mcservice.Refuse(sipmsg.StatusServiceUnavailable, 0, "%d notifications and requests are waiting", maxInbox)
	}
	l.inbox = append(l.inbox, work)
	l.wake()
	return nil
}

func (l *login) run(task *clock.Task) {
	l.task = task
	err := l.establish()
	if err == nil {
		l.ready = true
		l.client.tell(Event{Kind: Registered})
		err = l.serveUntil(func() bool { return false })
	}
	if errors.Is(err, clock.ErrClosed) || !l.isCurrent() {
		return
	}
	// After a failure too, or the server would go on inviting a client that has given up.
	l.interrupt(err)
	l.ready = false
	unconfirmed := l.withdraw()
	switch {
	case errors.Is(unconfirmed, clock.ErrClosed):
	case !errors.Is(l.stop, errLoggingOut):
		l.fail(err)
	case l.end():
		if unconfirmed != nil {
			l.client.node.Log.Warn("the network did not confirm the logout", "cause", unconfirmed)
		}
		l.client.tell(Event{Kind: LoggedOut})
	}
}

// establish is Table 5.3.2.2.1-1 up to step 5.
func (l *login) establish() error {
	type step struct {
		name string
		run  func() error
	}
	steps := []step{{"initial configuration", l.configure}, {"user authentication", l.authenticate}}
	for i, s := range l.sessions {
		steps = append(steps, step{"key provisioning", s.makeKeys})
		if i == 0 {
			steps = append(steps, step{"SIP registration", s.register})
		}
		steps = append(steps,
			step{"configuration management", s.subscribeToConfiguration},
			step{"group management", s.subscribeToGroups},
			step{"service settings", s.publishSettings})
	}
	for _, step := range steps {
		if l.stop != nil {
			break
		}
		if err := step.run(); err != nil {
			return fmt.Errorf("%s: %w", step.name, err)
		}
	}
	return l.stop
}

// serveUntil acts on notifications and renews the token until done reports true.
func (l *login) serveUntil(done func() bool) error {
	for {
		var err error
		switch {
		case l.stop != nil:
			return l.stop
		case len(l.inbox) > 0:
			next := l.inbox[0]
			l.inbox = l.inbox[1:]
			err = next()
		case !l.tokenTimer.Running():
			err = l.keepTokenFresh()
		case done():
			return nil
		default:
			err = l.task.Park()
		}
		if err != nil {
			return err
		}
	}
}

// await is serveUntil with a time limit.
func (l *login) await(what string, done func() bool) error {
	timer := l.client.node.Loop.After(patience, func() { l.interrupt(fmt.Errorf("no %s within %v", what, patience)) })
	defer timer.Stop()
	return l.serveUntil(done)
}

// interrupt makes the task give up at its next step. The first cause counts.
func (l *login) interrupt(cause error) {
	if l.stop == nil {
		l.stop = cause
	}
	l.wake()
}

func (l *login) wake() {
	if l.task != nil {
		l.task.Wake()
	}
}

func (l *login) fail(cause error) {
	if l.end() {
		l.client.node.Log.Warn("MC registration failed", "cause", cause)
		l.client.tell(Event{Kind: Failed, Err: cause})
	}
}

// isCurrent is false for a nil login.
func (l *login) isCurrent() bool { return l != nil && l.client.login == l }

// end releases all that the login holds, and reports whether it had not ended before.
func (l *login) end() bool {
	if !l.isCurrent() {
		return false
	}
	l.client.login, l.client.ims.Authorise = nil, nil
	l.stop = errEnded
	l.wake()
	for _, s := range l.sessions {
		s.renewal.Stop()
		s.reporter.timer.Stop()
		for _, sub := range []*sipstack.Subscription{s.affiliations.subscription, s.aliases.subscription} {
			if sub != nil {
				sub.Drop()
			}
		}
	}
	l.tokenTimer.Stop()
	for _, sub := range l.subscriptions {
		sub.Drop()
	}
	return true
}
