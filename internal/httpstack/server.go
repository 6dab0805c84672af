package httpstack

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/trace"
)

// serverTimeout is how long a connection may take to bring its next request.
const serverTimeout = 2 * time.Minute

// Serve answers requests to port with handler, over TLS unless config is nil.
// The handler runs on the loop and must not block, except as a [Streamer]. Each request and response
// is revealed.
func Serve(node *bus.Node, stack *ipstack.Stack, port uint16, config *tls.Config, handler http.Handler) (*ipstack.Listener, error) {
	config = onLoopTime(config, node.Loop)
	return stack.ListenTCP(port, func(conn *ipstack.Conn) {
		s := &session{node: node, handler: handler, stream: newStream(node.Loop, conn), transport: trace.TCP}
		if s.conn = s.stream; config != nil {
			s.conn, s.transport = tls.Server(s.stream, config), trace.TLS
		}
		node.Loop.Go(s.serve)
	})
}

// session is the server's side of one connection.
type session struct {
	node      *bus.Node
	handler   http.Handler
	stream    *stream
	conn      net.Conn
	transport trace.Transport
	read      bytes.Buffer // all that has been read since the last request
	// streaming is set while a handler reads a body for itself. Only the start of that is kept.
	streaming bool
}

// Read keeps the bytes that it returns, so that a request is revealed as it was sent.
func (s *session) Read(p []byte) (int, error) {
	if s.read.Len() > maxMessage {
		return 0, errTooLong
	}
	n, err := s.conn.Read(p)
	if !s.streaming || s.read.Len() <= maxRevealed {
		s.read.Write(p[:n])
	}
	return n, err
}

func (s *session) serve(task *clock.Task) {
	s.stream.reader = task
	defer func() { _ = s.conn.Close() }()
	in := bufio.NewReader(s)
	for {
		s.stream.allow(serverTimeout)
		if _, err := in.Peek(1); err != nil {
			if !errors.Is(err, io.EOF) && !errors.Is(err, clock.ErrClosed) && !errors.Is(err, os.ErrDeadlineExceeded) {
				s.node.Log.Warn("HTTP connection failed", "from", s.conn.RemoteAddr(), "cause", err)
			}
			return
		}
		request, err := s.readRequest(in)
		if errors.Is(err, clock.ErrClosed) {
			return
		}
		if s.streaming {
			if !s.serveStreamed(request, in) {
				return
			}
			continue
		}
		s.reveal(bus.Received, s.read.Next(s.read.Len()-in.Buffered()))
		w := &responseWriter{header: http.Header{}}
		if err != nil {
			s.node.Log.Warn("HTTP request refused", "from", s.conn.RemoteAddr(), "cause", err)
			request = &http.Request{Close: true}
			status := http.StatusBadRequest
			if errors.Is(err, errTooLong) {
				status = http.StatusRequestEntityTooLarge
			}
			http.Error(w, http.StatusText(status), status)
		} else {
			s.handler.ServeHTTP(w, request)
		}
		response := w.encode(request, s.node.Loop.Now())
		s.reveal(bus.Sent, response)
		if _, err := s.conn.Write(response); err != nil || request.Close {
			return
		}
	}
}

func (s *session) readRequest(in *bufio.Reader) (*http.Request, error) {
	request, err := http.ReadRequest(in)
	if err != nil {
		return nil, err
	}
	request.RemoteAddr = s.conn.RemoteAddr().String()
	if secure, ok := s.conn.(*tls.Conn); ok {
		request.TLS = new(secure.ConnectionState())
	}
	if streamer, ok := s.handler.(Streamer); ok && streamer.Streams(request) {
		s.streaming = true
		return request, nil
	}
	if err := s.inviteBody(request); err != nil {
		return nil, err
	}
	body, err := io.ReadAll(request.Body)
	request.Body = io.NopCloser(bytes.NewReader(body))
	return request, err
}

// inviteBody is RFC 9110 clause 10.1.1.
func (s *session) inviteBody(request *http.Request) (err error) {
	if request.Header.Get("Expect") == "100-continue" {
		_, err = io.WriteString(s.conn, "HTTP/1.1 100 Continue\r\n\r\n")
	}
	return err
}

func (s *session) reveal(direction bus.Direction, message []byte) {
	s.node.Reveal(bus.Clear{
		Interface: trace.HTTP1, Protocol: trace.HTTP, Direction: direction, Data: message,
		Local: s.stream.conn.Local(), Remote: s.stream.conn.Remote(), Transport: s.transport,
	})
}

// responseWriter holds a response until the handler has finished.
type responseWriter struct {
	header http.Header
	status int
	body   bytes.Buffer
	// rest is the part of the body that is streamed, and following its length.
	rest      io.Reader
	following int64
}

func (w *responseWriter) Header() http.Header         { return w.header }
func (w *responseWriter) WriteHeader(status int)      { w.status = cmp.Or(w.status, status) }
func (w *responseWriter) Write(p []byte) (int, error) { return w.body.Write(p) }

func (w *responseWriter) encode(request *http.Request, now time.Time) []byte {
	status := cmp.Or(w.status, http.StatusOK)
	hasBody := status != http.StatusNoContent && status != http.StatusNotModified
	if hasBody {
		w.header.Set("Content-Length", strconv.FormatInt(int64(w.body.Len())+w.following, 10))
	}
	if request.Close {
		w.header.Set("Connection", "close")
	}
	w.header.Set("Date", now.UTC().Format(http.TimeFormat))
	var b bytes.Buffer
	fmt.Fprintf(&b, "HTTP/1.1 %d %s\r\n", status, http.StatusText(status))
	_ = w.header.Write(&b) // a Buffer takes everything
	b.WriteString("\r\n")
	if hasBody && request.Method != http.MethodHead {
		b.Write(w.body.Bytes())
	}
	return b.Bytes()
}
