package content

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

func rtcpHeader(subtype string) row {
	return together(at("Subtype", is(subtype)), at("name", is("MCPT")))
}

// acknowledgeable is the header of a message from the SS whose subtype has the
// given low bits, and asks for a Floor Ack under the condition ACK.
func acknowledgeable(bits string) row {
	return together(rtcpHeader("0"+bits), at("Subtype", is("1"+bits)).when(ACK))
}

var (
	indicatorOfUE = together(indicator("00000000000"), indicator("10000000000").when(queueing))
	indicatorOfSS = together(indicator("10000000000"), indicator("10010000000").when(MultiTalker))
)

// indicator is a Floor Indicator: five bits for the kind of call, and then rest.
// Most tables print an imminent peril call with the emergency bit as well. Those
// of Floor Request, Granted and Release do not, nor does TS 24.380.
func indicator(rest string) row {
	return together(
		at("Floor Indicator", is("10000"+rest)),
		at("Floor Indicator", is("01000"+rest)).when(BroadcastCall),
		at("Floor Indicator", is("00010"+rest)).when(EmergencyCall),
		at("Floor Indicator", is("00001"+rest)).when(ImminentPerilCall),
	)
}

var floorRequest = &table{number: "5.5.6.2-1", service: MCPTT, rows: []row{
	rtcpHeader("00000"),
	at("Floor Priority", ifPresent(between(0, 255))),
	each(absent, "User ID", "Track Info", "Functional Alias"),
	indicatorOfUE,
	at("Location", ifPresent(present), at("Location Type", between(0, 6))),
}}

var floorGranted = &table{number: "5.5.6.3-1", service: MCPTT, rows: []row{
	acknowledgeable("0001"),
	at("Duration", is("{floor duration}")),
	at("SSRC[1]", number),
	each(absent, "Floor Priority", "User ID", "Queue Size", "SSRC[2]", "Queued User ID", "Queue Info", "Track Info"),
	indicatorOfSS,
}}

var floorRelease = &table{number: "5.5.6.5-1", service: MCPTT, rows: []row{
	rtcpHeader("00100"),
	at("Subtype", is("00100", "10100")),
	each(absent, "User ID", "Track Info"),
	indicatorOfUE,
}}

var floorIdle = &table{number: "5.5.6.6-1", service: MCPTT, rows: []row{
	acknowledgeable("0101"),
	at("Message Sequence Number", number),
	// The table counts Floor Idle messages alone. TS 24.380 clause 8.2.3.10 has
	// one count for Floor Idle and Floor Taken.
	at("Message Sequence Number", is("{after last Floor Idle}", "{after last sequence number}")).when(exists("Floor Idle:")),
	at("Track Info", absent),
	indicatorOfSS,
}}

var floorAck = &table{number: "5.5.6.11-1", service: MCPTT, rows: []row{
	rtcpHeader("01010"),
	at("Source", is("0")),
	at("Source", is("2")).when(Downlink),
	at("Message Type", is("0000{request:Subtype/low bits}")),
	at("Track Info", absent),
	at("Location", ifPresent(present), at("Location Type", is("0")), at("Location Value", absent)),
	at("Location", absent).when(Downlink),
}}

// floorMessages names the messages by the low bits of their subtype.
var floorMessages = map[uint8]string{
	0: "Floor Request", 1: "Floor Granted", 2: "Floor Taken", 3: "Floor Deny", 4: "Floor Release",
	5: "Floor Idle", 6: "Floor Revoke", 8: "Floor Queue Position Request", 9: "Floor Queue Position Info",
	10: "Floor Ack", 15: "Floor Release Multi Talker",
}

type floorField struct {
	name string
	// length is 0 for a field of any length.
	length int
	read   func(e *element, value []byte)
}

// floorFields has the fields of TS 24.380 Table 8.2.3.1-2 that rows name.
var floorFields = map[floor.FieldID]floorField{
	0:  {"Floor Priority", 2, func(e *element, v []byte) { e.value = decimal(v[0]) }},
	1:  {"Duration", 2, readUint16},
	2:  {"Reject Cause", 0, readRejectCause},
	3:  {"Queue Info", 2, readQueueInfo},
	4:  {"Granted Party's Identity", 0, readText},
	5:  {"Permission to Request the Floor", 2, readUint16},
	6:  {"User ID", 0, readText},
	7:  {"Queue Size", 2, readUint16},
	8:  {"Message Sequence Number", 2, readUint16},
	9:  {"Queued User ID", 0, readText},
	10: {"Source", 2, readUint16},
	11: {"Track Info", 0, readOctets},
	12: {"Message Type", 2, func(e *element, v []byte) { e.value = fmt.Sprintf("%08b", v[0]) }},
	13: {"Floor Indicator", 2, func(e *element, v []byte) { e.value = fmt.Sprintf("%08b%08b", v[0], v[1]) }},
	14: {"SSRC", 6, func(e *element, v []byte) { e.value = decimal(binary.BigEndian.Uint32(v)) }},
	15: {"List of Granted Users", 0, readCounted("User ID", 0, listedURI)},
	16: {"List of SSRCs", 0, readCounted("SSRC", 2, listedSSRC)},
	17: {"Functional Alias", 0, readText},
	18: {"List of Functional Aliases", 0, readCounted("Functional Alias", 0, listedURI)},
	19: {"Location", 0, readLocation},
	20: {"List of Locations", 0, readCounted("Location Type", 0, listedLocation)},
}

func readUint16(e *element, v []byte) { e.value = decimal(binary.BigEndian.Uint16(v)) }
func readOctets(e *element, v []byte) { e.value = fmt.Sprintf("%X", v) }
func readText(e *element, v []byte)   { e.value = string(v) }

func readLocation(e *element, v []byte) {
	if len(v) > 0 {
		e.add("Location Type", decimal(v[0]))
		e.addNonEmpty("Location Value", fmt.Sprintf("%X", v[1:]))
	}
}

// readFloor reads the RTCP APP packet in m's frame. Other RTCP has no method.
func readFloor(m *message) {
	packet, err := floor.DecodePacket(m.frame.Data)
	if err != nil {
		m.root.fail(err)
		if data := m.frame.Data; len(data) > 0 && !errors.Is(err, floor.ErrNoAPP) {
			m.method = floorMessages[data[0]&0xf]
		}
		return
	}
	messages, fields := floorMessages, floorFields
	if packet.Name == "MCPC" {
		messages, fields = callControlMessages, callControlFields
	} else if named := transmissionMessages[packet.Name]; named != nil {
		messages, fields = named, transmissionFields
	}
	m.method = messages[packet.Subtype&0xf]
	m.wantsAck = packet.Subtype&0x10 != 0
	m.root.add("Subtype", fmt.Sprintf("%05b", packet.Subtype)).add("low bits", fmt.Sprintf("%04b", packet.Subtype&0xf))
	m.root.add("name", packet.Name)
	for _, f := range packet.Fields {
		field, named := fields[f.ID]
		if f.ID == 4 && namesTransmitter[m.method] {
			field = fields[6]
		}
		if !named {
			continue
		}
		if e := m.root.add(field.name, ""); field.length != 0 && len(f.Value) != field.length {
			e.fault = fmt.Sprintf("%d octets instead of %d", len(f.Value), field.length)
		} else {
			field.read(e, f.Value)
		}
	}
}
