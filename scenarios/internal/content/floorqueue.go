package content

import (
	"encoding/binary"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
)

// The conditions of a multi-talker call (Table 5.5.6.1-1).
const (
	MultiTalker Condition = "Multi-Talker"
	// AmongTalkers says that the user under test is one of the talkers, as Table
	// 5.5.6.7-1 has it. Without it, User B talks alone.
	AmongTalkers Condition = "Multi-Talker with User A"
)

// Tables 5.3A.12.3-1 to 5.3A.14.3-1 and 5.3A.16.3-1.
var (
	FloorTaken                = floorRule("Floor Taken", floorTaken)
	FloorDeny                 = floorRule("Floor Deny", floorDeny)
	FloorRevoke               = floorRule("Floor Revoke", floorRevoke)
	FloorQueuePositionRequest = floorRule("Floor Queue Position Request", floorQueuePositionRequest).With(Uplink)
	FloorQueuePositionInfo    = floorRule("Floor Queue Position Info", floorQueuePositionInfo)
	FloorReleaseMultiTalker   = floorRule("Floor Release Multi Talker", floorReleaseMultiTalker).With(MultiTalker)
)

// isUserB accepts the ID of the first other member of Group A.
var isUserB = satisfies("the ID of User B", func(s *scene, got string) bool {
	c := s.checker
	others := slices.DeleteFunc(slices.Clone(c.group().Members), func(name string) bool { return name == c.user.Name })
	return len(others) > 0 && slices.ContainsFunc(c.cfg.Users, func(u config.User) bool { return u.Name == others[0] && s.id(u.IDs) == got })
})

func rejectCause(cause, phrase string) row {
	return at("Reject Cause", is(cause), at("Reject Phrase", is(phrase)))
}

var floorDeny = &table{number: "5.5.6.4-1", service: MCPTT, rows: []row{
	acknowledgeable("0011"),
	rejectCause("1", "Another MCPTT client has permission"),
	each(absent, "User ID", "Track Info"),
	indicatorOfSS,
}}

// talkerList is a list with an item for each talker.
func talkerList(name, item string, userA, userB expectation) row {
	return together(
		at(name, is("1"), at(item, userB)),
		at(name, is("2"), at(item+"[1]", userA), at(item+"[2]", userB)).when(AmongTalkers),
	)
}

var floorTaken = &table{number: "5.5.6.7-1", service: MCPTT, rows: []row{
	acknowledgeable("0010"),
	at("Granted Party's Identity", isUserB),
	at("Permission to Request the Floor", is("1")),
	at("Message Sequence Number", satisfies("the number after that of the last Floor Taken, or of the last Floor Idle or Taken", followsLastTaken)),
	indicatorOfSS,
	at("SSRC", number),
	at("Location", present, at("Location Type", is("0")), at("Location Value", absent)),
	each(absent, "User ID", "Track Info", "Functional Alias",
		"List of Granted Users", "List of SSRCs", "List of Functional Aliases", "List of Locations"),
	together(
		each(absent, "Granted Party's Identity", "SSRC", "Location"),
		talkerList("List of Granted Users", "User ID", is("{ID_User_A}"), isUserB),
		talkerList("List of SSRCs", "SSRC", satisfies("the SSRC of Floor Granted", func(s *scene, got string) bool {
			return got == s.message.lastFloorMessage("Floor Granted").get("SSRC")
		}), number),
		talkerList("List of Locations", "Location Type", is("0"), is("0")),
	).when(MultiTalker),
}}

func followsLastTaken(s *scene, got string) bool {
	follows := func(names ...string) bool {
		n, known := s.message.lastFloorMessage(names...).find("").number("Message Sequence Number")
		return !known || got == decimal(uint16(n)+1)
	}
	return number.accepts(s, got) && (follows("Floor Taken") || follows("Floor Idle", "Floor Taken"))
}

var floorRevoke = &table{number: "5.5.6.8-1", service: MCPTT, rows: []row{
	rtcpHeader("00110"),
	rejectCause("4", "Media Burst pre-empted"),
	at("Track Info", absent),
	indicatorOfSS,
}}

var floorQueuePositionRequest = &table{number: "5.5.6.9-1", service: MCPTT, rows: []row{
	rtcpHeader("01000"),
	each(absent, "User ID", "Track Info"),
}}

var floorQueuePositionInfo = &table{number: "5.5.6.10-1", service: MCPTT, rows: []row{
	acknowledgeable("1001"),
	each(absent, "User ID", "SSRC", "Queued User ID", "Track Info"),
	group("Queue Info", at("Queue Position Info", is("1")), at("Queue Priority Level", is("0"))),
	indicatorOfSS,
}}

var floorReleaseMultiTalker = &table{number: "5.5.6.11A-1", service: MCPTT, rows: []row{
	rtcpHeader("01111"),
	at("User ID", isUserB),
	indicatorOfSS,
}}

func readRejectCause(e *element, v []byte) {
	if len(v) < 2 {
		e.fault = "no cause"
		return
	}
	readUint16(e, v)
	e.addNonEmpty("Reject Phrase", string(v[2:]))
}

func readQueueInfo(e *element, v []byte) {
	e.add("Queue Position Info", decimal(v[0]))
	e.add("Queue Priority Level", decimal(v[1]))
}

// readCounted reads a list: a count, which is its value, spare octets, and items.
// item returns the first one in its input, and how long that is.
func readCounted(name string, spare int, item func([]byte) (string, int)) func(*element, []byte) {
	return func(e *element, v []byte) {
		if len(v) <= spare {
			e.fault = "no count"
			return
		}
		e.value = decimal(v[0])
		for v = v[1+spare:]; len(v) > 0; {
			value, n := item(v)
			if n > len(v) {
				e.fault = "a list that is cut short"
				return
			}
			e.add(name, value)
			v = v[n:]
		}
	}
}

func listedURI(v []byte) (string, int) {
	n := 1 + int(v[0])
	return string(v[1:min(n, len(v))]), n
}

func listedSSRC(v []byte) (string, int) {
	if len(v) < 4 {
		return "", 4
	}
	return decimal(binary.BigEndian.Uint32(v)), 4
}

// listedLocation reads a location that is "not provided", the only one in the tables.
func listedLocation(v []byte) (string, int) { return decimal(v[0]), 1 }
