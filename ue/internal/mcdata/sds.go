package mcdata

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/datacrypt"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/spool"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

const (
	// tdu1 is the wait for the user to read, in which one notification can say both (annex F.2.3).
	tdu1     = 120 * time.Millisecond
	maxInbox = 256
)

// Item is a short message or a file that has come, or a file that is offered.
type Item struct {
	Group, Sender string
	Payloads      []mcdata.Payload
	// File is nil in a short message.
	File *mcdata.File

	route    *route
	signal   *mcdata.Signal
	session  *communication // that it came in, if notifications can go back in it
	unread   bool
	delivery *clock.Timer
	offered  bool
	content  *spool.File
	evicted  bool
}

// Open returns the content of a file, or nil until all of it has come.
func (i *Item) Open() *io.SectionReader {
	if i.content == nil {
		return nil
	}
	return i.content.Open()
}

// Inbox returns the latest items, oldest first.
func (c *Client) Inbox() []*Item { return slices.Clone(c.inbox) }

// Forget empties the inbox.
func (c *Client) Forget() { c.trim(0) }

func (c *Client) trim(keep int) {
	for len(c.inbox) > keep {
		old := c.inbox[0]
		if old.content != nil {
			old.content.Discard()
		}
		old.content, old.evicted, c.inbox = nil, true, c.inbox[1:]
	}
}

func (r *route) newItem(signal *mcdata.Signal) *Item {
	return &Item{Group: r.Group, Sender: r.User, route: r, signal: signal}
}

func (c *Client) keep(item *Item) {
	c.trim(maxInbox - 1)
	c.inbox = append(c.inbox, item)
}

// Send sends a short message (clauses 9.2.2.2.1 and 9.2.3.2.3). [Sent] or [SendFailed] follows.
func (c *Client) Send(to Address, payload mcdata.Payload) error {
	r, err := c.routeTo(to)
	if err != nil {
		return err
	}
	parts, err := r.shortMessage(r.newSignal(mcdata.SDSSignalling), payload)
	if err != nil {
		return err
	}
	info := r.info(mcxml.OneToOneSDS, mcxml.GroupSDS)
	if !to.MediaPlane && len(payload.Data) <= r.login.ServiceConfig.Data.MaxSignallingSDS {
		r.login.Send(r.newMessage(mcservice.SDS), r.report, slices.Concat(r.addressing(info), r.keyParts(), parts)...)
		return nil
	}
	return r.transmit(func() error {
		k, err := r.originate(info, msrpstack.Terms{Direction: sdp.SendOnly})
		if err == nil {
			k.sendParts(k.concluded, parts...)
		}
		return err
	})
}

func (r *route) signalPart(signal *mcdata.Signal) (sipmsg.Part, error) {
	body, err := datacrypt.SealSignal(r.login.CSK, signal, r.node.Loop.Now())
	return sipmsg.NewPart(mcdata.SignallingType, body), err
}

func (r *route) shortMessage(signal *mcdata.Signal, payload mcdata.Payload) ([]sipmsg.Part, error) {
	if len(payload.Data) > mcdata.MaxData {
		return nil, fmt.Errorf("a short message holds at most %d octets; send a file", mcdata.MaxData)
	}
	part, err := r.signalPart(signal)
	data, errData := datacrypt.SealData(r.key, payload, r.node.Loop.Now())
	return []sipmsg.Part{part, sipmsg.NewPart(mcdata.PayloadType, data)}, errors.Join(err, errData)
}

func unreadable(err error) error {
	return mcservice.Refuse(sipmsg.StatusForbidden, mcservice.InvalidBody, "%w", err)
}

// message takes a short message, the URL of a file or a notification. Such a
// request asserts the sending user, so it is the CSK that shows it to be the server's.
func (c *Client) message(m *mcclient.Message) error {
	signal, err := datacrypt.OpenSignal(m.Session.CSK, m.Body.Find(mcdata.SignallingType))
	if err != nil {
		return unreadable(err)
	}
	if signal.IsNotification() {
		m.Tx.Reply(sipmsg.StatusOK)
		c.tell(Disposition, Address{Group: m.Info.CallingGroupID, User: m.Info.CallingUserID}, signal.Outcome())
		return nil
	}
	r, err := c.routeFrom(m.Session, m.Info, m.Body.MIKEY())
	if err != nil {
		return err
	}
	item, take := r.newItem(signal), (*Item).deliver
	if signal.Type == mcdata.FDSignalling {
		take, err = (*Item).offer, item.describe()
	} else {
		err = item.open(m.Body)
	}
	if err != nil {
		return unreadable(err)
	}
	m.Tx.Reply(sipmsg.StatusOK)
	take(item)
	return nil
}

func (i *Item) open(body mcbody.Body) (err error) {
	i.Payloads, err = datacrypt.OpenData(i.route.key, body.Find(mcdata.PayloadType))
	return err
}

func (i *Item) tell(kind EventKind, detail string) {
	i.route.tell(kind, Address{Group: i.Group, User: i.Sender}, detail)
}

// deliver is clauses 9.2.1.2 and 9.2.1.3.
func (i *Item) deliver() {
	i.route.keep(i)
	i.unread = i.signal.Wanted&mcdata.WantRead != 0
	switch i.signal.Wanted {
	case mcdata.WantDelivery:
		i.notify(mcdata.Delivered, nil)
	case mcdata.WantDelivery | mcdata.WantRead:
		i.delivery = i.route.node.Loop.After(tdu1, func() { i.notify(mcdata.Delivered, nil) })
	}
	for _, p := range i.Payloads {
		if p.Content == mcdata.Text {
			i.tell(Received, string(p.Data))
		} else {
			i.tell(Received, fmt.Sprintf("(%d octets that are not text)", len(p.Data)))
		}
	}
}

// MarkRead says that the user has read all that has come.
func (c *Client) MarkRead() {
	for _, item := range c.inbox {
		switch {
		case !item.unread:
		case item.delivery.Stop():
			item.notify(mcdata.DeliveredAndRead, nil)
		default:
			item.notify(mcdata.Read, nil)
		}
		item.unread = false
	}
}

// notify is clause 12.2.1.1. then, if it is not nil, follows whether or not that has worked.
func (i *Item) notify(d mcdata.Disposition, then func()) {
	r := *i.route
	r.User = i.Sender
	signal := &mcdata.Signal{
		Type: mcdata.SDSNotification, Disposition: d, Date: uint64(r.node.Loop.Now().Unix()),
		Conversation: i.signal.Conversation, ID: i.signal.ID, Application: i.signal.Application,
	}
	if i.File != nil {
		signal.Type = mcdata.FDNotification
	}
	done := func(err error) {
		if err != nil {
			r.node.Log.Info("notification not sent", "to", r.User, "cause", err)
		}
		if then != nil {
			then()
		}
	}
	switch part, err := r.signalPart(signal); {
	case err != nil:
		done(err)
	case i.session != nil && i.session.state == established:
		i.session.sendParts(done, part)
	default:
		r.login.Send(r.newMessage(signal.Capability()), done, append(r.addressing(mcxml.Info{CallingGroupID: i.Group}), part)...)
	}
}
