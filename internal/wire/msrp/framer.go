package msrp

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// maxHead bounds a start line and its header fields.
const maxHead = 8 << 10

var startPattern = regexp.MustCompile(`^MSRP ([A-Za-z0-9][A-Za-z0-9.+%=-]{3,31}) (?:([A-Z]+)|(\d{3})(?: .*)?)$`)

// Piece is a stretch of one request or response.
type Piece struct {
	// Head is the same in all pieces of a message, and has neither body nor flag.
	Head  *Message
	First bool
	// Data is the piece's share of the body, and Raw of the stream.
	Data, Raw []byte
	// Flag is set in the last piece.
	Flag Flag
}

// Framer cuts a stream into pieces. It holds back no more than a head or an end-line.
type Framer struct {
	buffer []byte
	head   *Message // of the body being read
}

// Feed adds what has been received.
func (f *Framer) Feed(data []byte) { f.buffer = append(f.buffer, data...) }

// Next returns the next piece, or nil until more is fed. After an error the stream is of no use.
func (f *Framer) Next() (*Piece, error) {
	if f.head == nil {
		return f.readHead()
	}
	mark := []byte("\r\n" + dashes + f.head.Transaction)
	const tail = len("$\r\n")
	for from := 0; ; {
		i := bytes.Index(f.buffer[from:], mark)
		end := from + i + len(mark) + tail
		if i < 0 || end > len(f.buffer) {
			break
		}
		if flag := flagOf(string(f.buffer[end-tail : end])); flag != 0 {
			return f.take(&Piece{Head: f.head, Data: f.buffer[:from+i], Flag: flag}, end), nil
		}
		from += i + 1
	}
	if n := len(f.buffer) - len(mark) - tail; n > 0 {
		return f.take(&Piece{Head: f.head, Data: f.buffer[:n]}, n), nil
	}
	return nil, nil
}

func flagOf(tail string) Flag {
	if tail == "$\r\n" || tail == "+\r\n" || tail == "#\r\n" {
		return Flag(tail[0])
	}
	return 0
}

func (f *Framer) take(p *Piece, n int) *Piece {
	p.Raw, f.buffer, f.head = f.buffer[:n:n], f.buffer[n:], p.Head
	if p.Flag != 0 {
		f.head = nil
	}
	return p
}

func (f *Framer) readHead() (*Piece, error) {
	var m *Message
	read := 0
	for raw := range bytes.Lines(f.buffer[:min(len(f.buffer), maxHead)]) {
		if raw[len(raw)-1] != '\n' {
			break
		}
		read += len(raw)
		line := strings.TrimSuffix(string(raw), "\r\n")
		if m == nil {
			match := startPattern.FindStringSubmatch(line)
			if match == nil {
				return nil, fmt.Errorf("msrp: %.60q is no start line", line)
			}
			status, _ := strconv.Atoi(match[3]) // a request has none
			m = &Message{Transaction: match[1], Method: match[2], Status: Status(status)}
			continue
		}
		if flag := flagOf(strings.TrimPrefix(string(raw), dashes+m.Transaction)); line == "" || flag != 0 {
			return f.take(&Piece{Head: m, First: true, Flag: flag}, read), nil
		}
		name, value, found := strings.Cut(line, ":")
		if !found || strings.ContainsAny(line, "\r\n") {
			return nil, fmt.Errorf("msrp: %.60q is no header field", line)
		}
		for _, field := range m.fields() {
			if strings.EqualFold(name, field.name) {
				*field.value = strings.TrimSpace(value)
			}
		}
	}
	if len(f.buffer) >= maxHead {
		return nil, errors.New("msrp: the header is too long")
	}
	return nil, nil
}
