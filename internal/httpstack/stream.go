// Package httpstack is HTTP/1.1, with or without TLS, over an ipstack.
//
// The messages are net/http's and TLS is crypto/tls. Their blocking calls run
// in tasks of the node's loop, in place of net/http's own server and transport,
// whose goroutines and wall-clock deadlines a virtual clock cannot follow.
package httpstack

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ipstack"
)

// maxMessage bounds a request or response, head and body, unless it is streamed.
const maxMessage = 4 << 20

var errTooLong = errors.New("HTTP message is longer than 4 MiB")

// stream makes a connection a net.Conn whose Read parks a task.
type stream struct {
	conn     *ipstack.Conn
	loop     *clock.Loop
	reader   *clock.Task // the task that uses the stream at present
	received bytes.Buffer
	err      error
	deadline *clock.Timer
	patience time.Duration
}

func newStream(loop *clock.Loop, conn *ipstack.Conn) *stream {
	s := &stream{conn: conn, loop: loop}
	conn.OnData = func(data []byte) {
		if s.received.Len() > maxMessage {
			s.fail(errTooLong)
			return
		}
		s.received.Write(data)
		s.wake()
	}
	conn.OnDrained = s.wake
	conn.OnClose = func(err error) { s.fail(cmp.Or(err, io.EOF)) }
	return s
}

func (s *stream) wake() {
	if s.reader != nil {
		s.reader.Wake()
	}
}

func (s *stream) fail(err error) {
	s.err = cmp.Or(s.err, err)
	s.wake()
}

// allow makes reads fail once d has passed.
func (s *stream) allow(d time.Duration) {
	s.deadline.Stop()
	s.patience = d
	s.deadline = s.loop.After(d, func() { s.fail(os.ErrDeadlineExceeded) })
}

func (s *stream) Read(p []byte) (int, error) {
	for s.received.Len() == 0 {
		if s.err != nil {
			return 0, s.err
		}
		if err := s.reader.Park(); err != nil {
			s.err = err
		}
	}
	return s.received.Read(p)
}

func (s *stream) Write(p []byte) (int, error) {
	s.conn.Write(p)
	return len(p), nil
}

// drain parks the task until TCP has taken all that was written.
func (s *stream) drain() error {
	for s.conn.Unsent() > 0 && s.err == nil {
		if err := s.reader.Park(); err != nil {
			s.err = err
		}
	}
	return s.err
}

func (s *stream) Close() error {
	s.deadline.Stop()
	s.conn.Close()
	return nil
}

func (s *stream) LocalAddr() net.Addr  { return net.TCPAddrFromAddrPort(s.conn.Local()) }
func (s *stream) RemoteAddr() net.Addr { return net.TCPAddrFromAddrPort(s.conn.Remote()) }

// crypto/tls sets deadlines on the wall clock, which mean nothing here; see allow.
func (s *stream) SetDeadline(time.Time) error      { return nil }
func (s *stream) SetReadDeadline(time.Time) error  { return nil }
func (s *stream) SetWriteDeadline(time.Time) error { return nil }

// onLoopTime returns a copy of config that holds certificates against the loop's time.
func onLoopTime(config *tls.Config, loop *clock.Loop) *tls.Config {
	if config == nil {
		return nil
	}
	config = config.Clone()
	config.Time = loop.Now
	return config
}
