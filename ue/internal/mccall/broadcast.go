package mccall

import (
	"encoding/binary"
	"errors"

	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/ue/internal/floorclient"
)

const rtpHeaderSize = 12

// groupSpeech returns the plane of the MCPTT call with a group, once it has media.
func (c *Client) groupSpeech(group string) *speechPlane {
	if c.current == nil || c.current.state != established || c.current.request.Group != group {
		return nil
	}
	if p, ok := c.current.plane.(*speechPlane); ok && p.voice != nil {
		return p
	}
	return nil
}

// BroadcastSession returns the identity of the call with a group, if there is
// one that can take its media from MBMS. Otherwise it returns "".
func (c *Client) BroadcastSession(group string) string {
	if p := c.groupSpeech(group); p != nil {
		return p.identity.AOR()
	}
	return ""
}

// latestPackets has the last sequence number heard from each recent talker.
// Around a change between unicast and MBMS, packets come both ways.
type latestPackets map[uint32]uint16

func (l *latestPackets) note(p mcmedia.Packet) {
	const maxTalkers = 256
	if *l == nil || len(*l) == maxTalkers {
		*l = latestPackets{}
	}
	(*l)[p.SSRC] = p.Sequence
}

// HearBroadcast takes a protected RTP packet from a group's subchannel, where
// the user's own speech is too.
func (c *Client) HearBroadcast(group string, protected []byte) error {
	p := c.groupSpeech(group)
	if p == nil {
		return nil
	}
	if len(protected) < rtpHeaderSize {
		return errors.New("too short for RTP")
	}
	// The window is a few seconds, so that a talker who starts anew is not taken for old.
	const window = 128
	ssrc, sequence := binary.BigEndian.Uint32(protected[8:]), binary.BigEndian.Uint16(protected[2:])
	if last, known := p.latest[ssrc]; ssrc == p.voice.ssrc || known && last-sequence < window {
		return nil
	}
	packet, err := p.media.Speech.Protection.Unprotect(protected)
	if err != nil {
		return err
	}
	return p.hearAs(mcmedia.BroadcastFormat(), packet)
}

// BroadcastFloor takes a floor control message from a group's subchannel. A user
// who talks or wants to is told by unicast, and the broadcast would come late.
func (c *Client) BroadcastFloor(group string, packet []byte) error {
	m, err := floor.Decode(packet)
	if err != nil {
		return err
	}
	if m.Type != floor.Taken && m.Type != floor.Idle {
		return errors.New(m.Type.String() + " is not for all")
	}
	p := c.groupSpeech(group)
	if p == nil || p.floor == nil || p.floor.State() != floorclient.HasNoPermission || m.GrantedParty == p.login.UserID {
		return nil
	}
	m.Sequence = nil // the bearer counts apart from the unicast
	return p.floor.Receive(m)
}
