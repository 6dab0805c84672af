package sidelink

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
)

// row is one element of a table. A size of 0 is a value after two octets of
// length. One octet is wanted in binary, a longer number in decimal, and a word
// in braces stands for what [exchange.value] says.
type row struct {
	element string
	size    int
	want    string
}

// table is a message of TS 36.579-1 clause 5.5.5 and its twin of clause 5.5.14.
// Its rows are read from the octets, without the codec, and nothing may follow them.
type table struct {
	ptt, video string // the clauses
	identity   [2]byte
	rows       []row
}

func message(ptt, video string, pttIdentity, videoIdentity byte, rows ...row) table {
	return table{ptt, video, [2]byte{pttIdentity, videoIdentity}, rows}
}

// In the rows, {first} is the user who has begun the exchange and {second} the other.
var (
	newCall     = row{"Call identifier", 2, "{new}"}
	sameCall    = row{"Call identifier", 2, "{same}"}
	groupID     = row{"group ID", 0, "{group}"}
	originator  = row{"Originating user ID", 0, "{first}"}
	sender      = row{"Sending user ID", 0, "{sender}"}
	changeTime  = row{"Last call type change time", 5, "{now}"}
	changer     = row{"Last user to change call type", 0, "{first}"}
	callerID    = row{"user ID of the caller", 0, "{first}"}
	calleeID    = row{"user ID of the callee", 0, "{second}"}
	description = row{"SDP", 0, "{sdp}"}
	requester   = row{"remote push requester", 0, "{first}"}
	pusher      = row{"remote push call originator", 0, "{second}"}
	videoIEI    = row{"Video Information", 1, "01111001"}

	probe        = message("5.5.5.1", "5.5.14.1", 0x01, 0b10000001, groupID)
	groupAccept  = message("5.5.5.3", "5.5.14.3", 0x03, 0b10000011, sameCall, callType("00000001"), groupID, sender)
	emergencyEnd = message("5.5.5.4", "5.5.14.4", 0x04, 0b10000100, sameCall, changeTime, changer, groupID, originator)
	perilEnd     = message("5.5.5.5", "5.5.14.5", 0x05, 0b10000101, sameCall, changeTime, changer, groupID, originator)
	broadcast    = message("5.5.5.6", "5.5.14.6", 0x06, 0b10000110, newCall, callType("00000010"), originator, groupID, description)
	// These two follow clause 5.5.14 in both services, as docs/off-network.md says.
	broadcastEnd = message("5.5.5.7", "5.5.14.7", 0x07, 0b10000111, sameCall, groupID, originator)
	reject       = message("5.5.5.11", "5.5.14.11", 0x0b, 0b10001011, sameCall, row{"Reason", 1, "00000000"}, callerID, calleeID)

	ringing        = message("5.5.5.9", "5.5.14.9", 0x09, 0b10001001, sameCall, callerID, calleeID)
	privateAccept  = message("5.5.5.10", "5.5.14.10", 0x0a, 0b10001010, sameCall, callerID, calleeID, description)
	privateRelease = message("5.5.5.12", "5.5.14.12", 0x0c, 0b10001100, sameCall, callerID, calleeID)
	releaseAck     = message("5.5.5.13", "5.5.14.13", 0x0d, 0b10001101, sameCall, callerID, calleeID)
	acceptAck      = message("5.5.5.14", "5.5.14.14", 0x0e, 0b10001110, sameCall, callerID, calleeID)
	cancel         = message("5.5.5.15", "", 0x0f, 0, sameCall, callerID, calleeID)
	cancelAck      = message("5.5.5.16", "", 0x10, 0, sameCall, callerID, calleeID)

	alert          = message("5.5.5.17", "5.5.14.15", 0x11, 0b10001111, groupID, originator, row{"Organization name", 0, "{owner}"})
	alertAck       = message("5.5.5.18", "5.5.14.16", 0x12, 0b10010000, groupID, originator, sender)
	alertCancel    = message("5.5.5.19", "5.5.14.17", 0x13, 0b10010001, groupID, originator, sender)
	alertCancelAck = message("5.5.5.20", "5.5.14.18", 0x14, 0b10010010, groupID, originator, sender)

	privatePush = message("", "5.5.14.19", 0, 0b10010011, newCall, requester, pusher, row{"remote push call recipient", 0, "{first}"},
		videoIEI, row{"Source ID type", 1, "00000000"}, row{"Source ID", 0, "{second}"})
	groupPush = message("", "5.5.14.20", 0, 0b10010100, newCall, requester, pusher, row{"remote push call recipient", 0, "{group}"},
		videoIEI, row{"Source ID type", 1, "00000001"}, row{"Source ID", 0, "{group}"})
	pushTrying = message("", "5.5.14.21", 0, 0b10010101, sameCall)

	readNotification = message("5.5.3.8.11", "", 0x08, 0, row{"SDS disposition notification type", 1, "00000011"},
		row{"Date and time", 5, "{now}"}, row{"Conversation and Message ID", 32, "{same}"}, sender)
	oneToOneText = message("5.5.3.8.9", "", 0x07, 0, row{"Date and time", 5, "{now}"}, row{"Number of payloads", 1, "00000001"},
		row{"Conversation and Message ID", 32, "{new}"}, sender, row{"SDS disposition request type", 1, "10000010"},
		row{"Security parameters", 1, "01111010"}, row{"its header", 32, "{any}"}, row{"its payload", 0, "{any}"}, row{"its key", 0, "{any}"},
		row{"Recipient IEI", 1, "01111100"}, row{"Recipient user ID", 0, "{second}"})
)

