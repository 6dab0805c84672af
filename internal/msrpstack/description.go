package msrpstack

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/msrp"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
)

const (
	proto = "TCP/MSRP"

	// The values of a=setup (RFC 4145).
	active, passive, either = "active", "passive", "actpass"
)

// Terms are what an offer says of a session's content.
type Terms struct {
	Direction sdp.Direction
	// FileSelector, FileDate and TransferID are set for a file (RFC 5547).
	FileSelector, FileDate, TransferID string
	// KeyMessage is the I_MESSAGE of a one-to-one communication.
	KeyMessage []byte
}

// Description is the peer's side of a session.
type Description struct {
	Terms
	addr        netip.AddrPort
	path, setup string
	// lines are all m= lines, of which an answer refuses the others.
	lines []sdp.Media
	at    int
}

// Parse reads an offer or an answer. For an error the SIP response is 488.
func Parse(body []byte) (*Description, error) {
	session, err := sdp.Decode(body)
	if err != nil {
		return nil, err
	}
	for i, m := range session.Media {
		if m.Type != "message" || m.Port == 0 || !strings.EqualFold(m.Proto, proto) {
			continue
		}
		get := func(name string) string {
			own, _ := m.Attributes.Get(name)
			common, _ := session.Attributes.Get(name)
			return cmp.Or(own, common)
		}
		d := &Description{path: get("path"), setup: get("setup"), lines: session.Media, at: i, Terms: Terms{
			Direction: session.Direction(&m), FileSelector: get("file-selector"), FileDate: get("file-date"), TransferID: get("file-transfer-id"),
		}}
		var located bool
		if d.addr, located = session.Endpoint(&m); !located || !msrp.IsURI(d.path) {
			return nil, errors.New("the MSRP stream needs an IP address, and a path of one msrp URI over TCP")
		}
		if key, found := strings.CutPrefix(get("key-mgmt"), "mikey "); found {
			if d.KeyMessage, err = base64.StdEncoding.DecodeString(key); err != nil {
				return nil, fmt.Errorf("key-mgmt: %w", err)
			}
		}
		return d, nil
	}
	return nil, errors.New("no message stream over " + proto)
}

// Offer returns an offer that leaves it to the peer who connects (TS 36.579-1
// Tables 5.5.3.1.1-3 and 5.5.3.1.2-3).
func (s *Session) Offer(t Terms) []byte { return s.describe(t, either) }

// Accept takes the answer to this end's offer.
func (s *Session) Accept(body []byte) error {
	answer, err := Parse(body)
	if err == nil {
		s.peer, s.active = answer, answer.setup != active
	}
	return err
}

// Answer returns the answer to an offer. This end connects if it would like to,
// or must. An offer that does not say connects itself (RFC 6135).
func (s *Session) Answer(offer *Description, connect bool) []byte {
	s.peer, s.active = offer, offer.setup == passive || offer.setup == either && connect
	t := Terms{Direction: offer.Direction, FileSelector: offer.FileSelector, TransferID: offer.TransferID}
	switch offer.Direction {
	case sdp.SendOnly:
		t.Direction = sdp.RecvOnly
	case sdp.RecvOnly:
		t.Direction = sdp.SendOnly
	}
	if s.active {
		return s.describe(t, active)
	}
	return s.describe(t, passive)
}

func (s *Session) describe(t Terms, setup string) []byte {
	s.origin.Version++
	session := sdp.Session{Origin: s.origin, Name: " "}
	m := sdp.Media{Type: "message", Port: s.addr.Port(), Proto: proto, Formats: []string{"*"}, Connection: s.origin.Address}
	add := func(name, value string) {
		if value != "" {
			m.Attributes = append(m.Attributes, sdp.Attribute{Name: name, Value: value})
		}
	}
	m.Attributes = sdp.Attributes{{Name: string(t.Direction)}}
	add("path", s.path)
	if t.FileSelector == "" {
		add("accept-types", mcdata.SignallingType+" "+mcdata.PayloadType)
	} else {
		add("accept-types", mcdata.SignallingType+" "+mcdata.FileType)
	}
	add("setup", setup)
	add("file-transfer-id", t.TransferID)
	add("file-selector", t.FileSelector)
	add("file-date", t.FileDate)
	if t.KeyMessage != nil {
		add("key-mgmt", "mikey "+base64.StdEncoding.EncodeToString(t.KeyMessage))
	}
	if s.PreEstablished {
		session.Attributes = sdp.Attributes{{Name: "ice-lite"}}
		add("candidate", fmt.Sprintf("1234 1 %s 2130706431 %v %d typ host", proto, s.addr.Addr(), s.addr.Port()))
	}
	session.Media = []sdp.Media{m}
	if s.peer != nil {
		session.Media = nil
		for _, other := range s.peer.lines {
			session.Media = append(session.Media, sdp.Media{Type: other.Type, Proto: other.Proto, Formats: other.Formats, Connection: m.Connection})
		}
		session.Media[s.peer.at] = m
	}
	return session.Encode()
}
