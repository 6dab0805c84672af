package live

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"syscall"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/trace"
)

const (
	captureQueue = 4096
	// pipeTimeout is how long the reader of a pipe may stall, and pipeRetry how
	// often a new one is looked for.
	pipeTimeout = 3 * time.Second
	pipeRetry   = 200 * time.Millisecond
	// frameOverhead exceeds what pcapng and the exported PDU header add to a frame.
	frameOverhead = 320
)

// capture writes frames on a goroutine of its own, and drops those that it
// cannot keep up with.
type capture struct {
	path    string
	limit   int64 // of one file; the one before it is kept as well
	isPipe  bool
	log     *slog.Logger
	dropped func()
	frames  chan trace.Frame
	done    chan struct{}

	file    *os.File // nil while a pipe has no reader, or after a failure
	writer  *trace.Writer
	written int64
}

func startCapture(settings config.Capture, log *slog.Logger, dropped func()) (*capture, error) {
	c := &capture{
		path: settings.Path, limit: int64(settings.MaxMB) * 1e6 / 2, log: log, dropped: dropped,
		frames: make(chan trace.Frame, captureQueue), done: make(chan struct{}),
	}
	info, err := os.Stat(c.path)
	c.isPipe = err == nil && info.Mode()&fs.ModeNamedPipe != 0
	if err == nil && !c.isPipe && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is neither a file nor a named pipe", c.path)
	}
	if err := c.open(); err != nil && !c.isPipe {
		return nil, err
	}
	go c.run()
	return c, nil
}

// record never blocks.
func (c *capture) record(f trace.Frame) {
	select {
	case c.frames <- f:
	default:
		c.dropped()
	}
}

func (c *capture) close() {
	close(c.frames)
	<-c.done
}

func (c *capture) run() {
	defer close(c.done)
	retry := time.NewTicker(pipeRetry)
	defer retry.Stop()
	for {
		select {
		case f, more := <-c.frames:
			if !more {
				c.end(nil)
				return
			}
			if c.file != nil {
				if err := c.write(f); err != nil {
					c.end(err)
				}
			}
		case <-retry.C:
			if c.isPipe && c.file == nil {
				_ = c.open() // fails until there is a reader
			}
		}
	}
}

// open starts a capture with a header of its own. The frames hold keys and
// passwords in clear, so a file is its owner's alone.
func (c *capture) open() (err error) {
	flags := os.O_WRONLY | syscall.O_NONBLOCK
	if !c.isPipe {
		flags = os.O_WRONLY | os.O_CREATE | os.O_EXCL
		if err := os.Rename(c.path, c.path+".1"); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	file, err := os.OpenFile(c.path, flags, 0o600)
	if err != nil {
		return err
	}
	if c.writer, err = trace.NewWriter(file); err == nil {
		err = c.writer.Flush()
	}
	if err != nil {
		return errors.Join(err, file.Close())
	}
	c.file, c.written = file, frameOverhead
	return nil
}

func (c *capture) write(f trace.Frame) error {
	size := int64(len(f.Data) + frameOverhead)
	if c.isPipe {
		_ = c.file.SetWriteDeadline(time.Now().Add(pipeTimeout))
	} else if c.written+size > c.limit {
		c.end(nil)
		if err := c.open(); err != nil {
			return err
		}
	}
	c.written += size
	if err := c.writer.Write(f); err != nil || len(c.frames) > 0 {
		return err
	}
	return c.writer.Flush()
}

func (c *capture) end(cause error) {
	if c.file != nil {
		cause = errors.Join(cause, c.writer.Flush(), c.file.Close())
		c.file = nil
	}
	if cause != nil && !errors.Is(cause, syscall.EPIPE) {
		c.log.Warn("the capture has stopped", "cause", cause)
	}
}
