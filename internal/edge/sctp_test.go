package edge

import (
	"testing"

	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

func TestStreams(t *testing.T) {
	transport := &s1ap.DownlinkNASTransport{UEIDs: s1ap.UEIDs{MMEID: 7, ENBID: 3}, NAS: []byte{7}}
	release := &s1ap.UEContextReleaseCommand{MMEID: 7, Cause: s1ap.CauseUnspecified}
	for _, c := range []struct {
		message       s1ap.Message
		streams, want uint16
	}{
		{&s1ap.ResetAcknowledge{}, 10, 0},
		{&s1ap.ErrorIndication{Cause: new(s1ap.CauseUnspecified)}, 10, 0},
		{&s1ap.ErrorIndication{MMEID: new(s1ap.MMEUEID(7))}, 10, 8},
		{transport, 10, 8},
		{release, 10, 8},
		{transport, 2, 1},
		{transport, 1, 0},
	} {
		pdu, err := s1ap.Encode(c.message)
		if got := streamOf(pdu, "MMEID", c.streams); err != nil || got != c.want {
			t.Errorf("%s with %d streams: stream %d, want %d; %v", s1ap.Name(c.message), c.streams, got, c.want, err)
		}
	}
}
