package httpstack

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
)

const (
	// maxRevealed is how much of a streamed message goes into the trace, and fits one frame of a capture.
	maxRevealed = 128 << 10
	maxHead     = 64 << 10
)

// Streamer is a handler that reads some requests' bodies as they arrive, and may
// answer those with [SendBody]. No limit applies to such a body but the handler's.
type Streamer interface {
	http.Handler
	Streams(*http.Request) bool
}

// SendBody makes the size octets of body the response to a streamed request.
// They are read as the connection has room, after the handler has returned.
func SendBody(w http.ResponseWriter, body io.Reader, size int64) error {
	n, err := io.CopyN(w, body, min(size, maxRevealed))
	if own, ok := w.(*responseWriter); ok {
		own.rest, own.following = body, size-n
	} else if err == nil {
		_, err = io.CopyN(w, body, size-n)
	}
	return err
}

// paced reads and writes a body at the speed of its connection, which may take
// any time so long as it never stands still.
type paced struct {
	stream *stream
	source io.Reader
	sink   io.Writer
	// start, if set, is called before the first read.
	start func() error
	moved int
	ended bool
}

func (p *paced) progress(n int) {
	if p.moved += n; p.moved >= maxHead {
		p.moved = 0
		p.stream.allow(p.stream.patience)
	}
}

func (p *paced) Read(b []byte) (int, error) {
	if start := p.start; start != nil {
		p.start = nil
		if err := start(); err != nil {
			return 0, err
		}
	}
	n, err := p.source.Read(b)
	p.ended = errors.Is(err, io.EOF)
	p.progress(n)
	return n, err
}

func (p *paced) Write(b []byte) (int, error) {
	n, err := p.sink.Write(b)
	p.progress(n)
	return n, cmp.Or(err, p.stream.drain())
}

// serveStreamed reports whether the connection can take another request. It
// cannot if the handler has left some of the body unread.
func (s *session) serveStreamed(request *http.Request, in *bufio.Reader) bool {
	body := &paced{stream: s.stream, source: request.Body, ended: request.Body == http.NoBody, start: func() error { return s.inviteBody(request) }}
	request.Body = io.NopCloser(body)
	w := &responseWriter{header: http.Header{}}
	s.handler.ServeHTTP(w, request)
	if s.streaming = false; errors.Is(s.stream.err, clock.ErrClosed) {
		return false
	}
	request.Close = request.Close || !body.ended || s.read.Len() > maxRevealed
	s.reveal(bus.Received, s.read.Next(max(s.read.Len()-in.Buffered(), 0)))
	response := w.encode(request, s.node.Loop.Now())
	s.reveal(bus.Sent, response)
	_, err := s.conn.Write(response)
	if err == nil && w.following > 0 && request.Method != http.MethodHead {
		_, err = io.CopyN(&paced{stream: s.stream, sink: s.conn}, w.rest, w.following)
	}
	if err != nil && !errors.Is(err, clock.ErrClosed) {
		s.node.Log.Warn("HTTP response not completed", "to", s.conn.RemoteAddr(), "cause", err)
	}
	return err == nil && !request.Close
}

// Stream is like [Client.Do] for bodies of any size, on a connection of its own.
// It reads the request's body as the connection has room, and has receive read the response's.
func (c *Client) Stream(task *clock.Task, request *http.Request, receive func(*http.Response) error) error {
	conn, err := c.dial(task, request.URL)
	if err == nil {
		err = c.stream(task, conn, request, receive)
		_ = conn.Close()
	}
	if err != nil {
		return fmt.Errorf("%s %.200s: %w", request.Method, request.URL.Redacted(), err)
	}
	return nil
}

func (c *Client) stream(task *clock.Task, conn *connection, request *http.Request, receive func(*http.Response) error) error {
	conn.stream.reader = task
	conn.stream.allow(clientTimeout)
	defer func() { conn.stream.reader = nil }()
	request.Header.Set("User-Agent", "mcxemu")
	out := bufio.NewWriterSize(&tampered{&paced{stream: conn.stream, sink: conn}, c.Tamper}, maxHead)
	// A server that refuses a body answers and closes before it has all been sent.
	failure := cmp.Or(request.Write(out), out.Flush())
	if failure != nil && conn.stream.err == nil {
		return failure
	}
	limited := &io.LimitedReader{R: conn, N: maxHead}
	response, err := http.ReadResponse(bufio.NewReader(limited), request) //nolint:bodyclose // closing it would read on; the connection is closed instead
	if err != nil {
		return cmp.Or(failure, err)
	}
	limited.N = 1 << 62
	response.Body = io.NopCloser(&paced{stream: conn.stream, source: response.Body})
	return receive(response)
}

// tampered applies [Client.Tamper] to the start of a request.
type tampered struct {
	io.Writer
	change func([]byte) []byte
}

func (t *tampered) Write(b []byte) (int, error) {
	if t.change == nil {
		return t.Writer.Write(b)
	}
	_, err := t.Writer.Write(t.change(bytes.Clone(b)))
	t.change = nil
	return len(b), err
}
