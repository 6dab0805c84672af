package config

import "time"

// MCVideo configures transmission and reception control. What it has in common
// with floor control, such as the queue, is set in [Floor].
type MCVideo struct {
	Reception ReceptionMode `yaml:"reception" want:"manual|automatic"`
	// MaxStreams is how many streams one participant may receive at once.
	MaxStreams int `yaml:"max_streams" want:"1..255"`
	// RemotePriority is the user priority from which a member may have another
	// transmit, or stop. Zero lets nobody.
	RemotePriority uint8            `yaml:"remote_priority"`
	Acknowledge    TransmissionAcks `yaml:"acknowledge"`
	// ResultOctet is which of the Result field's two octets is sent as 1.
	ResultOctet int `yaml:"result_octet" want:"1..2"`
	// Duration is the longest transmission.
	Duration time.Duration `yaml:"duration" want:"1s..18h"`

	// The server's timers and counters (TS 24.581 clause 11).
	T1  time.Duration `yaml:"t1" want:"1s..24h"`
	T2  time.Duration `yaml:"t2" want:"100ms..1m"`
	T3  time.Duration `yaml:"t3" want:"100ms..1m"`
	T4  time.Duration `yaml:"t4" want:"100ms..1m"`
	T5  time.Duration `yaml:"t5" want:"1s..24h"`
	T6  time.Duration `yaml:"t6" want:"100ms..1m"`
	T11 time.Duration `yaml:"t11" want:"500ms..24h"`
	C2  int           `yaml:"c2" want:"1..255"`
	C4  int           `yaml:"c4" want:"1..255"`
	C6  int           `yaml:"c6" want:"1..255"`

	Client VideoClient `yaml:"client"`
}

// ReceptionMode says whether the members of a normal call ask for each stream.
type ReceptionMode string

// The values of the Reception Mode field.
const (
	ManualReception    ReceptionMode = "manual"
	AutomaticReception ReceptionMode = "automatic"
)

// TransmissionAcks says which of the server's messages ask for a Transmission
// Control Ack.
type TransmissionAcks struct {
	Granted         bool `yaml:"granted"`
	EndResponse     bool `yaml:"end_response"`
	QueuePosition   bool `yaml:"queue_position"`
	Notification    bool `yaml:"notification"`
	ReceiveResponse bool `yaml:"receive_response"`
}

// VideoClient is how the virtual UEs behave in MCVideo calls.
type VideoClient struct {
	// PacketizationMode is what a client offers for a group call (RFC 6184).
	PacketizationMode uint8 `yaml:"packetization_mode" want:"0..1"`
	// Retry is T100 to T104, and Attempts is C100 to C104.
	Retry    time.Duration `yaml:"retry" want:"100ms..1m"`
	Attempts int           `yaml:"attempts" want:"1..255"`
}
