package edge

import (
	"context"
	"errors"
	"io"
	"net"
	"time"
)

// linger is how long a closing connection may take to send what is queued.
const linger = 2 * time.Second

var errSlowPeer = errors.New("the peer does not read what is sent to it")

// carrier is a connection of the host, read and written a unit at a time.
type carrier interface {
	read() ([]byte, error)
	write([]byte) error
	io.Closer
}

// stream is the loop's end of a carrier.
type stream struct {
	edge    *Edge
	queue   chan []byte
	stop    context.CancelFunc
	onClose func(error)
	closed  bool
}

// open starts moving bytes. The callbacks run on the loop. onClose is called
// once, with nil if either end closed in order.
func (e *Edge) open(c carrier, onData func([]byte), onClose func(error)) *stream {
	ctx, stop := e.own(c)
	s := &stream{edge: e, queue: make(chan []byte, writeQueue), stop: stop, onClose: onClose}
	e.workers.Go(func() {
		post := e.poster()
		for {
			data, err := c.read()
			if err != nil {
				post(func() { s.end(err) })
				return
			}
			post(func() {
				if !s.closed {
					onData(data)
				}
			})
		}
	})
	e.workers.Go(func() {
		defer stop()
		for {
			select {
			case data, more := <-s.queue:
				if !more || c.write(data) != nil {
					return
				}
			case <-ctx.Done():
				return
			}
		}
	})
	return s
}

// send keeps data.
func (s *stream) send(data []byte) {
	if s.closed {
		return
	}
	select {
	case s.queue <- data:
	default:
		s.stop()
		s.end(errSlowPeer)
	}
}

func (s *stream) close() { s.end(nil) }

func (s *stream) end(cause error) {
	if s.closed {
		return
	}
	s.closed = true
	close(s.queue)
	s.edge.bus.Loop().After(linger, s.stop)
	if errors.Is(cause, io.EOF) {
		cause = nil
	}
	s.onClose(cause)
}

// rawTCP carries a byte stream in whatever pieces it comes.
type rawTCP struct{ *net.TCPConn }

func (c rawTCP) read() ([]byte, error) {
	buffer := make([]byte, 4096)
	n, err := c.Read(buffer)
	return buffer[:n], err
}

func (c rawTCP) write(data []byte) error {
	_, err := c.Write(data)
	return err
}
