package content

import (
	"fmt"
	"maps"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// Tables 5.3B.1.3-1 to 5.3B.11.3-1. Those without a direction here take
// [Uplink] or [Downlink].
var (
	TransmissionRequest      = floorRule("Transmission Request", transmissionRequest).With(Uplink)
	QueuePositionRequest     = floorRule("Queue Position Request", queuePositionRequest).With(Uplink)
	ReceiveMediaRequest      = floorRule("Receive Media Request", receiveMediaRequest).With(Uplink)
	TransmissionGranted      = floorRule("Transmission Granted", transmissionGranted)
	TransmissionRejected     = floorRule("Transmission Rejected", transmissionRejected)
	QueuePositionInfo        = floorRule("Queue Position Info", queuePositionInfo)
	TransmissionNotification = floorRule(mediaNotification, transmissionNotification)
	ReceiveMediaResponse     = floorRule("Receive Media Response", receiveMediaResponse)
	ReceptionNotification    = floorRule("Media Reception Notification", receptionNotification)
	TransmissionEndNotify    = floorRule("Transmission End Notify", transmissionEndNotify)
	TransmissionIdle         = floorRule("Transmission Idle", transmissionIdle)
	TransmissionEndRequest   = floorRule("Transmission End Request", transmissionEndRequest)
	TransmissionEndResponse  = floorRule("Transmission End Response", transmissionEndResponse)
	ReceptionEndRequest      = floorRule("Media Reception End Request", receptionEndRequest)
	ReceptionEndResponse     = floorRule("Media Reception End Response", receptionEndResponse)
	TransmissionAck          = floorRule(transmissionAckName, transmissionAck)
)

const (
	mediaNotification   = "Media Transmission Notification"
	transmissionAckName = "Transmission Control Ack"
)

// transmissionTable starts a table of clause 5.5.11 with its RTCP header. bits
// are the low four of the subtype.
func transmissionTable(number, name, bits string, rows ...row) *table {
	header := together(at("Subtype", is("0"+bits)), at("Subtype", is("1"+bits)).when(ACK), at("name", is(name)))
	return &table{number: number, service: MCVideo, rows: append([]row{header}, rows...)}
}

var transmissionIndicator = together(
	at("Transmission Indicator", is("1000000000000000")),
	at("Transmission Indicator", is("0100000000000000")).when(BroadcastCall),
	at("Transmission Indicator", is("0001000000000000")).when(EmergencyCall),
	at("Transmission Indicator", is("0000100000000000")).when(ImminentPerilCall),
)

// ssrcOf is the SSRC of transmitter that the latest message of a name had.
func ssrcOf(name string) row {
	return at("SSRC", ofEarlier("the SSRC in the "+name,
		func(m *message) bool { return m.method == name },
		func(got string, earlier *message) bool { return got == earlier.get("SSRC") }))
}

var (
	ownUserID = at("User ID", is("{ID_User_A}"))

	transmissionRequest = transmissionTable("5.5.11.1.1-1", "MCV0", "0000",
		at("Transmission Priority", ifPresent(between(0, 255))),
		each(absent, "User ID", "Functional Alias"),
		transmissionIndicator,
	)
	queuePositionRequest = transmissionTable("5.5.11.1.3-1", "MCV0", "0011", each(absent, "User ID", "Track Info"))
	receiveMediaRequest  = transmissionTable("5.5.11.1.4-1", "MCV0", "0100",
		ownUserID, ssrcOf(mediaNotification), transmissionIndicator,
		at("Reception Priority", ifPresent(between(0, 255))),
		each(absent, "Track Info", "Functional Alias"),
	)

	transmissionGranted = transmissionTable("5.5.11.2.1-1", "MCV1", "0000",
		at("Duration", satisfies("the configured duration in seconds", func(s *scene, got string) bool {
			return got == decimal(int(s.checker.cfg.MCVideo.Duration.Seconds()))
		})),
		at("SSRC[1]", number),
		each(absent, "Transmission Priority", "User ID", "Queue Size", "SSRC[2]", "Queued User ID", "Queue Info"),
		transmissionIndicator,
	)
	transmissionRejected = transmissionTable("5.5.11.2.2-1", "MCV1", "0001",
		rejectCause("255", "Other reason"), at("User ID", absent), transmissionIndicator,
	)
	queuePositionInfo = transmissionTable("5.5.11.2.6-1", "MCV1", "0101",
		each(absent, "User ID", "SSRC", "Queued User ID", "Track Info"),
		at("Queue Info", present, at("Queue Position Info", is("1")), at("Queue Priority Level", is("0"))),
		transmissionIndicator,
	)
	transmissionNotification = transmissionTable("5.5.11.2.7-1", "MCV1", "0110",
		at("User ID", isUserB),
		at("SSRC", number),
		at("Permission to Request the Transmission", is("1")),
		at("Permission to Request the Transmission", is("0")).when(BroadcastCall),
		transmissionIndicator,
		each(absent, "Track Info", "Functional Alias"),
		at("Reception Mode", is("1")),
		at("Reception Mode", is("0")).when(or(EmergencyCall, ImminentPerilCall, BroadcastCall)),
	)
	receiveMediaResponse = transmissionTable("5.5.11.2.8-1", "MCV1", "0111",
		at("Result", is("1")), at("Reject Cause", absent), ssrcOf("Receive Media Request"), transmissionIndicator,
	)
	receptionNotification = transmissionTable("5.5.11.2.9-1", "MCV1", "1000", at("User ID", isUserB), at("Functional Alias", absent))
	transmissionEndNotify = transmissionTable("5.5.11.2.15-1", "MCV1", "1110", at("User ID", isUserB), ssrcOf(mediaNotification))
	transmissionIdle      = transmissionTable("5.5.11.2.16-1", "MCV1", "1111", nextInSequence("Transmission Idle"), transmissionIndicator)

	transmissionEndRequest = transmissionTable("5.5.11.3.1-1", "MCV2", "0000",
		ownUserID, at("Reject Cause", absent), rejectCause("8", "No receiving participant").when(Downlink),
	)
	// The table prints this subtype with four digits.
	transmissionEndResponse = transmissionTable("5.5.11.3.2-1", "MCV2", "0001", ownUserID)
	receptionEndRequest     = transmissionTable("5.5.11.3.3-1", "MCV2", "0010", ssrcOf(mediaNotification), transmissionIndicator)
	receptionEndResponse    = transmissionTable("5.5.11.3.4-1", "MCV2", "0011", ssrcOf("Media Reception End Request"))
	transmissionAck         = transmissionTable("5.5.11.3.5-1", "MCV2", "0100",
		at("Source", is("0")),
		at("Source", is("2")).when(Downlink),
		at("Message Name", is("{request:name}")),
		at("Message Type", is("0000{request:Subtype/low bits}")),
	)
)

// namesTransmitter has the messages whose User ID is field 4 in Release 18, and field 6 before.
var namesTransmitter = map[string]bool{
	mediaNotification: true, "Transmission End Notify": true, "Transmission End Request": true, "Transmission End Response": true,
}

// transmissionMessages names the messages by APP name and the low bits of their subtype.
var transmissionMessages = map[string]map[uint8]string{
	"MCV0": {
		0: "Transmission Request", 2: "Transmission Release", 3: "Queue Position Request", 4: "Receive Media Request",
		7: "Remote Transmission Request", 8: "Remote Transmission Cancel Request",
	},
	"MCV1": {
		0: "Transmission Granted", 1: "Transmission Rejected", 2: "Transmission Arbitration Taken",
		3: "Transmission Arbitration Release", 4: "Transmission Revoked", 5: "Queue Position Info", 6: mediaNotification,
		7: "Receive Media Response", 8: "Media Reception Notification", 10: "Transmission Cancel Request Notify",
		11: "Remote Transmission Response", 12: "Remote Transmission Cancel Response",
		13: "Media Reception Override Notification", 14: "Transmission End Notify", 15: "Transmission Idle",
	},
	"MCV2": {
		0: "Transmission End Request", 1: "Transmission End Response", 2: "Media Reception End Request",
		3: "Media Reception End Response", 4: transmissionAckName,
	},
}

// transmissionFields has the fields of TS 24.581 Table 9.2.3.1-1. Up to 14 they
// are those of floor control, some under another name.
var transmissionFields = func() map[floor.FieldID]floorField {
	fields := maps.Clone(floorFields)
	maps.Copy(fields, map[floor.FieldID]floorField{
		0:  {"Transmission Priority", 2, floorFields[0].read},
		5:  {"Permission to Request the Transmission", 2, readUint16},
		13: {"Transmission Indicator", 2, floorFields[13].read},
		// Implementations differ on which of its two octets holds the value.
		15: {"Result", 2, func(e *element, v []byte) { e.value = decimal(v[0] | v[1]) }},
		// Its two spare octets may be missing.
		16: {"Message Name", 0, func(e *element, v []byte) { e.value = fmt.Sprintf("%.4s", v) }},
		17: {"Overriding ID", 0, readText},
		18: {"Overridden ID", 0, readText},
		19: {"Reception Priority", 2, floorFields[0].read},
		20: {"Group Identity", 0, readText},
		21: {"Functional Alias", 0, readText},
		22: {"Reception Mode", 2, readUint16},
	})
	return fields
}()
