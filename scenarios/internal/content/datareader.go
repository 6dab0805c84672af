package content

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/msrp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// The binary parts of MCData, as a path names them.
const (
	signallingPart = "vnd.3gpp.mcdata-signalling"
	payloadPart    = "vnd.3gpp.mcdata-payload"
	filePart       = "vnd.3gpp.mcdata-file"
	// deciphered is what a protected payload holds.
	deciphered = "Payload contents"
	// ciphertextAt is the offset of the content type in a protected payload.
	ciphertextAt = 35
)

var errCutShort = errors.New("cut short")

// readDataPart has a binary part read when a row needs it, by when its key has been seen.
func (s *scene) readDataPart(e *element, data []byte) {
	switch e.name {
	case signallingPart, payloadPart:
		e.open = func(e *element) {
			if len(data) > 0 && data[0]&0x40 != 0 {
				s.readProtected(e, data, s.readDataMessage)
			} else {
				s.readDataMessage(e, data)
			}
		}
	case filePart, "octet-stream":
		e.open = func(e *element) {
			if s.checker.cfg.Security.MIKEY {
				s.readProtected(e, data, func(*element, []byte) {})
			}
		}
	}
}

// readProtected reads the first protected payload in data (TS 33.180 clause 8.5.4).
func (s *scene) readProtected(e *element, data []byte, read func(*element, []byte)) {
	if readProtectedPayload(e, data); e.fault != "" {
		return
	}
	e.find("DPPK-ID").add("purpose tag", fmt.Sprintf("%04b", data[28]>>4))
	end := min(ciphertextAt+int(binary.BigEndian.Uint16(data[ciphertextAt-2:])), len(data))
	e.add(deciphered, "").open = func(e *element) {
		for _, d := range s.checker.opened {
			if d.err == nil && bytes.Equal(d.Key.ID.Bytes(), data[28:32]) {
				plain, err := d.Key.OpenData(data[:end])
				if e.fail(err); err == nil {
					read(e, plain)
				}
				return
			}
		}
		e.fault = "under a key that was not exchanged"
	}
}

// readDataMessage reads a message of TS 24.282 clause 15.1.
func (s *scene) readDataMessage(e *element, data []byte) {
	field := func(name string, size int) {
		if len(data) < size {
			e.fail(errCutShort)
			return
		}
		readOctets(e.add(name, ""), data[:size])
		data = data[size:]
	}
	field("message identity", 1)
	switch e.get("message identity") {
	case "03":
		field("Number of payloads", 1)
		s.readDataElements(e, data)
		return
	case "05", "06":
		field("disposition notification type", 1)
	}
	if len(data) >= 5 {
		e.add("Date and time", decimal(uint64(data[0])<<32|uint64(binary.BigEndian.Uint32(data[1:]))))
		data = data[5:]
	}
	field("Conversation ID", 16)
	field("Message ID", 16)
	s.readDataElements(e, data)
}

var (
	dataHalfOctets = map[byte]string{0x8: "SDS disposition request type", 0x9: "FD disposition request type", 0xa: "Mandatory download"}
	dataElements   = map[byte]string{
		0x51: "Sender MCData user ID", 0x53: "Application metadata container", 0x78: "Payload", 0x79: "Metadata",
		0x7d: "Extended application ID", 0x7e: "User location",
	}
)

func (s *scene) readDataElements(e *element, data []byte) {
	for len(data) > 0 {
		iei, size := data[0], 1
		switch {
		case dataHalfOctets[iei>>4] != "":
			e.add(dataHalfOctets[iei>>4], fmt.Sprintf("%04b", iei&0xf))
		case iei == 0x21:
			e.add("InReplyTo message ID", "")
			size += 16
		case iei == 0x22:
			e.add("Application ID", "")
			size++
		case iei == 0x7a:
			s.readSecurityElement(e.add("Security parameters and Payload", ""), data)
			return
		case dataElements[iei] == "" || len(data) < 3:
			e.fault = fmt.Sprintf("an element %#x that is unknown or cut short", iei)
			return
		default:
			size = 3 + int(binary.BigEndian.Uint16(data[1:]))
			value := data[3:min(size, len(data))]
			if element := e.add(dataElements[iei], string(value)); iei == 0x78 && len(value) > 0 {
				element.add("Payload content type", fmt.Sprintf("%08b", value[0]))
				element.add("Payload data", string(value[1:]))
			}
		}
		if size > len(data) {
			e.fail(errCutShort)
			return
		}
		data = data[size:]
	}
}

