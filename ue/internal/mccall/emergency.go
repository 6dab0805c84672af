package mccall

import (
	"errors"
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
)

var errCrossed = errors.New("the request crossed one of the server's")

// crossingDelay is the wait before such a request is sent again: longer than the
// server's (RFC 3261 clause 14.1).
const crossingDelay = 2100 * time.Millisecond

// SetUrgency upgrades the call to an emergency or to imminent peril, or with
// [mcxml.Normal] cancels that. [UrgencyChanged] or [ChangeRefused] follows. An
// upgrade asks for the floor as a new call does, and with alert raises an
// emergency alert too.
func (c *Client) SetUrgency(urgency mcxml.Urgency, alert bool) error {
	return c.inCall(func(k *call) error {
		switch {
		case k.state != established:
			return errors.New("the call is not established")
		case k.changing:
			return errors.New("the last change has yet to be answered")
		case urgency == mcxml.Normal && k.urgency == mcxml.Normal:
			return errors.New("the call has no emergency or imminent peril to cancel")
		}
		k.changing = true
		k.requestUrgency(urgency, alert)
		return nil
	})
}

func (k *call) requestUrgency(urgency mcxml.Urgency, alert bool) {
	k.link.change(k.info(k.urgency, urgency, alert), urgency, func(err error) {
		if errors.Is(err, errCrossed) {
			k.retry = k.node.Loop.After(crossingDelay, func() { k.requestUrgency(urgency, alert) })
			return
		}
		k.changing = false
		if err != nil {
			k.report(Event{Kind: ChangeRefused, Detail: err.Error()})
			return
		}
		k.setUrgency(urgency, k.login.UserID)
	})
}

// urgencyIs takes what the server says of the call's urgency, and of who declared it.
func (k *call) urgencyIs(urgency mcxml.Urgency, by string) {
	if urgency != k.urgency {
		k.setUrgency(urgency, by)
	}
}

func (k *call) setUrgency(urgency mcxml.Urgency, by string) {
	k.urgency = urgency
	k.plane.urgencyChanged()
	if urgency == mcxml.Normal {
		by = ""
	}
	k.report(Event{Kind: UrgencyChanged, Party: by, Detail: urgency.String()})
}
