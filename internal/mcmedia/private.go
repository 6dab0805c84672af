package mcmedia

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pion/srtp/v2"

	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
)

// Sealed is the [Protection] at a server of a stream whose key only the clients
// have. The channel passes packets as they are, and reveals none.
type Sealed struct{ Unprotected }

// privateSRTP protects the media of a private call (TS 33.180 clause 7.4).
type privateSRTP struct {
	pck            mckey.Key
	own, peer      mckey.CSID
	sent, received streams
}

// PrivateSRTP returns the protection of a private call's stream at the end that
// sends in the crypto session own and receives in peer.
func PrivateSRTP(pck mckey.Key, own, peer mckey.CSID) Protection {
	return &privateSRTP{pck: pck, own: own, peer: peer}
}

func (p *privateSRTP) apply(s *streams, session mckey.CSID, packet []byte, f func(*srtp.Context) ([]byte, error)) ([]byte, error) {
	if len(packet) < rtpHeaderSize {
		return nil, errors.New("too short for RTP")
	}
	id := streamID{p.pck.ID, binary.BigEndian.Uint32(packet[8:])}
	return s.apply(id, func() mckey.SRTPKey { return p.pck.SRTP(session) }, f)
}

func (p *privateSRTP) Protect(packet []byte) ([]byte, error) {
	return p.apply(&p.sent, p.own, packet, func(c *srtp.Context) ([]byte, error) { return c.EncryptRTP(nil, packet, nil) })
}

func (p *privateSRTP) Unprotect(packet []byte) ([]byte, error) {
	return p.apply(&p.received, p.peer, packet, func(c *srtp.Context) ([]byte, error) { return c.DecryptRTP(nil, packet, nil) })
}

// keyAttribute carries an I_MESSAGE (RFC 4567).
func keyAttribute(message []byte) sdp.Attribute {
	return sdp.Attribute{Name: "key-mgmt", Value: "mikey " + base64.StdEncoding.EncodeToString(message)}
}

// keyMessage finds the I_MESSAGE of a stream, at media or at session level.
func keyMessage(session *sdp.Session, m *sdp.Media) ([]byte, error) {
	for _, value := range slices.Concat(m.Attributes.All("key-mgmt"), session.Attributes.All("key-mgmt")) {
		if encoded, ok := strings.CutPrefix(strings.TrimSpace(value), "mikey "); ok {
			message, err := base64.StdEncoding.DecodeString(encoded)
			if err != nil {
				return nil, fmt.Errorf("key-mgmt: %w", err)
			}
			return message, nil
		}
	}
	return nil, nil
}