// readSecurityElement takes both readings of element 0x7A: the IEI is the first
// octet of the protected payload, or comes with a length before a whole one.
func (s *scene) readSecurityElement(e *element, data []byte) {
	const header = 3
	// A date can pass for the length, but then the algorithm is not at its place.
	wrapped := len(data) > header+ciphertextAt && int(binary.BigEndian.Uint16(data[1:])) == len(data)-header && data[header+11] != 0
	if !wrapped {
		s.readProtected(e, data, s.readDataElements)
	} else if s.readProtected(e, data[header:], s.readDataElements); e.fault == "" {
		e.find("Message Type").value = "7A"
	}
}

// readContent adds the parts of a body of any type.
func (s *scene) readContent(e *element, contentType string, body []byte) {
	var m sipmsg.Message
	m.SetBody(contentType, body)
	parts, err := m.Parts()
	e.fail(err)
	s.readParts(e, parts)
}

// readMSRP reads m's frame. The data of a last chunk is that of the whole message.
func (c *Checker) readMSRP(m *message) {
	parsed, err := msrp.Decode(m.frame.Data)
	if m.root.fail(err); err != nil {
		return
	}
	m.method, m.status, m.body = parsed.Method, int(parsed.Status), parsed.Body
	e := m.root
	e.add("Transaction Identifier", parsed.Transaction)
	e.add("Status-Line", "").add("Status-Code", decimal(m.status))
	e.addNonEmpty("To-Path", parsed.To)
	e.addNonEmpty("From-Path", parsed.From)
	e.addNonEmpty("Message-ID", parsed.ID)
	e.addNonEmpty("Content-Type", parsed.ContentType)
	e.add("continuation-flag", string(parsed.Flag))
	if start, rest, ok := strings.Cut(parsed.ByteRange, "-"); ok {
		end, total, _ := strings.Cut(rest, "/")
		r := e.add("Byte-Range", parsed.ByteRange)
		r.add("range-start", start)
		r.add("range-end", end)
		r.add("total length", total)
	}
	if len(m.body) > 0 {
		e.add("data", "").open = func(e *element) {
			if parsed.Flag == msrp.Last {
				c.scene(m, nil).readContent(e, parsed.ContentType, append(m.earlierChunks(), m.body...))
			}
		}
	}
}

func (m *message) previousChunk() *message {
	return m.latest(func(r *message) bool {
		return r.frame.Protocol == trace.MSRP && r.method == "SEND" && r.fromUE == m.fromUE && r.get("continuation-flag") != ""
	})
}

// earlierChunks returns the data of the chunks that lead up to m.
func (m *message) earlierChunks() (data []byte) {
	for r := m.previousChunk(); r.get("continuation-flag") == "+"; r = r.previousChunk() {
		data = slices.Concat(r.body, data)
	}
	return data
}

// dataTerm has the values that follow from MCData messages.
func (s *scene) dataTerm(name string) (string, bool) {
	m := s.message
	// latest is the value at a path of the nearest message that has it, from one side.
	latest := func(fromUE bool, path string) string {
		return m.latest(func(r *message) bool { return r.fromUE == fromUE && r.find(path) != nil }).get(path)
	}
	signalling := "Message-body/" + signallingPart + "/"
	if keysExchanged.holds(s) {
		signalling += deciphered + "/"
	}
	switch name {
	case "tag":
		return s.term("mc") + s.capability(), true
	case "path of the UE", "path of the SS":
		return latest(name == "path of the UE", "Message-body/sdp/"+dataStream+"/a=path"), true
	case "next octet":
		return decimal(len(m.earlierChunks()) + 1), true
	case "file URL":
		if location := latest(false, "Location"); m.method != "GET" {
			return location, true
		}
		return latest(false, signalling+"Payload/Payload data"), true
	case "its Conversation ID", "its Message ID":
		path := strings.TrimPrefix(name, "its ")
		return m.latest(func(r *message) bool {
			return r.fromUE != m.fromUE && slices.Contains([]string{"01", "02"}, r.get(signalling+"message identity"))
		}).get(signalling + path), true
	case "public ID of User B":
		return s.firstPeer().PublicID, true
	case "client ID of User B":
		return s.firstPeer().ClientID, true
	}
	return "", false
}

// capability is the suffix that MCDATA_SDS or MCDATA_FD gives the ICSI and the feature tag.
func (s *scene) capability() string {
	switch {
	case SDS.holds(s):
		return ".sds"
	case FD.holds(s):
		return ".fd"
	}
	return ""
}

func (s *scene) firstPeer() *config.User {
	members := s.checker.group().Members
	return s.checker.cfg.User(members[slices.IndexFunc(members, func(name string) bool { return name != s.checker.user.Name })])
}
