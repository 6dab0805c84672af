package sipmsg

import (
	"bytes"
	"errors"
	"fmt"
	"hash/fnv"
	"strings"
)

// Part is one MIME body part.
type Part struct {
	Header
	Body []byte
}

// NewPart returns a part with a Content-Type.
func NewPart(contentType string, body []byte) Part {
	return Part{Header{{"Content-Type", contentType}}, body}
}

// MediaType returns the Content-Type in lower case, without parameters.
func (h Header) MediaType() string {
	mediaType, _ := h.Token("Content-Type")
	return mediaType
}

// SetBody gives m a body of one type.
func (m *Message) SetBody(contentType string, body []byte) {
	m.Set("Content-Type", contentType)
	m.Body = body
}

// SetParts gives m a multipart/mixed body, even for one part.
func (m *Message) SetParts(parts ...Part) {
	// A boundary made from the content cannot be planted in it, and is the same
	// each time a run is replayed.
	encoded := make([][]byte, len(parts))
	hash := fnv.New128a()
	for i, p := range parts {
		for _, f := range p.Header {
			encoded[i] = appendLine(encoded[i], f.Name, ": ", f.Value)
		}
		encoded[i] = append(appendLine(encoded[i]), p.Body...)
		hash.Write(encoded[i])
	}
	boundary := fmt.Sprintf("part-%x", hash.Sum(nil))
	var body []byte
	for _, part := range encoded {
		body = appendLine(append(appendLine(body, "--", boundary), part...))
	}
	m.SetBody("multipart/mixed;boundary="+boundary, appendLine(body, "--", boundary, "--"))
}

// Parts returns the parts of a multipart body (RFC 2046 clause 5.1.1). Any other
// body is returned as one part with the message's Content fields. The parts'
// bodies are slices of the message's, octet for octet, as signatures need.
func (m *Message) Parts() ([]Part, error) {
	if len(m.Body) == 0 {
		return nil, nil
	}
	mediaType, params := m.Token("Content-Type")
	if !strings.HasPrefix(mediaType, "multipart/") {
		part := Part{Body: m.Body}
		part.CopyFrom(m.Header, "Content-Type", "Content-ID", "Content-Disposition")
		return []Part{part}, nil
	}
	if params.Get("boundary") == "" {
		return nil, errors.New("multipart Content-Type has no boundary")
	}
	delimiter := []byte("--" + params.Get("boundary"))
	var parts []Part
	offset, partStart := 0, -1
	for line := range bytes.Lines(m.Body) {
		lineStart := offset
		offset += len(line)
		suffix, found := bytes.CutPrefix(line, delimiter)
		suffix = bytes.TrimRight(suffix, " \t\r\n")
		if !found || len(suffix) > 0 && string(suffix) != "--" {
			continue
		}
		if partStart >= 0 {
			part, err := parsePart(m.Body[partStart:lineStart])
			if err != nil {
				return nil, fmt.Errorf("body part %d: %w", len(parts)+1, err)
			}
			parts = append(parts, part)
		}
		if len(suffix) > 0 {
			return parts, nil
		}
		partStart = offset
	}
	return nil, errors.New("multipart body has no closing boundary")
}

// parsePart takes a part with the line break that belongs to the next delimiter.
func parsePart(data []byte) (Part, error) {
	var head []byte
	body, headless := bytes.CutPrefix(data, []byte(crlf))
	if !headless {
		head, body, _ = bytes.Cut(data, []byte(crlf+crlf))
	}
	header, err := parseHeader(string(head))
	body = bytes.TrimSuffix(body, []byte(crlf))
	return Part{header, body[:len(body):len(body)]}, err
}

// Content returns the first body or body part of a media type, and whether
// there is one in a well-formed body.
func (m *Message) Content(mediaType string) ([]byte, bool) {
	parts, _ := m.Parts()
	for _, p := range parts {
		if strings.EqualFold(p.MediaType(), mediaType) {
			return p.Body, true
		}
	}
	return nil, false
}
