package msrpstack

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/wire/msrp"
)

// maxArriving bounds the messages whose chunks a peer interleaves.
const maxArriving = 8

// errStale refuses a chunk that was sent before the refusal of its message came.
var errStale = fmt.Errorf("the chunk continues no message: %w", msrp.StopSending)

// Sink takes one message as it arrives. Its last call is Finish or Abort.
type Sink interface {
	io.Writer
	Finish() error
	Abort()
}

// Collect returns a Sink that gives a whole message of at most limit octets to take.
func Collect(size int64, limit int, take func([]byte) error) (Sink, error) {
	c := &collector{limit: limit, take: take}
	return c, c.fits(size)
}

type collector struct {
	limit int
	data  []byte
	take  func([]byte) error
}

func (c *collector) fits(size int64) error {
	if size > int64(c.limit) {
		return fmt.Errorf("a message of %d octets is over the limit: %w", size, msrp.StopSending)
	}
	return nil
}

func (c *collector) Write(p []byte) (int, error) {
	if err := c.fits(int64(len(c.data) + len(p))); err != nil {
		return 0, err
	}
	c.data = append(c.data, p...)
	return len(p), nil
}

func (c *collector) Finish() error { return c.take(c.data) }
func (c *collector) Abort()        {}

// arrival is a message of which some has come.
type arrival struct {
	id              string
	sink            Sink
	received, total int64
}

func (c *connection) receive(data []byte) {
	if !c.retired {
		c.framer.Feed(data)
	}
	for !c.retired {
		piece, err := c.framer.Next()
		if err != nil {
			c.session.Node.Log.Warn("MSRP connection closed", "peer", c.conn.Remote(), "cause", err)
			c.fail(err)
		}
		if piece == nil {
			return
		}
		c.take(piece)
	}
}

func (c *connection) take(p *msrp.Piece) {
	s, head := c.session, p.Head
	if p.First {
		c.raw, c.arrival, c.answered = nil, nil, false
	}
	if s.Reveal && !c.answered && len(c.raw) < maxRevealed {
		c.raw = append(c.raw, p.Raw...)
	}
	if head.Method == "" || head.Method == msrp.Report {
		if p.Flag != 0 {
			c.reveal(bus.Received, c.raw)
			if head.Method == "" && c == s.bound {
				s.answered(head)
			}
		}
		return
	}
	var err error
	if p.First {
		err = c.admit(head)
	}
	if a := c.arrival; a != nil && len(p.Data) > 0 {
		a.received, s.moved = a.received+int64(len(p.Data)), true
		if _, err = a.sink.Write(p.Data); a.total != msrp.Unknown && a.received > a.total {
			err = errors.New("the message is longer than its Byte-Range says")
		}
	}
	if c.answered || err == nil && p.Flag == 0 {
		return
	}
	c.reveal(bus.Received, c.raw)
	c.conclude(head, p.Flag, err)
}

// admit binds the connection, and finds the message to which a chunk belongs.
func (c *connection) admit(head *msrp.Message) error {
	s := c.session
	switch {
	case !msrp.SameURI(head.To, s.path), s.peer != nil && !msrp.SameURI(head.From, s.peer.path):
		return fmt.Errorf("the paths are not the session's: %w", msrp.NoSession)
	case s.OnMessage == nil:
		return fmt.Errorf("the session is not in use: %w", msrp.NoSession)
	case s.bound != nil && s.bound != c:
		return msrp.SessionElsewhere
	case head.Method != msrp.Send:
		return msrp.UnknownMethod
	case s.bound == nil:
		// The connection may have overtaken the SDP answer, but has the secret in the offer's path.
		s.bound = c
		s.deadline.Stop()
	}
	r, err := msrp.ParseRange(head.ByteRange)
	if err != nil || head.ID == "" {
		return cmp.Or(err, errors.New("no Message-ID"))
	}
	if i := slices.IndexFunc(s.arriving, func(a *arrival) bool { return a.id == head.ID }); i >= 0 {
		if c.arrival = s.arriving[i]; r.Start != c.arrival.received+1 {
			return fmt.Errorf("a chunk starts at %d, after %d octets: %w", r.Start, c.arrival.received, msrp.StopSending)
		}
		return nil
	}
	switch {
	case head.ContentType == "":
		return nil
	case r.Start != 1:
		return errStale
	case len(s.arriving) >= maxArriving:
		return fmt.Errorf("%d messages are unfinished: %w", maxArriving, msrp.StopSending)
	}
	sink, err := s.OnMessage(head.ContentType, r.Total)
	if err == nil {
		c.arrival = &arrival{id: head.ID, sink: sink, total: r.Total}
		s.arriving = append(s.arriving, c.arrival)
		s.watchArrivals()
	}
	return err
}

// watchArrivals ends a session whose peer has stopped in mid-message, which
// would otherwise be held for as long as SIP keeps the session.
func (s *Session) watchArrivals() {
	s.stalled.Stop()
	s.stalled = s.Node.Loop.After(patience, func() {
		if !s.moved {
			s.lose(errors.New("the rest of an MSRP message has not come"))
			return
		}
		s.moved = false
		s.watchArrivals()
	})
}

// conclude answers a request that has ended, or that is refused before its end.
func (c *connection) conclude(head *msrp.Message, flag msrp.Flag, err error) {
	s, a := c.session, c.arrival
	c.arrival, c.answered = nil, true
	whole := a != nil && err == nil && flag == msrp.Last
	if whole && a.total != msrp.Unknown && a.received != a.total {
		whole, err = false, fmt.Errorf("the message ends after %d of %d octets", a.received, a.total)
	}
	if a != nil && (err != nil || flag != msrp.More) {
		s.arriving = slices.DeleteFunc(s.arriving, func(other *arrival) bool { return other == a })
		if len(s.arriving) == 0 {
			s.stalled.Stop()
		}
		if whole {
			err = a.sink.Finish()
		} else {
			a.sink.Abort()
		}
	}
	status := msrp.OK
	if err != nil {
		status, _ = errors.AsType[msrp.Status](err)
		status = cmp.Or(status, msrp.BadRequest)
		if !errors.Is(err, errStale) {
			s.Node.Log.Warn("MSRP request refused", "peer", c.conn.Remote(), "status", int(status), "cause", err)
		}
	}
	if head.FailureReport != "no" && (head.FailureReport != "partial" || err != nil) {
		c.write(&msrp.Message{Transaction: head.Transaction, Status: status, To: head.From, From: s.path, Flag: msrp.Last})
	}
	if whole && err == nil && head.SuccessReport == "yes" {
		c.write(&msrp.Message{
			Transaction: s.Node.Rand.Hex(8), Method: msrp.Report, To: head.From, From: s.path, ID: head.ID, Flag: msrp.Last,
			ByteRange: msrp.Range{Start: 1, End: a.received, Total: a.received}.String(), ReportStatus: "000 200 OK",
		})
	}
	s.pump()
}
