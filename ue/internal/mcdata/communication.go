package mcdata

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/mcxemu/mcxemu/internal/datacrypt"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/msrp"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const maxCommunications = 32

type state uint8

const (
	settingUp state = iota
	ringing         // the user has yet to accept or reject
	established
	ending // the user has left, and signalling has yet to finish
	finished
)

// communication is one short message, one file or one SDS session over the media plane.
type communication struct {
	*route
	link         *link
	media        *msrpstack.Session
	kind         mcxml.SessionType
	state        state
	conversation uuid.UUID
	// file is the one that is yet to begin to arrive.
	file *Item
	// cause is why it has ended.
	cause string
}

func (r *route) join(over *link, kind mcxml.SessionType) *communication {
	k := &communication{route: r, link: over, media: over.media, kind: kind, conversation: r.newID()}
	over.inUse, r.communications = k, append(r.communications, k)
	k.media.OnMessage = k.receive
	k.media.OnLost = func(err error) { k.leave(err.Error()) }
	return k
}

// OpenSession starts an SDS session (clause 9.2.4.2.3). [Established] or [Ended] follows.
func (c *Client) OpenSession(to Address) error {
	r, err := c.routeTo(to)
	if err != nil {
		return err
	}
	info := r.info(mcxml.OneToOneSDSSession, mcxml.GroupSDSSession)
	if p := c.standing; p != nil && p.ok != nil && p.inUse == nil {
		return r.refer(info)
	}
	_, err = r.originate(info, msrpstack.Terms{Direction: sdp.SendRecv})
	return err
}

// latest applies act to the newest communication that is picked.
func (c *Client) latest(missing string, pick func(*communication) bool, act func(*communication) error) error {
	for _, k := range slices.Backward(c.communications) {
		if k.state != ending && pick(k) {
			return act(k)
		}
	}
	return errors.New(missing)
}

// SendInSession sends a short message in the newest SDS session. [Sent] or [SendFailed] follows.
func (c *Client) SendInSession(payload mcdata.Payload, wanted mcdata.Wanted) error {
	return c.latest("there is no SDS session", func(k *communication) bool { return k.kind.IsSDSSession() }, func(k *communication) error {
		signal := k.newSignal(mcdata.SDSSignalling)
		signal.Conversation, signal.Wanted = k.conversation, wanted
		parts, err := k.shortMessage(signal, payload)
		if err == nil {
			k.sendParts(k.report, parts...)
		}
		return err
	})
}

// Accept answers the newest communication that is ringing.
func (c *Client) Accept() error {
	return c.latest("no data communication is ringing", func(k *communication) bool { return k.state == ringing }, (*communication).accept)
}

// HangUp leaves, gives up or rejects the newest communication. [Ended] follows.
func (c *Client) HangUp() error {
	return c.latest("there is no data communication", func(*communication) bool { return true }, func(k *communication) error {
		k.leave("the user hung up")
		return nil
	})
}

func (k *communication) sendParts(done func(error), parts ...sipmsg.Part) {
	var m sipmsg.Message
	if m.SetBody(parts[0].Get("Content-Type"), parts[0].Body); len(parts) > 1 {
		m.SetParts(parts...)
	}
	k.media.Send(m.Get("Content-Type"), bytes.NewReader(m.Body), int64(len(m.Body)), done)
}

// concluded ends a communication that was made for one message.
func (k *communication) concluded(err error) {
	if errors.Is(err, msrpstack.ErrClosed) {
		err = errors.New(k.cause)
	}
	k.report(err)
	k.leave("the transmission is over")
}

func (k *communication) receive(contentType string, size int64) (msrpstack.Sink, error) {
	switch {
	case k.file != nil && strings.EqualFold(contentType, mcdata.FileType):
		item := k.file
		k.file = nil
		k.keep(item)
		return item.newArrival(), nil
	case k.kind.IsFD() || !mcbody.IsShortData(contentType):
		return nil, fmt.Errorf("%.60q: %w", contentType, msrp.UnsupportedType)
	}
	return msrpstack.Collect(size, mcdata.MaxData+mcbody.MaxDataEnvelope, func(content []byte) error {
		body, err := mcbody.SplitContent(contentType, content)
		if err != nil {
			return err
		}
		return k.take(body)
	})
}

func (k *communication) take(body mcbody.Body) error {
	signal, err := datacrypt.OpenSignal(k.login.CSK, body.Find(mcdata.SignallingType))
	if err != nil {
		return err
	}
	item := k.newItem(signal)
	if item.Sender = cmp.Or(signal.Sender, k.User); signal.IsNotification() {
		item.tell(Disposition, signal.Outcome())
		return nil
	}
	if err := item.open(body); err != nil {
		return err
	}
	if k.kind.IsSDSSession() {
		item.session, k.conversation = k, signal.Conversation
	}
	k.node.Loop.Post(item.deliver) // behind the response
	return nil
}

func (k *communication) establish() {
	if k.state == settingUp {
		k.state = established
		k.media.Start()
		k.tell(Established, k.Address, string(k.kind))
	}
}

// leave asks for the end of the communication, which then finishes.
func (k *communication) leave(why string) {
	if k.state < ending {
		k.state, k.cause = ending, why
		k.link.hangUp()
	}
}

func (k *communication) finish(why string) {
	if k.state == finished {
		return
	}
	k.state, k.cause, k.link.inUse = finished, cmp.Or(k.cause, why), nil
	k.communications = slices.DeleteFunc(k.communications, func(other *communication) bool { return other == k })
	if k.link == k.standing {
		k.media.Rest()
	} else {
		k.link.close(why)
	}
	if k.file != nil {
		k.file.tell(FileFailed, k.cause)
	}
	k.tell(Ended, k.Address, k.cause)
}
