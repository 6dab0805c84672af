package sipmsg

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
)

// Framer finds the messages in a byte stream (RFC 3261 clause 18.3). Its zero
// value is ready for use.
type Framer struct {
	buffer []byte
	length int // of the first message, once its header is complete
}

// Write appends data from the stream.
func (f *Framer) Write(data []byte) { f.buffer = append(f.buffer, data...) }

// Next returns the next message, or nil if it has not all arrived. It skips
// keep-alives. After an error the stream cannot be framed and must be closed.
func (f *Framer) Next() ([]byte, error) {
	if f.length == 0 {
		f.buffer = bytes.TrimLeft(f.buffer, crlf)
		head, _, complete := bytes.Cut(f.buffer, []byte(crlf+crlf))
		if len(head) > MaxSize {
			return nil, fmt.Errorf("header is longer than %d octets", MaxSize)
		}
		if !complete {
			return nil, nil
		}
		// A faulty field is for Parse to report: it does not hide the length.
		_, fields, _ := strings.Cut(string(head), crlf)
		header, _ := parseHeader(fields)
		length, present, err := header.contentLength()
		if err != nil {
			return nil, err
		}
		if !present {
			return nil, errors.New("message on a stream has no Content-Length")
		}
		f.length = len(head) + len(crlf+crlf) + length
	}
	if len(f.buffer) < f.length {
		return nil, nil
	}
	message := f.buffer[:f.length:f.length]
	f.buffer, f.length = f.buffer[f.length:], 0
	return message, nil
}
