package sdp

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Decode parses a session description. Lines may end in CRLF or LF.
func Decode(b []byte) (*Session, error) {
	d := decoder{session: new(Session)}
	number := 0
	for line := range strings.Lines(string(b)) {
		number++
		if line = strings.TrimRight(line, "\r\n"); line == "" {
			continue
		}
		if err := d.line(line); err != nil {
			return nil, fmt.Errorf("sdp: line %d %.40q: %w", number, line, err)
		}
	}
	for _, letter := range "vost" {
		if !d.seen[letter-'a'] {
			return nil, fmt.Errorf("sdp: no %c= line", letter)
		}
	}
	return d.session, nil
}

type decoder struct {
	session *Session
	media   *Media // the description being read, nil at session level
	seen    [26]bool
}

func (d *decoder) line(line string) error {
	if len(line) < 2 || line[1] != '=' || line[0] < 'a' || line[0] > 'z' {
		return errors.New("want a letter and '='")
	}
	if strings.ContainsAny(line, "\x00\r") {
		return errors.New("holds NUL or CR")
	}
	letter, value := line[0], line[2:]
	if letter != 'v' && !d.seen['v'-'a'] {
		return errors.New("the first line must be v=0")
	}
	again := d.seen[letter-'a']
	d.seen[letter-'a'] = true
	if again && strings.IndexByte("vos", letter) >= 0 {
		return errors.New("may appear only once")
	}

	s := d.session
	switch letter {
	case 'v':
		if strings.TrimSpace(value) != "0" {
			return errors.New("unknown version")
		}
	case 'o':
		return s.Origin.decode(value)
	case 's':
		s.Name = value
	case 't':
		if !again {
			return s.decodeTiming(value)
		}
	case 'm':
		s.Media = append(s.Media, Media{})
		d.media = &s.Media[len(s.Media)-1]
		return d.media.decode(value)
	case 'i', 'c', 'b', 'a':
		return d.eitherLevel(letter, value)
	case 'u', 'e', 'p', 'r', 'z', 'k':
	default:
		// RFC 4566 clause 5: an unknown letter voids the whole description.
		return errors.New("unknown line type")
	}
	return nil
}

// eitherLevel reads a line that belongs to the session or to the last m= line.
func (d *decoder) eitherLevel(letter byte, value string) error {
	s := d.session
	title, connection, bandwidths, attributes := &s.Title, &s.Connection, &s.Bandwidths, &s.Attributes
	if m := d.media; m != nil {
		title, connection, bandwidths, attributes = &m.Title, &m.Connection, &m.Bandwidths, &m.Attributes
	}
	switch letter {
	case 'i':
		*title = value
	case 'c':
		f := strings.Fields(value)
		if len(f) != 3 {
			return errors.New("want network type, address type and address")
		}
		*connection = Address{f[0], f[1], f[2]}
	case 'b':
		kind, digits, _ := strings.Cut(value, ":")
		n, err := strconv.ParseUint(strings.TrimSpace(digits), 10, 64)
		if err != nil {
			return errors.New("want a type, ':' and a number")
		}
		*bandwidths = append(*bandwidths, Bandwidth{kind, n})
	case 'a':
		name, rest, _ := strings.Cut(value, ":")
		*attributes = append(*attributes, Attribute{strings.TrimSpace(name), rest})
	}
	return nil
}

func (o *Origin) decode(value string) error {
	f := strings.Fields(value)
	if len(f) != 6 {
		return errors.New("want six fields")
	}
	version, err := strconv.ParseUint(f[2], 10, 64)
	if err != nil || strings.Trim(f[1], "0123456789") != "" {
		return errors.New("the session ID and version must be numbers")
	}
	*o = Origin{f[0], f[1], version, Address{f[3], f[4], f[5]}}
	return nil
}

func (s *Session) decodeTiming(value string) error {
	start, stop, _ := strings.Cut(strings.TrimSpace(value), " ")
	var errStart, errStop error
	s.Start, errStart = strconv.ParseUint(start, 10, 64)
	s.Stop, errStop = strconv.ParseUint(stop, 10, 64)
	if errStart != nil || errStop != nil {
		return errors.New("want a start and a stop time")
	}
	return nil
}

func (m *Media) decode(value string) error {
	f := strings.Fields(value)
	if len(f) < 4 {
		return errors.New("want media, port, transport and a format")
	}
	digits, count, counted := strings.Cut(f[1], "/")
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil {
		return errors.New("the port must be a number up to 65535")
	}
	*m = Media{Type: f[0], Port: uint16(port), Proto: f[2], Formats: f[3:]}
	if counted {
		if m.PortCount, err = strconv.Atoi(count); err != nil || m.PortCount < 1 {
			return errors.New("the port count must be a positive number")
		}
	}
	return nil
}
