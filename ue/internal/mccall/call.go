package mccall

import (
	"fmt"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/ue/internal/floorclient"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

type callState uint8

const (
	settingUp callState = iota
	established
	ending // the user has hung up, and SIP has yet to finish
)

// call is one group call, in either direction.
type call struct {
	*Client
	login   *mcclient.Session
	group   mcdoc.Group
	state   callState
	session *sipstack.Session

	media *mcmedia.Session
	voice *voice                   // nil until SDP is agreed
	floor *floorclient.Participant // likewise, and without floor control
	// pressed is the PTT button, as far as it was worked before SDP was agreed.
	pressed bool
}

// newCall opens the media of a call, protected as the group's document asks.
func (c *Client) newCall(mc *mcclient.Session, groupID string) (*call, error) {
	group, known := mc.Group(groupID)
	gmk, keyed := mc.GMK(groupID)
	switch {
	case !known:
		return nil, fmt.Errorf("%.80q is not one of the user's groups", groupID)
	case group.ProtectMedia && !keyed:
		return nil, fmt.Errorf("the client has no GMK for %s", groupID)
	}
	media, err := c.ports.Open(c.node, c.ip)
	if err != nil {
		return nil, err
	}
	if group.ProtectMedia {
		media.Speech.Protection = mcmedia.GroupSRTP(gmk, mc.UserID)
	}
	if group.ProtectFloorControl && mc.CSK != nil {
		media.Control.Protection = mcmedia.ControlSRTCP(*mc.CSK)
	}
	return &call{Client: c, login: mc, group: group, media: media}, nil
}

func (k *call) contact() string {
	return k.ims.Contact(nil).String() + ";" + strings.Join(k.login.Service.ContactFeatures(), ";")
}

// follow makes k the client's call, for as long as its SIP session lasts.
func (k *call) follow(session *sipstack.Session) {
	k.current, k.session = k, session
	session.OnModify, session.OnEnd = k.modify, k.ended
}

// connect starts the media plane, once SDP is agreed.
func (k *call) connect() {
	k.voice = newVoice(k.node, k.media, &k.spoken)
	k.media.Speech.Receive = k.hear
	if k.media.Own.Control != nil {
		k.floor = floorclient.New(k.node.Loop, k.floorSettings(), k)
		k.media.OnFloor(k.floor.Receive)
	}
}

func (k *call) establish() {
	if k.state == settingUp {
		k.state = established
		k.tell(Event{Kind: CallEstablished, Group: k.group.URI})
	}
}

func (k *call) hear(packet, _ []byte) error {
	speech, err := k.media.Own.Speech.Format.Decode(packet)
	if err != nil {
		return err
	}
	k.heard.add(speech.Frames...)
	if k.floor != nil {
		k.floor.Media()
	}
	return nil
}

// hangUp is TS 24.379 clause 6.2.4.1.
func (k *call) hangUp() {
	k.silence()
	k.session.Hangup()
}

// silence ends the media plane, so that nothing is sent after a BYE.
func (k *call) silence() {
	k.state = ending
	if k.floor != nil {
		k.floor.Close()
	}
	if k.voice != nil {
		k.voice.stop()
	}
	k.media.Close()
}

func (k *call) ended(end sipstack.End) {
	switch {
	case k.state == ending:
		k.finish(CallEnded, "the user hung up")
	case end.Cause == sipstack.PeerHungUp:
		k.finish(CallEnded, "released by the network")
	case end.Cause == sipstack.Rejected:
		k.finish(CallFailed, strings.TrimSpace(end.Message.String()+" "+end.Message.Get("Warning")))
	default:
		k.finish(CallFailed, "the session was "+string(end.Cause))
	}
}

// refuseAnswer ends a call whose SDP answer cannot be used. SIP has no way to
// refuse one but BYE.
func (k *call) refuseAnswer(err error) {
	k.node.Log.Warn("answer refused", "group", k.group.URI, "cause", err)
	k.abandon(CallFailed, "bad SDP answer: "+err.Error())
}

// abandon ends the call now, and leaves SIP to finish by itself.
func (k *call) abandon(kind EventKind, detail string) {
	s := k.session
	s.OnAnswer, s.OnAck, s.OnModify, s.OnEnd = nil, nil, nil, nil
	s.Hangup()
	k.finish(kind, detail)
}

func (k *call) finish(kind EventKind, detail string) {
	k.silence()
	k.current = nil
	k.tell(Event{Kind: kind, Group: k.group.URI, Detail: detail})
}
