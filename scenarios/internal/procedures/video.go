package procedures

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/video"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/ue"
)

var (
	mcvideo      = []mcservice.Service{mcservice.MCVideo}
	withCalls    = []mcservice.Service{mcservice.MCPTT, mcservice.MCVideo}
	uplinkAck    = content.TransmissionAck.With(content.Uplink)
	grantWithAck = content.TransmissionGranted.With(content.ACK)
)

func isVideo(r *Run) bool { return r.Service == mcservice.MCVideo }

// coVideoSession is clause 5.3B.1.
var coVideoSession = Procedure{
	Clause: "5.3B.1", Services: mcvideo,
	Title:  "MCVideo CO session establishment/modification without provisional responses other than 100 Trying",
	Before: registeredAndIdle,
	Steps:  coSessionSteps,
	Variants: []Variant{
		{About: "from RRC_IDLE, with the configured transmission request"},
		{Name: "connected", About: "from RRC_CONNECTED, without step 1a1", Before: registeredAndConnected},
		{Name: "no-implicit-request", About: "note 1 a", Set: floorOffer(config.FloorExplicit, "")},
		{Name: "granted-in-answer", About: "note 1 b.i", Set: floorOffer(config.FloorImplicit, config.GrantedInAnswer)},
		{Name: "request-ignored", About: "note 1 b.iii", Set: floorOffer(config.FloorImplicit, config.ImplicitIgnored)},
		{Name: "no-transmission-control", About: "note 1 c", Set: floorOffer(config.FloorNone, "")},
		{Name: "private", About: "condition PRIVATE-CALL", Steps: coCallSteps(privateCall)},
		{Name: "emergency", About: "condition EMERGENCY-CALL", Steps: coCallSteps(emergencyCall)},
	},
}

// coVideoModification is clause 5.3B.11.
var coVideoModification = Procedure{
	Clause: "5.3B.11", Title: "MCVideo CO session modification", Services: mcvideo,
	Needs:  floorOffer(config.FloorImplicit, config.GrantedByMessage),
	Before: Sequence{inOwnCall, userStopsTransmitting},
	Steps:  coVideoModificationSteps(emergencyCall),
	Variants: []Variant{
		{About: "upgrade to an emergency, with steps 5a1 and 5a2"},
		{Name: "imminent-peril", About: "condition IMMPERIL-CALL", Steps: coVideoModificationSteps(perilCall)},
		{
			Name: "cancel", About: "a downgrade, which asks for no transmission", Steps: coVideoModificationSteps(downgrade),
			Before: Sequence{registeredAndIdle, coCallSteps(emergencyCall), peersJoin, userStopsTransmitting},
		},
	},
}

var userStopsTransmitting = Sequence{Act("", "The user ends the transmission", releasePTT), UserIsTold("", ue.TransmissionIdle)}

func coVideoModificationSteps(form callForm) Step {
	return modificationSteps("5.3B.11.3-1", form, content.TransmissionGranted, content.TransmissionAck)
}

// transmissionGranted is clause 5.3B.2.
var transmissionGranted = Procedure{
	Clause: "5.3B.2", Title: "MCVideo Transmission request - Transmission Granted", Services: mcvideo,
	Needs:  transmissionSettings,
	Before: inOwnCall,
	Steps: Sequence{
		transmissionGrantedSteps,
		Act("", "Another member asks for the stream", func(r *Run) error { return watch(peers(r)[0], r.UE) }),
		see("", content.ReceptionNotification),
		Verify("", "That member sees the user's video", func(r *Run) error { return seen(r, r.UE, peers(r)[0]) }),
	},
	Variants: []Variant{{About: "nobody else transmits"}},
}

// transmissionSettings leaves a call idle when it begins. One member at a time
// may transmit, all are equal, and each stream has to be asked for.
func transmissionSettings(cfg *config.Config, user *config.User) {
	contestedFloor(cfg, user)
	cfg.MCVideo.Reception = config.ManualReception
	cfg.MCVideo.Acknowledge = config.TransmissionAcks{Granted: true, EndResponse: true}
}

// soonUnwatched has a transmission end 2 s after its last receiver has gone.
func soonUnwatched(cfg *config.Config, user *config.User) {
	transmissionSettings(cfg, user)
	cfg.MCVideo.T11 = 2 * time.Second
}

var userAsksToTransmit = Act("", "The user asks to transmit", pressPTT)

var transmissionGrantedSteps = Table("5.3B.2.3-1",
	userAsksToTransmit,
	see("1", content.TransmissionRequest),
	see("2", grantWithAck),
	see("3", uplinkAck),
	UserIsTold("4", ue.TransmissionGranted),
)