func callType(bits string) row { return row{"Call type", 1, bits} }

func announcement(id row, bits string) table {
	return message("5.5.5.2", "5.5.14.2", 0x02, 0b10000010, id, callType(bits), row{"Refresh interval", 2, "10000"},
		row{"Call start time", 5, "{start}"}, changeTime, groupID, description, originator, changer, row{"Confirm mode indication", 1, "10000000"})
}

func setup(id row, mode, bits string) table {
	return message("5.5.5.8", "5.5.14.8", 0x08, 0b10001000, id, row{"Commencement mode", 1, mode}, callType(bits), callerID, calleeID, description)
}

func pushNotified(iei, recipient string) table {
	return message("", "5.5.14.22", 0, 0b10010110, sameCall, row{"Result", 1, "00000000"}, row{"notifier", 0, "{second}"},
		row{"notification recipient", 0, "{first}"}, row{"recipient IEI", 1, iei}, row{"call recipient", 0, recipient})
}

// exchange is two users on the sidelink.
type exchange struct {
	*judge.Run
	t             *testing.T
	first, second *lab.User

	checked        int // frames
	call, callTime string
	clauses        map[string]bool
}

func newExchange(t *testing.T, service mcservice.Service) *exchange {
	cfg := config.Default()
	for i := range cfg.Users {
		cfg.Users[i].Services = []string{service.String()}
	}
	l := sure(lab.New(cfg, sure(credentials.New(cfg)), lab.Options{NoCore: true, NoENB: true}))
	t.Cleanup(l.Close)
	x := &exchange{Run: judge.NewRun(t.Context(), l, service), t: t, first: l.User("A"), second: l.User("B"), clauses: map[string]bool{}}
	x.first.SwitchOn()
	x.second.SwitchOn()
	x.RunFor(15 * time.Second)
	return x
}

