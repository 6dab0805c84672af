package transmissionserver

import (
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
	"github.com/mcxemu/mcxemu/mcserver/internal/arbitration"
)

type receptionState uint8

const (
	// offered is "U: not permitted to receive", before the client has had the stream.
	offered receptionState = iota
	permitted
	// ended is not permitted either, but the stream is not given again unasked.
	ended
)

// reception is the machine of TS 24.581 clause 6.3.7 for one receiver and one stream.
type reception struct {
	to       *Participant
	stream   *stream
	state    receptionState
	priority uint8
	// repeat is T6 while the client is permitted, and T3 once it no longer is.
	repeat clock.Repeater
}

// Receives reports whether the client is to get the media of another.
func (p *Participant) Receives(from *Participant) bool {
	r := p.receptionOf(from.stream)
	return r != nil && r.state == permitted
}

// Delivers is like [Participant.Receives], but also for a client that has joined
// without transmission control, for which to is nil. That has no way to ask, so
// it gets only what is given unasked.
func (a *Arbiter) Delivers(from, to *Participant) bool {
	if to == nil {
		return a.automatic()
	}
	return to.Receives(from)
}

// CheckSource returns an error for the SSRC of another member's video, or for its
// complement, which is that member's audio. A client is free to use any other.
func (p *Participant) CheckSource(ssrc uint32) error {
	has := func(q *Participant) bool { return q.SSRC == ssrc || q.SSRC == ^ssrc }
	if has(p) {
		return nil
	}
	if owner := first(p.arbiter.participants, has); owner != nil {
		return fmt.Errorf("the SSRC %#x is that of %s", ssrc, owner.UserID)
	}
	return nil
}

func (p *Participant) receptionOf(s *stream) *reception {
	return first(p.receptions, func(r *reception) bool { return r.stream == s })
}

func (p *Participant) receiving() []*reception {
	return slices.DeleteFunc(slices.Clone(p.receptions), func(r *reception) bool { return r.state != permitted })
}

// notifyOfAll tells the client of each stream that it does not get.
func (p *Participant) notifyOfAll() {
	for _, s := range p.arbiter.streams {
		p.notify(s)
	}
	p.arbiter.watchReception()
}

// notifyOfWithheld fills a place that has become free, in automatic mode.
func (p *Participant) notifyOfWithheld() {
	for _, r := range p.receptions {
		if r.state == offered && len(p.receiving()) < p.arbiter.settings.MaxStreams {
			p.notify(r.stream)
		}
	}
	p.arbiter.watchReception()
}

// notify sends Media Transmission Notification. In automatic mode that is the
// permission to receive, if the client has room for the stream.
func (p *Participant) notify(s *stream) {
	a := p.arbiter
	if !p.ready || p == s.from || p.Receives(s.from) {
		return
	}
	r := p.receptionOf(s)
	if r == nil {
		r = &reception{to: p, stream: s}
		p.receptions = append(p.receptions, r)
	}
	if a.automatic() && !p.SendOnly && r.makeRoom() {
		r.permit()
	}
	if r.announce(); a.settings.Acknowledge.Notification {
		p.repeatNotifications()
	}
}

func (r *reception) announce() {
	p, from, mode := r.to, r.stream.from, transmission.Manual
	if r.state == permitted {
		mode = transmission.Automatic
	}
	p.sendIndicated(&transmission.Message{
		Type: transmission.Notification, AckRequired: p.arbiter.settings.Acknowledge.Notification,
		UserID: from.UserID, SSRC: new(from.SSRC), Permission: new(p.mayTransmit()),
		FunctionalAlias: from.FunctionalAlias, ReceptionMode: &mode,
	})
}

// repeatNotifications repeats them all, since an Ack does not say which it is for.
func (p *Participant) repeatNotifications() {
	settings, sent := &p.arbiter.settings, true
	p.notifying.Start(p.arbiter.loop, settings.T6, settings.C6, func() {
		for _, r := range p.receptions {
			if !sent {
				r.announce()
			}
		}
		sent = false
	}, nil)
}

// Claim implements [arbitration.Claimant]. The emergency that counts is the transmitter's.
func (r *reception) Claim() arbitration.Claim {
	return arbitration.Claim{Priority: r.priority, Emergency: r.stream.from.emergency}
}