// transmissionNotified is clause 5.3B.3.
var transmissionNotified = Procedure{
	Clause: "5.3B.3", Title: "MCVideo Media Transmission Notification and Request CT", Services: mcvideo,
	Needs:  transmissionSettings,
	Before: inOwnCall,
	Steps:  Sequence{notificationSteps(groupCall), peerIsSeen},
	Variants: []Variant{
		{About: "manual reception, steps 3a1 to 3a3"},
		{Name: "acknowledged", About: "step 3a4a1", Set: func(cfg *config.Config, _ *config.User) { cfg.MCVideo.Acknowledge.ReceiveResponse = true }},
		{
			Name: "automatic", About: "an emergency call, without steps 3a1 to 3a4a1",
			Before: Sequence{registeredAndIdle, coCallSteps(emergencyCall), peersJoin},
			Steps:  Sequence{notificationSteps(emergencyCall), peerIsSeen},
		},
	},
}

var peerIsSeen = Verify("", "The user sees the other member's video", func(r *Run) error { return seen(r, peers(r)[0], r.UE) })

func notificationSteps(form callForm) Step {
	acknowledged := func(r *Run) bool { return r.Lab.Config.MCVideo.Acknowledge.ReceiveResponse }
	return Table("5.3B.3.3-1",
		Act("", "Another member transmits", peerPressesPTT),
		see("1", content.TransmissionNotification.With(form...)),
		UserIsTold("2", ue.StreamOffered),
		If(func(*Run) bool { return form.urgency() == mcxml.Normal },
			Act("3a1", "The user asks to receive the media", func(r *Run) error { return watch(r.UE, peers(r)[0]) }),
			see("3a2", content.ReceiveMediaRequest),
			Expect("3a3", RuleBy(content.ReceiveMediaResponse, ackIf(acknowledged))),
			If(acknowledged, see("3a4a1", uplinkAck)),
		),
	)
}

func ackIf(asked func(*Run) bool) func(*Run) []content.Condition {
	return func(r *Run) []content.Condition {
		if asked(r) {
			return []content.Condition{content.ACK}
		}
		return nil
	}
}

var (
	peerTransmits   = Sequence{inOwnCall, Act("", "Another member transmits", peerPressesPTT), UserIsTold("", ue.StreamOffered)}
	userTransmits   = Sequence{inOwnCall, transmissionGrantedSteps}
	userWatchesPeer = Sequence{inOwnCall, notificationSteps(groupCall), UserIsTold("", ue.ReceptionGranted)}
)

// transmissionQueued is clause 5.3B.4.
var transmissionQueued = Procedure{
	Clause: "5.3B.4", Title: "MCVideo Transmission Request - Queue Position Info", Services: mcvideo,
	Needs:    transmissionSettings,
	Before:   peerTransmits,
	Steps:    transmissionQueuedSteps,
	Variants: []Variant{{About: "the group is at its limit of transmitters"}},
}

var transmissionQueuedSteps = Table("5.3B.4.3-1",
	userAsksToTransmit,
	see("1", content.TransmissionRequest),
	Expect("2", RuleBy(content.QueuePositionInfo, ackIf(positionAcknowledged))),
	UserIsTold("", ue.TransmissionQueued),
)

func positionAcknowledged(r *Run) bool { return r.Lab.Config.MCVideo.Acknowledge.QueuePosition }

// transmissionPosition is clause 5.3B.5.
var transmissionPosition = Procedure{
	Clause: "5.3B.5", Title: "MCVideo Queue Position Request", Services: mcvideo,
	Needs:  transmissionSettings,
	Before: Sequence{peerTransmits, transmissionQueuedSteps},
	Steps: Table("5.3B.5.3-1",
		Act("", "The user asks for the queue position", func(r *Run) error { return r.UE.AskQueuePosition() }),
		see("1", content.QueuePositionRequest),
		Expect("2", RuleBy(content.QueuePositionInfo, ackIf(positionAcknowledged))),
		If(positionAcknowledged, see("3a1", uplinkAck)),
	),
	Variants: []Variant{
		{About: "the user is first in the queue"},
		{Name: "acknowledged", About: "step 3a1", Set: func(cfg *config.Config, _ *config.User) { cfg.MCVideo.Acknowledge.QueuePosition = true }},
	},
}

// transmissionRejected is clause 5.3B.6. The table's cause 255 is that of a full queue.
var transmissionRejected = Procedure{
	Clause: "5.3B.6", Title: "MCVideo Transmission Request - Transmission Rejected", Services: mcvideo,
	Needs: func(cfg *config.Config, user *config.User) {
		transmissionSettings(cfg, user)
		cfg.Calls.Floor.QueueSize = 1
	},
	Before: Sequence{peerTransmits, Verify("", "A third member fills the queue", func(r *Run) error {
		if len(peers(r)) < 2 {
			return fmt.Errorf("a full queue needs a group of three, not of %d", len(peers(r))+1)
		}
		if err := peers(r)[1].PressPTT(); err != nil {
			return err
		}
		if !r.Lab.Await(peers(r)[1], ue.TransmissionQueued, 0, peerGuard) {
			return fmt.Errorf("want the notice %q, got %s", ue.TransmissionQueued, peers(r)[1].Told(0))
		}
		return nil
	})},
	Steps: Table("5.3B.6.3-1",
		userAsksToTransmit,
		see("1", content.TransmissionRequest),
		see("2", content.TransmissionRejected),
		UserIsTold("3", ue.TransmissionRejected),
	),
	Variants: []Variant{{About: "the group is at its limit and the queue is full"}},
}

