package msrpstack

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/mcxemu/mcxemu/internal/wire/msrp"
)

const (
	// window is how many octets may await their responses.
	window    = 512 << 10
	maxQueued = 256
	// interruptible is the size above which a chunk does not state its end (clause 7.1.1).
	interruptible = 2048
)

// sender is what a session has to send.
type sender struct {
	// binding is the transaction of the empty SEND, until it is answered.
	binding string
	queue   []*outgoing
}

// outgoing is a message. Only the first in the queue is under way.
type outgoing struct {
	id, contentType string
	body            io.Reader
	size, sent      int64
	started         bool
	unanswered      []string
	done            func(error)
}

// Send queues a message of size octets, which are read as there is room for them.
// done is told once the peer has taken the last chunk, or has refused one.
func (s *Session) Send(contentType string, body io.Reader, size int64, done func(error)) {
	m := &outgoing{id: s.Node.Rand.Hex(8), contentType: contentType, body: body, size: size, done: done}
	if len(s.queue) >= maxQueued {
		s.finish(m, errors.New("too many MSRP messages are waiting"))
		return
	}
	s.queue = append(s.queue, m)
	s.pump()
}

// Busy reports whether a message is still to be sent or answered.
func (s *Session) Busy() bool { return len(s.queue) > 0 }

func (s *Session) finish(m *outgoing, err error) { s.Node.Loop.Post(func() { m.done(err) }) }

func (s *Session) newSend(id string, r msrp.Range, body []byte) *msrp.Message {
	m := &msrp.Message{Method: msrp.Send, To: s.peer.path, From: s.path, ID: id, ByteRange: r.String(), Body: body, Flag: msrp.Last}
	for m.Transaction == "" || bytes.Contains(body, []byte(m.Transaction)) {
		m.Transaction = s.Node.Rand.Hex(8)
	}
	return m
}

func (s *Session) pump() {
	for s.bound != nil && s.peer != nil && s.binding == "" && s.Busy() {
		m := s.queue[0]
		if m.started && m.sent == m.size || len(m.unanswered) >= min(window/s.ChunkSize, maxQueued) {
			return
		}
		body := make([]byte, min(int64(s.ChunkSize), m.size-m.sent))
		if _, err := io.ReadFull(m.body, body); err != nil {
			s.abandon(fmt.Errorf("the message cannot be read: %w", err))
			continue
		}
		r := msrp.Range{Start: m.sent + 1, End: m.sent + int64(len(body)), Total: m.size}
		m.sent, m.started = r.End, true
		// TS 36.579-1 Table 5.5.12.1.2-1 wants the end of a message that is not chunked.
		if len(body) > interruptible && int64(len(body)) < m.size {
			r.End = msrp.Unknown
		}
		chunk := s.newSend(m.id, r, body)
		if chunk.ContentType = m.contentType; m.sent < m.size {
			chunk.Flag = msrp.More
		}
		m.unanswered = append(m.unanswered, chunk.Transaction)
		s.await("an MSRP SEND was not answered")
		s.bound.write(chunk)
	}
}

// abandon gives up the message under way, and tells a peer that has some of it.
func (s *Session) abandon(err error) {
	m := s.queue[0]
	if _, refused := errors.AsType[msrp.Status](err); m.started && !refused {
		chunk := s.newSend(m.id, msrp.Range{Start: m.sent + 1, End: m.sent, Total: m.size}, nil)
		chunk.Flag = msrp.Aborted
		s.bound.write(chunk)
	}
	s.dequeue(err)
}

func (s *Session) dequeue(err error) {
	s.deadline.Stop()
	s.finish(s.queue[0], err)
	s.queue = slices.Delete(s.queue, 0, 1)
}

// answered takes a response. One to a message that was given up is passed over.
func (s *Session) answered(resp *msrp.Message) {
	switch {
	case resp.Transaction == s.binding && resp.Status != msrp.OK:
		s.lose(resp.Status)
	case resp.Transaction == s.binding:
		s.binding = ""
		s.deadline.Stop()
	case !s.Busy() || !slices.Contains(s.queue[0].unanswered, resp.Transaction):
	case resp.Status != msrp.OK:
		s.abandon(resp.Status)
	default:
		m := s.queue[0]
		m.unanswered = slices.DeleteFunc(m.unanswered, func(id string) bool { return id == resp.Transaction })
		if s.await("an MSRP SEND was not answered"); len(m.unanswered) == 0 && m.sent == m.size {
			s.dequeue(nil)
		}
	}
	s.pump()
}
