package mcdata

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/mcxemu/mcxemu/internal/datacrypt"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/msrp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// receive takes the head of a message from the client (TS 24.582 clauses 6 and 7).
func (l *leg) receive(contentType string, size int64) (msrpstack.Sink, error) {
	c := l.in
	switch {
	case l.client != c.from && !c.kind.IsSDSSession():
		return nil, fmt.Errorf("only the originator may send: %w", msrp.Forbidden)
	case c.kind.IsFD() && c.file != nil:
		return nil, fmt.Errorf("the file has been sent: %w", msrp.Forbidden)
	case c.kind.IsFD() && strings.EqualFold(contentType, mcdata.FileType):
		return c.receiveFile(size)
	case c.kind.IsFD() || !mcbody.IsShortData(contentType):
		return nil, fmt.Errorf("%.60q: %w", contentType, msrp.UnsupportedType)
	}
	return collectShort(contentType, size, c.sdsLimit(c.group), func(content []byte) error {
		body, err := mcbody.SplitContent(contentType, content)
		if err != nil {
			return err
		}
		return l.relay(body)
	})
}

// relay passes a short message on to the others, or a notification to the sender of its message.
func (l *leg) relay(body mcbody.Body) error {
	c := l.in
	signal, err := openSignal(l.client, body)
	payload := body.Find(mcdata.PayloadType)
	switch {
	case err != nil:
		return err
	case signal.Type != mcdata.SDSNotification && (signal.Type != mcdata.SDSSignalling || payload == nil):
		return errors.New("the body is neither a short message nor the notification of one")
	case mcdata.DataSize(payload) > c.sdsLimit(c.group):
		return overLimit(mcdata.DataSize(payload))
	}
	if c.group != nil && l.client != c.from {
		signal.Sender = l.client.User.ID
	}
	var reached []*directory.Client
	for _, other := range c.legs {
		if other == l || signal.IsNotification() && !c.hasSent(other.client.User, signal.ID, l.client.User) {
			continue
		}
		part, err := c.signalPart(other.client, signal)
		if err != nil {
			return err
		}
		var m sipmsg.Message
		if m.SetBody(mcdata.SignallingType, part.Body); !signal.IsNotification() {
			m.SetParts(part, sipmsg.NewPart(mcdata.PayloadType, payload))
		}
		other.send(m.Get("Content-Type"), bytes.NewReader(m.Body), int64(len(m.Body)))
		reached = append(reached, other.client)
	}
	if !signal.IsNotification() {
		c.record(l.client, signal, reached)
	}
	return nil
}

// send also serves a client that has yet to answer: its session keeps the message.
func (l *leg) send(contentType string, body io.Reader, size int64) {
	l.media.Send(contentType, body, size, func(err error) {
		if err != nil && !errors.Is(err, msrpstack.ErrClosed) {
			l.in.node.Log.Warn("MSRP message not delivered", "user", l.client.User.ID, "cause", err)
		}
		l.in.progress()
	})
}

// arrivingFile stores a file, so that each recipient can take it at its own speed.
type arrivingFile struct {
	*communication
	limit int64
}

func (c *communication) receiveFile(size int64) (_ msrpstack.Sink, err error) {
	f := arrivingFile{c, datacrypt.FileSize(c.size, c.cfg.Security.MIKEY)}
	if err = f.fits(size); err != nil {
		return nil, err
	}
	if c.file, err = c.Files.Create(c.from.User, f.limit); err != nil {
		return nil, fmt.Errorf("%w: %w", err, msrp.StopSending)
	}
	return f, nil
}

func (f arrivingFile) fits(size int64) error {
	if size > f.limit {
		return fmt.Errorf("the file is larger than the %d octets of its offer: %w", f.size, msrp.StopSending)
	}
	return nil
}

func (f arrivingFile) Write(p []byte) (int, error) {
	if err := f.fits(f.file.Size() + int64(len(p))); err != nil {
		return 0, err
	}
	n, err := f.file.Write(p)
	if err != nil {
		err = fmt.Errorf("%w: %w", err, msrp.StopSending)
	}
	return n, err
}

func (f arrivingFile) Finish() error {
	for _, l := range f.legs {
		if l.client != f.from {
			l.send(mcdata.FileType, f.file.Open(), f.file.Size())
		}
	}
	return nil
}

func (f arrivingFile) Abort() {
	f.file.Discard()
	f.file = nil
}