// coTransmissionEnd is clause 5.3B.7.
var coTransmissionEnd = Procedure{
	Clause: "5.3B.7", Title: "MCVideo Transmission End Request CO", Services: mcvideo,
	Needs:  transmissionSettings,
	Before: userTransmits,
	Steps: Table("5.3B.7.3-1",
		Act("", "The user ends the transmission", releasePTT),
		see("1", content.TransmissionEndRequest.With(content.Uplink)),
		see("2", content.TransmissionEndResponse.With(content.Downlink, content.ACK)),
		see("3", uplinkAck),
		see("4", content.TransmissionIdle),
	),
	Variants: []Variant{{About: "the user is the only transmitter"}},
}

// coReceptionEnd is clause 5.3B.8. The call falls idle because the server ends a
// transmission that nobody receives.
var coReceptionEnd = Procedure{
	Clause: "5.3B.8", Title: "MCVideo Media Reception End Request CO", Services: mcvideo,
	Needs:  soonUnwatched,
	Before: userWatchesPeer,
	Steps: Table("5.3B.8.3-1",
		Act("", "The user ends the reception", func(r *Run) error {
			return r.UE.Video(func(c *ue.VideoClient) error { return c.StopWatching(videoID(peers(r)[0])) })
		}),
		see("1", content.ReceptionEndRequest.With(content.Uplink)),
		see("2", content.ReceptionEndResponse.With(content.Downlink)),
		see("", content.TransmissionEndNotify),
		see("3", content.TransmissionIdle),
	),
	Variants: []Variant{{About: "the user is the only receiver"}},
}

// ctTransmissionEnd is clause 5.3B.9.
var ctTransmissionEnd = Procedure{
	Clause: "5.3B.9", Title: "MCVideo Transmission End Request CT", Services: mcvideo,
	Needs:  soonUnwatched,
	Before: userTransmits,
	Steps: Table("5.3B.9.3-1",
		see("1", content.TransmissionEndRequest.With(content.Downlink)),
		see("2A", content.TransmissionEndResponse.With(content.Uplink)),
		Parallel(see("4", content.TransmissionIdle), UserIsTold("3A", ue.TransmissionRevoked)),
	),
	Variants: []Variant{{About: "nobody asks for the user's stream"}},
}

// ctReceptionEnd is clause 5.3B.10, in which the call falls idle as in 5.3B.8.
var ctReceptionEnd = Procedure{
	Clause: "5.3B.10", Title: "MCVideo Media Reception End Request CT", Services: mcvideo,
	Needs:  soonUnwatched,
	Before: userWatchesPeer,
	Steps: Table("5.3B.10.3-1",
		Act("", "The operator ends the user's reception", func(r *Run) error {
			return r.Lab.Server.EndReception(group(r).IDs.MCVideo, videoID(r.UE))
		}),
		see("1", content.ReceptionEndRequest.With(content.Downlink)),
		see("2A", content.ReceptionEndResponse.With(content.Uplink)),
		UserIsTold("3A", ue.ReceptionEnded),
		see("4", content.TransmissionIdle),
	),
	Variants: []Variant{{About: "the user is the only receiver"}},
}

// watchedCall is a call in which the caller talks or transmits at once, and the
// others receive that unasked.
func watchedCall(cfg *config.Config, user *config.User) {
	floorOffer(config.FloorImplicit, config.GrantedByMessage)(cfg, user)
	cfg.MCVideo.Reception = config.AutomaticReception
}

func videoID(u *lab.User) string { return u.Config.IDs.MCVideo }

func watch(viewer, transmitter *lab.User) error {
	return viewer.Video(func(c *ue.VideoClient) error { return c.Watch(videoID(transmitter), 0) })
}

// seen waits until a viewer has got as much video from a transmitter as the clip
// has, and checks that it is the clip, from wherever the viewer came in.
func seen(r *Run, transmitter, viewer *lab.User) error {
	clip := slices.Concat(video.Clip()...)
	var got []h264.Unit
	r.RunUntil(func() bool {
		for _, footage := range viewer.Seen() {
			if footage.Party == videoID(transmitter) {
				got = footage.Units
			}
		}
		return len(got) >= len(clip)
	}, speechGuard)
	if len(got) < len(clip) {
		return fmt.Errorf("user %s: want %d NAL units from user %s, got %d", viewer.Config.Name, len(clip), transmitter.Config.Name, len(got))
	}
	if !bytes.Contains(h264.Join(slices.Concat(clip, clip)), h264.Join(got[:len(clip)])) {
		return fmt.Errorf("user %s: the video differs from what user %s sent", viewer.Config.Name, transmitter.Config.Name)
	}
	return nil
}
