package mccall

import (
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

// link is the signalling of a call. It reports back through the call's methods
// connect, establish, urgencyIs and finish.
type link interface {
	// attach gives the link to a call, and returns the media session for it.
	attach(*call) (*mcmedia.Session, error)
	// originate asks the server for the call.
	originate() error
	// accept answers an incoming call.
	accept() error
	// change asks for another urgency. done gets nil once it is granted.
	change(info mcxml.Info, urgency mcxml.Urgency, done func(error))
	// hangUp leaves, gives up or rejects the call, which then finishes.
	hangUp()
	// close lets go of the call at once, and leaves SIP to finish by itself.
	close()
}

// plane is the media plane of a call, which differs by service. It describes and
// uses the call's media session, but does not own it.
type plane interface {
	// offer returns the SDP that asks for the call, and reoffer that of a change,
	// which asks to talk if the call is being upgraded.
	offer() []byte
	reoffer(upgrade bool) []byte
	answer(offer *mcmedia.Description) []byte
	// start sets the keys and starts to listen, once SDP is agreed.
	start()
	// answered follows the answer to an offer of this end.
	answered()
	urgencyChanged()

	press()
	release()
	askPosition()
	close()
}

// newPlane returns the plane of the client's service.
func (k *call) newPlane() plane {
	if k.media.Video != nil {
		return &videoPlane{call: k, camera: newCamera(k.node, k.media)}
	}
	return &speechPlane{call: k}
}

type callState uint8

const (
	settingUp callState = iota
	ringing             // the user has yet to accept or reject
	established
	ending // the user has hung up, and signalling has yet to finish
	finished
)

// call is one call, in either direction.
type call struct {
	*Client
	login *mcclient.Session
	// request is what the user, or the other party, has asked for.
	request  Request
	outgoing bool
	// contested marks an incoming call that also rings for other users.
	contested bool
	group     mcdoc.Group // zero in a call between two users
	party     string      // the other of two users, or a group's caller
	identity  sipmsg.URI  // the session identity
	state     callState

	link  link
	media *mcmedia.Session
	plane plane
	// unicastUntil has the latest RTP timestamps that did not come over MBMS.
	unicastUntil bySender[uint32]

	// secure says that the media are SRTP under key: the GMK or the PCK.
	secure     bool
	key        mckey.Key
	keyMessage []byte

	urgency  mcxml.Urgency
	changing bool
	retry    *clock.Timer

	conference *sipstack.Subscription
}

// prepare finds how the call is protected: as its group's document asks, or as
// the client is set up.
func (k *call) prepare() error {
	id := k.request.Group
	if id == "" {
		k.secure = k.cfg.Security.SRTP && k.login.Identity != nil
		return nil
	}
	var known, keyed bool
	k.group, known = k.login.Group(id)
	k.key, keyed = k.login.GMK(id)
	k.secure = k.group.ProtectMedia
	switch {
	case !known:
		return fmt.Errorf("%.80q is not one of the user's groups", id)
	case k.secure && !keyed:
		return fmt.Errorf("the client has no GMK for %s", id)
	}
	return nil
}

func (k *call) attach(over link) (err error) {
	if k.media, err = over.attach(k); err != nil {
		return err
	}
	k.link, k.plane = over, k.newPlane()
	return nil
}

// protectsControl reports whether floor or transmission control is SRTCP.
func (k *call) protectsControl() bool {
	if k.request.Group == "" {
		return k.cfg.Security.SRTCP && k.login.CSK != nil
	}
	return k.group.ProtectFloorControl && k.login.CSK != nil
}

// overheard reports whether this is the end of ambient listening that is heard.
func (k *call) overheard() bool {
	return k.request.Ambient != "" && k.outgoing == (k.request.Ambient == mcxml.LocalInit)
}

// covert reports whether the call is hidden from the user, as remotely initiated
// ambient listening is (TS 24.379 clause 11.1.6.2.1.2). Any other call ends it.
func (k *call) covert() bool { return k.overheard() && !k.outgoing }

// report tells the user something of the call.
func (k *call) report(e Event) {
	if !k.covert() {
		e.Group = k.request.Group
		k.tell(e)
	}
}

// summary says what is special about the call.
func (k *call) summary() string {
	kind := string(k.kind())
	if k.request.Broadcast {
		kind = "broadcast"
	}
	switch {
	case k.urgency != mcxml.Normal:
		return k.urgency.String() + " " + kind
	case kind == string(mcxml.Prearranged):
		return ""
	}
	return kind
}

// connect starts the media plane, once SDP is agreed.
func (k *call) connect() {
	k.plane.start()
	k.plane.urgencyChanged()
}

func (k *call) establish() {
	if k.state != settingUp {
		return
	}
	k.state = established
	e := Event{Kind: CallEstablished, Detail: k.summary()}
	if k.request.Group == "" {
		e.Party = k.party
	} else {
		k.last = &pastCall{k.request.Group, k.identity}
	}
	k.report(e)
	if k.covert() {
		k.plane.press()
	}
}

func (k *call) accept() error {
	if k.state != ringing {
		return errors.New("no call is ringing")
	}
	k.state = settingUp
	err := k.link.accept()
	if err != nil {
		k.finish(CallFailed, err.Error())
	}
	return err
}

// hangUp is TS 24.379 clause 6.2.4.1. The media plane ends first, so that
// nothing is sent after a BYE.
func (k *call) hangUp() error {
	k.state = ending
	k.plane.close()
	k.link.hangUp()
	return nil
}

// refuseAnswer ends a call whose SDP answer cannot be used. SIP has no way to
// refuse one but BYE.
func (k *call) refuseAnswer(err error) {
	k.node.Log.Warn("answer refused", "group", k.request.Group, "party", k.party, "cause", err)
	k.finish(CallFailed, "bad SDP answer: "+err.Error())
}

// finish ends the call now, and tells the user.
func (k *call) finish(kind EventKind, detail string) {
	if k.state != finished {
		k.discard()
		k.report(Event{Kind: kind, Detail: detail})
	}
}

func (k *call) discard() {
	k.state, k.current = finished, nil
	k.retry.Stop()
	k.plane.close()
	k.link.close()
	if k.conference != nil {
		// The server ends the subscription of one who has left.
		k.conference.OnNotify, k.conference.OnEnd = nil, nil
	}
}
