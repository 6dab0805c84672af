package mcmedia

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/pion/srtp/v2"

	"github.com/mcxemu/mcxemu/internal/mckey"
)

// Protection ciphers what one end of a stream sends and deciphers what it gets.
type Protection interface {
	Protect(packet []byte) ([]byte, error)
	// Unprotect fails on a packet that is forged, damaged or replayed.
	Unprotect(packet []byte) ([]byte, error)
}

// Unprotected is the [Protection] of a stream that has none.
type Unprotected struct{}

// Protect returns the packet as it is.
func (Unprotected) Protect(packet []byte) ([]byte, error) { return packet, nil }

// Unprotect returns the packet as it is.
func (Unprotected) Unprotect(packet []byte) ([]byte, error) { return packet, nil }

const (
	replayWindow = 64
	// maxStreams bounds the senders that one end remembers.
	maxStreams = 1024

	rtpHeaderSize  = 12
	rtcpHeaderSize = 8
	keyIDSize      = 4
	rolloverSize   = 4
)

// streamID is a sender's key and SSRC.
type streamID struct {
	key  mckey.KeyID
	ssrc uint32
}

// streams holds a context for each sender. The library keeps state for every
// SSRC that it is shown, authentic or not, so each context is shown only one
// and is kept only once a packet has passed.
type streams struct {
	contexts map[streamID]*srtp.Context
	order    []streamID
}

func (s *streams) apply(id streamID, key func() mckey.SRTPKey, f func(*srtp.Context) ([]byte, error)) ([]byte, error) {
	if context, known := s.contexts[id]; known {
		return f(context)
	}
	k := key()
	context, err := srtp.CreateContext(k.Key, k.Salt, srtp.ProtectionProfileAeadAes128Gcm, srtp.MasterKeyIndicator(k.MKI),
		srtp.SRTPReplayProtection(replayWindow), srtp.SRTCPReplayProtection(replayWindow))
	if err != nil {
		return nil, err
	}
	packet, err := f(context)
	if err != nil {
		return nil, err
	}
	if s.contexts == nil {
		s.contexts = make(map[streamID]*srtp.Context)
	}
	if len(s.order) == maxStreams {
		delete(s.contexts, s.order[0])
		s.order = s.order[1:]
	}
	s.contexts[id], s.order = context, append(s.order, id)
	return packet, nil
}

// groupSRTP protects the speech of a group call (TS 33.180 clause 7.5).
type groupSRTP struct {
	gmk            mckey.Key
	session        mckey.CSID
	own            mckey.KeyID
	sent, received streams
}

// GroupSRTP returns the protection of a group's speech for one member, named by
// their MCPTT ID. Each member sends under a key of its own, which the others
// derive from the GMK and the GUK-ID in the packet's MKI. The rollover counter
// follows the MKI, so that a listener can join a long call at any point.
func GroupSRTP(gmk mckey.Key, member string) Protection {
	return &groupSRTP{gmk: gmk, session: mckey.MCPTTGroup, own: gmk.GUKID(member)}
}

// VideoGroupSRTP is [GroupSRTP] for the audio or the video of an MCVideo group.
// The two have one key, so they must not have one SSRC.
func VideoGroupSRTP(gmk mckey.Key, member string) Protection {
	return &groupSRTP{gmk: gmk, session: mckey.MCVideoGroup, own: gmk.GUKID(member)}
}

func (g *groupSRTP) key(sender mckey.KeyID) func() mckey.SRTPKey {
	return func() mckey.SRTPKey { return g.gmk.GroupSRTP(g.session, sender) }
}

func (g *groupSRTP) Protect(packet []byte) ([]byte, error) {
	if len(packet) < rtpHeaderSize {
		return nil, errors.New("too short for RTP")
	}
	ssrc := binary.BigEndian.Uint32(packet[8:])
	return g.sent.apply(streamID{g.own, ssrc}, g.key(g.own), func(c *srtp.Context) ([]byte, error) {
		protected, err := c.EncryptRTP(nil, packet, nil)
		rollover, _ := c.ROC(ssrc)
		return binary.BigEndian.AppendUint32(protected, rollover), err
	})
}

func (g *groupSRTP) Unprotect(packet []byte) ([]byte, error) {
	end := len(packet) - rolloverSize
	mki := end - 2*keyIDSize
	if mki < rtpHeaderSize {
		return nil, errors.New("too short for SRTP")
	}
	if id := mckey.KeyID(binary.BigEndian.Uint32(packet[mki:])); id != g.gmk.ID {
		return nil, fmt.Errorf("SRTP under key %v, but the group's is %v", id, g.gmk.ID)
	}
	id := streamID{mckey.KeyID(binary.BigEndian.Uint32(packet[mki+keyIDSize:])), binary.BigEndian.Uint32(packet[8:])}
	return g.received.apply(id, g.key(id.key), func(c *srtp.Context) ([]byte, error) {
		// A false counter changes the nonce, and so fails authentication.
		c.SetROC(id.ssrc, binary.BigEndian.Uint32(packet[end:]))
		return c.DecryptRTP(nil, packet[:end], nil)
	})
}

// controlSRTCP protects unicast floor control (TS 33.180 clause 9.4).
type controlSRTCP struct {
	csk            mckey.Key
	session        mckey.CSID
	sent, received streams
}

// ControlSRTCP returns the protection of floor control between a client and its
// server, for either end.
func ControlSRTCP(csk mckey.Key) Protection {
	return &controlSRTCP{csk: csk, session: mckey.MCPTTControl}
}

// ProtectControl makes the control channel SRTCP, unless it is. A session that
// outlives its calls keeps its SRTCP index, so that no nonce is used twice.
func (s *Session) ProtectControl(csk mckey.Key) {
	switch _, bare := s.Control.Protection.(Unprotected); {
	case bare && s.Video != nil:
		s.Control.Protection = &controlSRTCP{csk: csk, session: mckey.MCVideoControl}
	case bare:
		s.Control.Protection = ControlSRTCP(csk)
	}
}

func (c *controlSRTCP) key() mckey.SRTPKey { return c.csk.SRTP(c.session) }

func (c *controlSRTCP) stream(packet []byte) (streamID, error) {
	if len(packet) < rtcpHeaderSize {
		return streamID{}, errors.New("too short for RTCP")
	}
	return streamID{c.csk.ID, binary.BigEndian.Uint32(packet[4:])}, nil
}

func (c *controlSRTCP) Protect(packet []byte) ([]byte, error) {
	id, err := c.stream(packet)
	if err != nil {
		return nil, err
	}
	return c.sent.apply(id, c.key, func(c *srtp.Context) ([]byte, error) { return c.EncryptRTCP(nil, packet, nil) })
}

func (c *controlSRTCP) Unprotect(packet []byte) ([]byte, error) {
	id, err := c.stream(packet)
	if err != nil {
		return nil, err
	}
	// Both directions share the key, so one's own packet would authenticate.
	if _, own := c.sent.contexts[id]; own {
		return nil, fmt.Errorf("SRTCP with this end's own SSRC %#x", id.ssrc)
	}
	return c.received.apply(id, c.key, func(c *srtp.Context) ([]byte, error) { return c.DecryptRTCP(nil, packet, nil) })
}
