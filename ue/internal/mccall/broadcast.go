package mccall

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/ue/internal/floorclient"
)

const (
	rtpHeaderSize = 12
	// maxSenders bounds what a call remembers of its streams.
	maxSenders = 256
	// bearerLag is more than a packet on MBMS is behind transmission control.
	bearerLag = 500 * time.Millisecond
)

// broadcastPlane is a plane whose media can come over MBMS.
type broadcastPlane interface {
	// fromBearer takes a protected RTP packet of audio or video, which may be the user's own.
	fromBearer(video bool, ssrc uint32, protected []byte) error
}

// groupCall returns the established call with a group, or nil.
func (c *Client) groupCall(group string) *call {
	if k := c.current; k != nil && k.state == established && k.request.Group == group {
		return k
	}
	return nil
}

// BroadcastSession returns the identity of the call with a group, or "".
func (c *Client) BroadcastSession(group string) string {
	if k := c.groupCall(group); k != nil {
		return k.identity.AOR()
	}
	return ""
}

// bySender is a table by SSRC, which starts afresh when it is full.
type bySender[T any] map[uint32]T

func (t *bySender[T]) set(ssrc uint32, v T) {
	if *t == nil || len(*t) == maxSenders {
		*t = bySender[T]{}
	}
	(*t)[ssrc] = v
}

// noteUnicast keeps the timestamp of an RTP packet. Until the server knows that
// the client listens to the bearer, what came by unicast comes again there.
func (k *call) noteUnicast(packet []byte) {
	if k.cfg.MBMS.Enabled && len(packet) >= rtpHeaderSize {
		k.unicastUntil.set(binary.BigEndian.Uint32(packet[8:]), binary.BigEndian.Uint32(packet[4:]))
	}
}

// BroadcastMedia takes a protected RTP packet from a group's subchannel.
func (c *Client) BroadcastMedia(group string, video bool, protected []byte) error {
	k := c.groupCall(group)
	if k == nil {
		return nil
	}
	if len(protected) < rtpHeaderSize {
		return errors.New("too short for RTP")
	}
	// The window is some seconds, so that a sender who starts anew is not taken for old.
	const window = 1 << 18
	ssrc, timestamp := binary.BigEndian.Uint32(protected[8:]), binary.BigEndian.Uint32(protected[4:])
	p, ok := k.plane.(broadcastPlane)
	if last, known := k.unicastUntil[ssrc]; !ok || known && last-timestamp < window {
		return nil
	}
	return p.fromBearer(video, ssrc, protected)
}

func (p *speechPlane) fromBearer(video bool, ssrc uint32, protected []byte) error {
	if video || p.voice == nil || ssrc == p.voice.ssrc {
		return nil
	}
	packet, err := p.media.Speech.Protection.Unprotect(protected)
	if err != nil {
		return err
	}
	return p.hearAs(mcmedia.BroadcastFormat(), packet)
}

// fromBearer keeps to the streams that the user has asked for. A transmitter's
// audio has the complement of the video's SSRC.
func (p *videoPlane) fromBearer(video bool, ssrc uint32, protected []byte) error {
	channel := p.media.Video
	if !video {
		channel, ssrc = p.media.Speech, ^ssrc
	}
	now := p.node.Loop.Now()
	if p.control == nil && ssrc != p.camera.ssrc || p.control != nil && p.control.Receiving(ssrc) {
		p.watched.set(ssrc, now)
	}
	if now.Sub(p.watched[ssrc]) > bearerLag {
		return nil
	}
	packet, err := channel.Protection.Unprotect(protected)
	switch {
	case err != nil:
		return err
	case video:
		return p.seeAs(mcmedia.BroadcastVideoFormat(), packet)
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
	k := c.groupCall(group)
	if k == nil {
		return nil
	}
	p, ok := k.plane.(*speechPlane)
	if !ok || p.floor == nil || p.floor.State() != floorclient.HasNoPermission || m.GrantedParty == p.login.UserID {
		return nil
	}
	m.Sequence = nil // the bearer counts apart from the unicast
	return p.floor.Receive(m)
}
