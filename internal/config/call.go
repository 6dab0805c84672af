package config

import "time"

// Calls configures calls and floor control.
type Calls struct {
	SessionExpires    time.Duration `yaml:"session_expires" want:"90s..24h"`
	InvitationExpires time.Duration `yaml:"invitation_session_expires" want:"90s..24h"`
	NoAnswer          time.Duration `yaml:"no_answer" want:"1s..3m"`
	LateEntry         time.Duration `yaml:"late_entry" want:"100ms..1h"`
	MaxParticipants   int           `yaml:"max_participants" want:"2..10000"`
	MediaPorts        PortRange     `yaml:"media_ports"`
	// MaxPrivateDuration ends an MCPTT private call that has floor control.
	MaxPrivateDuration time.Duration `yaml:"max_private_duration" want:"1s..18h"`
	// SpeechDelay is how long a virtual user takes to start speaking.
	SpeechDelay time.Duration `yaml:"speech_delay" want:"0s..3s"`
	Floor       Floor         `yaml:"floor"`
}

// PortRange is a range of UDP ports, with both ends in it.
type PortRange struct {
	First uint16 `yaml:"first" want:"1024..65535"`
	Last  uint16 `yaml:"last" want:"1024..65535"`
}

func (r *PortRange) check(at place) {
	if int(r.Last) < int(r.First)+8 {
		at.key("last").failf("is %d, want at least 8 above first, for two participants", r.Last)
	}
}

// Floor configures the floor control server. The timers and counters are those
// of TS 24.380 clause 11.
type Floor struct {
	ImplicitRequest  ImplicitAnswer `yaml:"implicit_request" want:"granted_in_answer|granted_by_message|ignored"`
	Acknowledge      FloorAcks      `yaml:"acknowledge"`
	QueueSize        int            `yaml:"queue_size" want:"0..253"`
	PreemptPriority  uint8          `yaml:"preempt_priority"`
	ReleaseWhenQuiet bool           `yaml:"release_when_quiet"`

	T1  time.Duration `yaml:"t1" want:"100ms..1m"`
	T2  time.Duration `yaml:"t2" want:"1s..18h"`
	T3  time.Duration `yaml:"t3" want:"0s..1m"`
	T4  time.Duration `yaml:"t4" want:"1s..24h"`
	T7  time.Duration `yaml:"t7" want:"100ms..1m"`
	T8  time.Duration `yaml:"t8" want:"100ms..1m"`
	T20 time.Duration `yaml:"t20" want:"100ms..1m"`
	C7  int           `yaml:"c7" want:"1..255"`
	C20 int           `yaml:"c20" want:"1..255"`
}

// ImplicitAnswer is how the server answers the implicit floor request of an
// SDP offer.
type ImplicitAnswer string

// The forms b.i, b.ii and b.iii in note 1 of TS 36.579-1 Table 5.3A.1.3-1.
const (
	GrantedInAnswer  ImplicitAnswer = "granted_in_answer"
	GrantedByMessage ImplicitAnswer = "granted_by_message"
	ImplicitIgnored  ImplicitAnswer = "ignored"
)

// FloorAcks says which of the server's messages ask for a Floor Ack.
type FloorAcks struct {
	Granted bool `yaml:"granted"`
	// ImplicitGranted is a Floor Granted that answers an SDP offer.
	ImplicitGranted bool `yaml:"implicit_granted"`
	Taken           bool `yaml:"taken"`
	Idle            bool `yaml:"idle"`
	Deny            bool `yaml:"deny"`
	QueuePosition   bool `yaml:"queue_position"`
}

// CallBehaviour is how a UE behaves in calls.
type CallBehaviour struct {
	// Floor is what the UE offers when it starts a call. Empty is FloorImplicit.
	Floor FloorOffer `yaml:"floor" want:"|implicit|explicit|none"`
	// Trying makes it send 100 (Trying) before it answers an INVITE.
	Trying bool `yaml:"trying"`
	// Progress is how it says that a call is ringing. Empty is ProgressUnreliable.
	Progress Progress `yaml:"progress" want:"|unreliable|reliable|none"`
	// AckRelease makes its Floor Release ask for a Floor Ack.
	AckRelease bool `yaml:"ack_release"`
	// NoQueueing is pc_MCPTT_FloorRequestQueueing set to false.
	NoQueueing bool `yaml:"no_queueing"`
	// FloorPriority goes in each Floor Request. Zero leaves the field out.
	FloorPriority uint8 `yaml:"floor_priority"`
	// ConfirmQueuedGrant makes the user press PTT again to take a floor that
	// was granted from the queue.
	ConfirmQueuedGrant bool `yaml:"confirm_queued_grant"`
	// OctetAligned offers the octet-aligned AMR-WB payload.
	OctetAligned bool `yaml:"octet_aligned"`
}

// Progress is how a UE uses provisional responses.
type Progress string

// The branches 5a, 5b and 5c of TS 36.579-1 Table 5.3.5.3-1.
const (
	ProgressUnreliable Progress = "unreliable"
	// ProgressReliable also has the server's responses sent reliably.
	ProgressReliable Progress = "reliable"
	// ProgressNone holds only for group calls: a private call always rings.
	ProgressNone Progress = "none"
)

// FloorOffer is what a caller's SDP offer says of floor control.
type FloorOffer string

// The forms b, a and c in note 1 of TS 36.579-1 Table 5.3A.1.3-1.
const (
	FloorImplicit FloorOffer = "implicit"
	FloorExplicit FloorOffer = "explicit"
	FloorNone     FloorOffer = "none"
)
