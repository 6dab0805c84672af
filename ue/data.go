package ue

import (
	"io"

	wire "github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/ue/internal/mcdata"
)

// What the user is told of MCData.
const (
	DataSent         = EventKind(mcdata.Sent)
	DataNotSent      = EventKind(mcdata.SendFailed)
	DataReceived     = EventKind(mcdata.Received)
	DataDisposition  = EventKind(mcdata.Disposition)
	StorageFound     = EventKind(mcdata.StorageFound)
	FileOffered      = EventKind(mcdata.FileOffered)
	FileReceived     = EventKind(mcdata.FileReceived)
	FileNotReceived  = EventKind(mcdata.FileFailed)
	DataInvited      = EventKind(mcdata.Invited)
	DataRinging      = EventKind(mcdata.Ringing)
	DataEstablished  = EventKind(mcdata.Established)
	DataEnded        = EventKind(mcdata.Ended)
	DataSessionReady = EventKind(mcdata.StandbyReady)
	DataSessionEnded = EventKind(mcdata.StandbyStopped)
)

// DataAddress says where a short message, a file or an SDS session is to go, and how.
type DataAddress = mcdata.Address

// Data is what a user can do in MCData.
type Data struct{ ue *UE }

// Data returns the UE's MCData client.
func (u *UE) Data() Data { return Data{u} }

func (d Data) do(action func(*mcdata.Client) error) error {
	if d.ue.clients == nil {
		return errNoService
	}
	return action(d.ue.clients.data)
}

// Send sends a short message. DataSent or DataNotSent follows.
func (d Data) Send(to DataAddress, payload wire.Payload) error {
	return d.do(func(c *mcdata.Client) error { return c.Send(to, payload) })
}

// SendFile sends a file, which must stay readable until DataSent or DataNotSent follows.
func (d Data) SendFile(to DataAddress, name string, content *io.SectionReader) error {
	return d.do(func(c *mcdata.Client) error { return c.SendFile(to, name, content) })
}

// AnswerFile accepts, rejects or defers the oldest file on offer.
func (d Data) AnswerFile(answer wire.Disposition) error {
	return d.do(func(c *mcdata.Client) error { return c.AnswerFile(answer) })
}

// OpenSession starts an SDS session. DataEstablished or DataEnded follows.
func (d Data) OpenSession(to DataAddress) error {
	return d.do(func(c *mcdata.Client) error { return c.OpenSession(to) })
}

// SendInSession sends a short message in the newest SDS session.
func (d Data) SendInSession(payload wire.Payload, wanted wire.Wanted) error {
	return d.do(func(c *mcdata.Client) error { return c.SendInSession(payload, wanted) })
}

// Accept answers a communication that is ringing.
func (d Data) Accept() error { return d.do((*mcdata.Client).Accept) }

// HangUp leaves, breaks off or rejects the newest communication.
func (d Data) HangUp() error { return d.do((*mcdata.Client).HangUp) }

// PreEstablish sets up a session that later SDS sessions use.
func (d Data) PreEstablish() error { return d.do((*mcdata.Client).PreEstablish) }

// ReleaseSession ends the pre-established session.
func (d Data) ReleaseSession() {
	if d.ue.clients != nil {
		d.ue.clients.data.ReleaseSession()
	}
}

// MarkRead says that the user has read all short messages.
func (d Data) MarkRead() {
	if d.ue.clients != nil {
		d.ue.clients.data.MarkRead()
	}
}

// Inbox returns the latest short messages and files, oldest first.
func (d Data) Inbox() []*mcdata.Item {
	if d.ue.clients == nil {
		return nil
	}
	return d.ue.clients.data.Inbox()
}

func (u *UE) reportData(e mcdata.Event) {
	u.report(Event{Kind: EventKind(e.Kind), Group: e.Group, Party: e.Party, Detail: e.Detail})
}
