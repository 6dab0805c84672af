package transmission

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

func octets(text string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return b
}

var (
	ssrc   = new(uint32(0xaabbccdd))
	normal = new(floor.NormalCall)
)

// The bytes are the header, the sender's SSRC, the name and then a field at a time.
var messages = map[string]Message{
	"80cc0005 00000000 4d435630 00020700 0d028000 15026661":         {Type: Request, Priority: new(uint8(7)), Indicator: normal, FunctionalAlias: "fa"},
	"92cc0003 00000000 4d435630 0d028000":                           {Type: Release, AckRequired: true, Indicator: normal},
	"83cc0002 00000009 4d435630":                                    {Type: QueuePositionRequest, Sender: 9},
	"84cc0006 00000000 4d435630 06014100 0e06aabbccdd0000 13020200": {Type: ReceiveRequest, UserID: "A", SSRC: ssrc, ReceptionPriority: new(uint8(2))},
	"87cc0004 00000000 4d435630 06014200 06014100":                  {Type: RemoteRequest, RemoteID: "B", UserID: "A"},
	"88cc0003 00000000 4d435630 06014100":                           {Type: RemoteCancelRequest, UserID: "A"},
	"90cc0006 00000000 4d435631 01020080 0e06aabbccdd0000 0d028000": {Type: Granted, AckRequired: true, Duration: new(uint16(128)), SSRC: ssrc, Indicator: normal},
	"80cc0009 00000000 4d435631 0e06aabbccdd0000 07020001 0e06000000050000 09014300 03020100": {
		Type: Granted, SSRC: ssrc, QueueSize: new(uint16(1)), Queue: []floor.QueuedUser{{SSRC: 5, UserID: "C", Info: floor.QueueInfo{Position: 1}}},
	},
	"81cc0004 00000000 4d435631 020400ff6e6f0000":                            {Type: Rejected, Reject: &floor.Reject{Cause: OtherReason, Phrase: "no"}},
	"82cc0005 00000000 4d435631 04014100 05020001 0802ffff":                  {Type: ArbitrationTaken, GrantedParty: "A", Permission: new(true), Sequence: new(uint16(65535))},
	"83cc0003 00000000 4d435631 04014100":                                    {Type: ArbitrationRelease, GrantedParty: "A"},
	"84cc0003 00000000 4d435631 02020007":                                    {Type: Revoked, Reject: &floor.Reject{Cause: RevokeQueued}},
	"85cc0003 00000000 4d435631 03020203":                                    {Type: QueuePositionInfo, QueueInfo: &floor.QueueInfo{Position: 2, Priority: 3}},
	"86cc0007 00000000 4d435631 06014200 0e06aabbccdd0000 05020000 16020001": {Type: Notification, UserID: "B", SSRC: ssrc, Permission: new(false), ReceptionMode: new(Manual)},
	"87cc0005 00000000 4d435631 0f020100 0e06aabbccdd0000":                   {Type: ReceiveResponse, Result: new(GrantedInFirst), SSRC: ssrc},
	"88cc0003 00000000 4d435631 06014200":                                    {Type: ReceptionNotification, UserID: "B"},
	"8acc0002 00000000 4d435631":                                             {Type: CancelNotify},
	"8bcc0002 00000000 4d435631":                                             {Type: RemoteResponse},
	"8ccc0002 00000000 4d435631":                                             {Type: RemoteCancelResponse},
	"8dcc0004 00000000 4d435631 11014300 12014200":                           {Type: OverrideNotification, OverridingID: "C", OverriddenID: "B"},
	"8ecc0003 00000000 4d435631 06014200":                                    {Type: EndNotify, UserID: "B"},
	"8fcc0003 00000000 4d435631 08020001":                                    {Type: Idle, Sequence: new(uint16(1))},
	"80cc0004 00000000 4d435632 06014100 02020008":                           {Type: EndRequest, UserID: "A", Reject: &floor.Reject{Cause: RevokeNoReceiver}},
	"91cc0003 00000000 4d435632 06014100":                                    {Type: EndResponse, AckRequired: true, UserID: "A"},
	"82cc0005 00000000 4d435632 0e06aabbccdd0000 0d028000":                   {Type: ReceptionEndRequest, SSRC: ssrc, Indicator: normal},
	"83cc0004 00000000 4d435632 0e06aabbccdd0000":                            {Type: ReceptionEndResponse, SSRC: ssrc},
	"84cc0006 00000000 4d435632 0a020000 10064d4356310000 0c020700":          {Type: Ack, Source: new(floor.FromParticipant), Acknowledged: new(ReceiveResponse)},
}

func decodes(t *testing.T, text string, want Message) {
	t.Helper()
	if got, err := Decode(octets(text)); err != nil || !cmp.Equal(*got, want) {
		t.Errorf("%s: got %+v, %v; want %+v", text, got, err, want)
	}
}

func TestMessagesBothWays(t *testing.T) {
	for text, m := range messages {
		if got, err := m.Encode(); err != nil || !cmp.Equal(got, octets(text)) {
			t.Errorf("%v: got %x, %v; want %s", m.Type, got, err, text)
		}
		decodes(t, text, m)
	}
}

func TestOtherReadings(t *testing.T) {
	for text, m := range map[string]Message{
		"87cc0003 00000000 4d435631 0f020001":                  {Type: ReceiveResponse, Result: new(GrantedAsNumber)},
		"86cc0003 00000000 4d435631 04014200":                  {Type: Notification, UserID: "B"},
		"87cc0003 00000000 4d435630 06014100":                  {Type: RemoteRequest, UserID: "A"},
		"84cc0005 00000000 4d435632 0c020700 10044d4356310000": {Type: Ack, Acknowledged: new(ReceiveResponse)},
		"8fcc0004 00000000 4d435631 1706aabbccdd0000":          {Type: Idle},
	} {
		decodes(t, text, m)
	}
}

func TestMalformed(t *testing.T) {
	for _, text := range []string{
		"", "80cc0002 00000000 4d435054", "80cc0002 00000000 4d435633",
		"80cc0003 00000000 4d435631 0e02aabb", "81cc0003 00000000 4d435631 0201ff00", "84cc0003 00000000 4d435632 10024d43",
	} {
		if m, err := Decode(octets(text)); err == nil {
			t.Errorf("%s gave %+v", text, m)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for text := range messages {
		f.Add(octets(text))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := Decode(b); err == nil {
			if again, err := m.Encode(); err == nil && !Is(again) {
				t.Errorf("%x encodes again as %x", b, again)
			}
		}
	})
}