func sure[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (x *exchange) id(u *lab.User) string { return u.Config.IDs.Of(x.Service) }

// sends lets a second pass after an action, in which each of the messages must be sent as its table says.
func (x *exchange) sends(action error, tables ...table) {
	x.t.Helper()
	if action != nil {
		x.t.Fatal(action)
	}
	x.RunFor(time.Second)
	for _, m := range tables {
		clause, head := m.ptt, []byte{m.identity[0]}
		switch x.Service {
		case mcservice.MCVideo:
			clause, head = m.video, []byte{0x16, m.identity[1]}
		case mcservice.MCData:
			head = []byte{0x15, m.identity[0]}
		}
		i := slices.IndexFunc(x.Frames()[x.checked:], func(f trace.Frame) bool { return bytes.HasPrefix(datagram(f).Data, head) })
		if x.clauses[clause] = true; i < 0 {
			x.t.Fatalf("the message of clause %s is not sent", clause)
		}
		e := &exam{run: x.Run, cfg: x.Lab.Config, frame: x.Frames()[x.checked+i], table: clause}
		e.sender, e.fromUE = e.userOf(e.frame.From), e.frame.From == x.UEName()
		x.read(e, m.rows, datagram(e.frame).Data[len(head):])
		for _, finding := range e.findings {
			x.t.Errorf("clause %s: %v", clause, finding)
		}
	}
	x.checked = len(x.Frames())
}

func (x *exchange) read(e *exam, rows []row, rest []byte) {
	for _, r := range rows {
		size := r.size
		if size == 0 && len(rest) >= 2 {
			size, rest = int(rest[0])<<8|int(rest[1]), rest[2:]
		}
		if size == 0 || size > len(rest) {
			e.present(r.element, false)
			return
		}
		got := string(rest[:size])
		if r.size == 1 {
			got = fmt.Sprintf("%08b", rest[0])
		} else if r.size > 1 {
			got = new(big.Int).SetBytes(rest[:size]).String()
		}
		equal(e, r.element, got, x.value(e, r.want, got))
		rest = rest[size:]
	}
	e.absent("any other element", len(rest) > 0)
}

// value returns what a row wants.
func (x *exchange) value(e *exam, want, got string) string {
	now := fmt.Sprint(e.frame.Time.Unix())
	switch want {
	case "{any}":
		return got
	case "{new}":
		e.expect("identifier", got != x.call, "a new one", got)
		x.call, x.callTime = got, now
		return got
	case "{sdp}":
		address := datagram(e.frame).Source.Addr()
		if datagram(e.frame).Destination.Addr().IsMulticast() {
			address = e.group().Address
		}
		e.description([]byte(got), address)
		return got
	}
	return cmp.Or(map[string]string{
		"{same}": x.call, "{now}": now, "{start}": x.callTime, "{first}": x.id(x.first), "{second}": x.id(x.second),
		"{sender}": e.senderID(), "{group}": e.group().IDs.Of(x.Service), "{owner}": e.group().Owner,
	}[want], want)
}

// A clause has a table for the UE and one for the SS, so each user begins every exchange once.
func TestEveryCallControlMessageMeetsItsTable(t *testing.T) {
	for service, clauses := range map[mcservice.Service]int{mcservice.MCPTT: 20, mcservice.MCVideo: 22} {
		t.Run(service.String(), func(t *testing.T) {
			x := newExchange(t, service)
			for range 2 {
				x.everyCall()
				x.first, x.second = x.second, x.first
			}
			if len(x.clauses) != clauses {
				t.Errorf("%d of %d clauses are checked", len(x.clauses), clauses)
			}
		})
	}
}

func (x *exchange) everyCall() {
	a, b := sure(sure(x.first.OffNetwork()).Calls(x.Service)), sure(sure(x.second.OffNetwork()).Calls(x.Service))
	group, peer := x.Lab.Config.Groups[0].IDs.Of(x.Service), x.id(x.second)
	const automatic, manual, private = "00000000", "00000001", "00000101"

	x.sends(a.Start(group, monp.BasicGroupCall, monp.Automatic), probe, announcement(newCall, "00000001"), groupAccept)
	x.sends(a.ChangeType(monp.EmergencyGroupCall), announcement(sameCall, "00000011"))
	x.sends(a.ChangeType(monp.BasicGroupCall), emergencyEnd)
	x.sends(a.ChangeType(monp.ImminentPerilGroupCall), announcement(sameCall, "00000100"))
	x.sends(a.ChangeType(monp.BasicGroupCall), perilEnd)
	x.sends(errors.Join(a.HangUp(), b.HangUp()))

	x.sends(a.Start(group, monp.BroadcastGroupCall, monp.Automatic), broadcast)
	x.sends(a.HangUp(), broadcastEnd)

	x.sends(a.Start(peer, monp.PrivateCall, monp.Automatic), setup(newCall, automatic, private), privateAccept, acceptAck)
	if x.Service == mcservice.MCPTT {
		x.sends(a.ChangeType(monp.EmergencyPrivateCall), setup(sameCall, automatic, "00000110"), privateAccept)
		x.sends(a.ChangeType(monp.PrivateCall), cancel, cancelAck)
	}
	x.sends(a.HangUp(), privateRelease, releaseAck)
	x.sends(a.Start(peer, monp.PrivateCall, monp.Manual), setup(newCall, manual, private), ringing)
	x.sends(b.HangUp(), reject)

	x.sends(a.Alert(group), alert, alertAck)
	x.sends(a.CancelAlert(), alertCancel, alertCancelAck)

	if x.Service == mcservice.MCVideo {
		x.sends(a.RequestPush(peer, x.id(x.first)), privatePush, pushTrying, pushNotified("01111010", "{first}"))
		x.sends(b.HangUp())
		x.sends(a.RequestPush(peer, group), groupPush, pushTrying, pushNotified("01111011", "{group}"))
		x.sends(errors.Join(a.HangUp(), b.HangUp()))
	}
}

// The procedures send short data only to a group.
func TestOneToOneShortDataMeetsItsTables(t *testing.T) {
	x := newExchange(t, mcservice.MCData)
	for range 2 {
		x.sends(sure(x.first.OffNetwork()).SendText(x.id(x.second), "abcdEFGH", mcdata.WantRead), oneToOneText)
		sure(x.second.OffNetwork()).MarkRead()
		x.sends(nil, readNotification)
		x.first, x.second = x.second, x.first
	}
}