// makeRoom reports whether the client may have one more stream, if need be in
// the place of one of lower rank.
func (r *reception) makeRoom() bool {
	p, held := r.to, r.to.receiving()
	if len(held) < p.arbiter.settings.MaxStreams {
		return true
	}
	weakest := arbitration.Weakest(held)
	if weakest.Claim().Rank() >= r.Claim().Rank() {
		return false
	}
	weakest.enter(offered)
	p.send(&transmission.Message{
		Type: transmission.OverrideNotification, UserID: p.UserID, SSRC: new(weakest.stream.from.SSRC),
		OverridingID: r.stream.from.UserID, OverriddenID: weakest.stream.from.UserID,
	})
	return true
}

func (r *reception) enter(s receptionState) {
	r.repeat.Stop()
	r.state = s
}

func (r *reception) permit() {
	r.enter(permitted)
	if from := r.stream.from; from.ready {
		from.send(&transmission.Message{Type: transmission.ReceptionNotification, UserID: r.to.UserID, FunctionalAlias: r.to.FunctionalAlias})
	}
}

// withdraw ends a reception from the server's side.
func (r *reception) withdraw() {
	a := r.to.arbiter
	r.enter(ended)
	r.repeat.Start(a.loop, a.settings.T3, maxDemands, func() {
		r.to.sendIndicated(&transmission.Message{Type: transmission.ReceptionEndRequest, SSRC: new(r.stream.from.SSRC)})
	}, nil)
	a.watchReception()
}

func (r *reception) forget() {
	r.repeat.Stop()
	r.to.receptions = slices.DeleteFunc(r.to.receptions, func(other *reception) bool { return other == r })
}

// receptionControl takes the messages that name a stream by its SSRC.
func (p *Participant) receptionControl(m *transmission.Message) error {
	if m.SSRC == nil {
		return fmt.Errorf("%v has no SSRC of transmitter", m.Type)
	}
	r := first(p.receptions, func(r *reception) bool { return r.stream.from.SSRC == *m.SSRC })
	switch {
	case m.Type == transmission.ReceiveRequest:
		p.receiveRequest(r, m)
	case m.Type == transmission.ReceptionEndRequest:
		if r != nil {
			r.enter(ended)
		}
		p.send(&transmission.Message{Type: transmission.ReceptionEndResponse, SSRC: m.SSRC})
		if p.arbiter.automatic() {
			p.notifyOfWithheld()
		}
	case r != nil && r.state == ended:
		r.repeat.Stop()
	}
	p.arbiter.watchReception()
	return nil
}

// receiveRequest answers a request for r, which is nil if there is no such stream.
func (p *Participant) receiveRequest(r *reception, m *transmission.Message) {
	settings := &p.arbiter.settings
	respond := func(result transmission.Result, why *floor.Reject) {
		p.sendIndicated(&transmission.Message{
			Type: transmission.ReceiveResponse, AckRequired: settings.Acknowledge.ReceiveResponse, Result: &result, Reject: why, SSRC: m.SSRC,
		})
	}
	if r != nil {
		r.priority = capped(m.ReceptionPriority, p.MaxReceptionPriority)
	}
	switch {
	case r == nil:
		respond(transmission.NotGranted, &floor.Reject{Cause: transmission.OtherReason, Phrase: "No such transmission"})
	case p.SendOnly:
		respond(transmission.NotGranted, &floor.Reject{Cause: transmission.ReceiveSendOnly, Phrase: "Send only"})
	case r.state != permitted && !r.makeRoom():
		respond(transmission.NotGranted, &floor.Reject{Cause: transmission.ReceiveStreamLimit, Phrase: "Stream limit reached"})
	default:
		if r.state != permitted {
			r.permit()
		}
		granted, count := transmission.GrantedInFirst, 1
		if settings.ResultOctet == 2 {
			granted = transmission.GrantedAsNumber
		}
		if settings.Acknowledge.ReceiveResponse {
			count = settings.C6
		}
		r.repeat.Start(p.arbiter.loop, settings.T6, count, func() { respond(granted, nil) }, nil)
	}
}
