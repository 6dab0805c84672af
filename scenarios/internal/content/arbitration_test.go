package content

import (
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/ue"
)

// serviceLab has users of one service, who are switched on.
func serviceLab(t *testing.T, service string, configure func(*config.Config), names ...string) *lab.Lab {
	t.Helper()
	cfg := config.Default()
	for i := range cfg.Users {
		cfg.Users[i].Services = []string{service}
	}
	configure(cfg)
	l := newLab(t, cfg)
	t.Cleanup(l.Close)
	for _, name := range names {
		switchOn(t, l, name)
	}
	return l
}

// meets judges the last frame that a rule recognises, and returns its index.
func (r run) meets(t *testing.T, rule Rule) int {
	t.Helper()
	c := r.checker()
	for i := range slices.Backward(r.frames) {
		if c.Matches(r.frames, i, rule) {
			for _, f := range c.Check(r.frames, i, rule) {
				t.Errorf("%s: %v", rule.name, f)
			}
			return i
		}
	}
	t.Fatalf("no frame matches %s", rule.name)
	return 0
}

// contestedVideo takes user A through the queue, remote requests, an override and a revocation.
func contestedVideo(t *testing.T) run {
	t.Helper()
	l := serviceLab(t, "mcvideo", func(cfg *config.Config) {
		cfg.Groups[0].MaxTalkers, cfg.MCVideo.MaxStreams, cfg.MCVideo.RemotePriority = 2, 1, 1
		cfg.MCVideo.T11, cfg.Calls.Floor.PreemptPriority = time.Minute, 2
		for i := range cfg.Users {
			cfg.Users[i].CallClient.Floor = config.FloorExplicit
		}
		cfg.Users[1].CallClient.FloorPriority = 2
	}, "A", "B", "C")
	a, b, c := l.User("A"), l.User("B"), l.User("C")
	do := func(err error) {
		t.Helper()
		noError(t, err)
		l.Loop.RunFor(300 * time.Millisecond)
	}
	remotely := func(from, of *lab.User, start bool) {
		do(from.Video(func(v *ue.VideoClient) error { return v.RequestTransmission(of.Config.IDs.MCVideo, start) }))
	}
	do(a.CallGroup(l.Config.Groups[0].IDs.MCVideo))
	l.Loop.RunFor(time.Second)
	do(a.PressPTT())
	do(c.PressPTT())
	do(b.PressPTT()) // A goes back into the queue
	remotely(c, a, false)
	do(c.ReleasePTT())
	do(c.PressPTT())
	do(a.PressPTT())
	do(a.ReleasePTT())
	for priority, u := range []*lab.User{b, c} {
		do(a.Video(func(v *ue.VideoClient) error { return v.Watch(u.Config.IDs.MCVideo, uint8(priority)) }))
	}
	remotely(a, b, false)
	remotely(a, b, true)
	do(c.ReleasePTT())
	do(a.PressPTT())
	do(a.ReleasePTT())
	return run{cfg: l.Config, creds: l.Credentials, frames: l.Frames}
}

func TestTransmissionControlOutsideTheProcedures(t *testing.T) {
	r := contestedVideo(t)
	for _, rule := range []Rule{
		TransmissionRelease.With(ACK), RemoteRequest, RemoteCancelRequest, TransmissionRevoked,
		CancelRequestNotify, RemoteResponse, RemoteCancelResponse, ReceptionOverridden,
	} {
		r.meets(t, rule)
	}
	for _, test := range []struct {
		name        string
		sent, judge Rule
		change      func(*floor.Packet)
		findings    int
	}{
		{"Arbitration Release", ArbitrationTaken, ArbitrationRelease, func(p *floor.Packet) { p.Subtype = 3 }, 0},
		{"an Arbitration Taken without fields", ArbitrationTaken, ArbitrationTaken, func(p *floor.Packet) { p.Fields = nil }, 5},
		{"the transmitter in field 4", TransmissionEndRequest.With(Uplink), TransmissionEndRequest.With(Uplink), func(p *floor.Packet) { p.Fields[0].ID = 4 }, 0},
		{"a Message Name of 4 octets", TransmissionAck.With(Uplink), TransmissionAck.With(Uplink), func(p *floor.Packet) {
			name := &p.Fields[slices.IndexFunc(p.Fields, func(f floor.Field) bool { return f.ID == 16 })]
			name.Value = name.Value[:4]
		}, 0},
	} {
		i := r.meets(t, test.sent)
		packet, err := floor.DecodePacket(r.frames[i].Data)
		noError(t, err)
		test.change(&packet)
		data, err := packet.Encode()
		noError(t, err)
		if got := r.checker().Check(r.with(i, data), i, test.judge); len(got) != test.findings {
			t.Errorf("%s: got %v, want %d findings", test.name, got, test.findings)
		}
	}
}
