package content

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
)

// The SIP messages around an MBMS bearer. Clause 5.5 has tables only for their
// envelope and their keys, so the bodies follow TS 24.379 clause 14 and annex F.2.
var (
	BearerAnnounced   = sipFromSS("MESSAGE", bearerAnnounced, hasUsage("announcement"))
	BearerAnnouncedOK = sipOK(BearerAnnounced)
	MuSiKDownload     = sipFromSS("MESSAGE", musikDownload, hasUsage("anyExt"))
	MuSiKDownloadOK   = sipOK(MuSiKDownload)
	ListensToBearer   = sipFromUE("MESSAGE", listeningStatus(at("general-purpose", is("true")), at("session-id", absent)), nil)
	ListensToCall     = sipFromUE("MESSAGE", listeningStatus(at("session-id", invitedSession)), nil)
)

// The messages of clauses 5.5.6.15 to 5.5.6.18, for [Checker.CheckBroadcast].
var (
	MapGroupToBearer   = Rule{name: "Map Group To Bearer", table: mapGroupToBearer}
	UnmapGroupToBearer = Rule{name: "Unmap Group To Bearer", table: aboutGroup("5.5.6.16-1", "00001")}
	ApplicationPaging  = Rule{name: "Application Paging", table: aboutGroup("5.5.6.17-1", "00010")}
	BearerAnnouncement = Rule{name: "Bearer Announcement", table: bearerAnnouncement}
)

const (
	usagePart = "vnd.3gpp.{mc}-mbms-usage-info+xml"
	usageRoot = "{mc}-mbms-usage-info"
)

// usageOf returns an element of m's usage body, or nil.
func (s *scene) usageOf(m *message, path string) *element {
	return m.find(strings.ReplaceAll("Message-body/"+usagePart+"/"+usageRoot+"/"+path, "{mc}", s.term("mc")))
}

func hasUsage(path string) formula {
	return func(s *scene) bool { return s.usageOf(s.message, path) != nil }
}

func usage(rows ...row) row {
	return group(usagePart, document(usageRoot, "urn:3gpp:ns:{mc}MbmsUsage:1.0", together(rows...), at("version", is("1"))))
}

func serverMessage(parts ...row) *table {
	return &table{number: "5.5.2.7.2-1", rows: []row{
		requestLine("MESSAGE", isURI("{PublicUserId}")),
		party("From", "{PublicServiceId}", anyValue),
		party("To", "{PublicUserId}", absent),
		at("P-Asserted-Service", is("{ICSI}")),
		at("P-Asserted-Identity/addr-spec", isURI("{PublicServiceId}")),
		acceptICSI, multipartMixed, contentLength,
		group("Message-body", together(parts...), signaturePart(signaturesFromSS)),
	}}
}

func clientMessage(part row) *table {
	return &table{number: "5.5.2.7.1-1", rows: []row{
		requestLine("MESSAGE", isURI("{PublicServiceId}")),
		cseq("MESSAGE", number),
		at("P-Preferred-Service", is("{ICSI}")),
		acceptICSI, multipartMixed, contentLength,
		group("Message-body", part, signaturePart(signaturesFromUE)),
	}}
}

func multicastKey(number, purpose, key string) *table {
	return &table{number: number, rows: []row{
		sakkeHeader(purpose),
		at("Next payload", is("Timestamp, RAND, IDRi, IDRr, IDRkmsi, IDRkmsr, SAKKE")),
		sakkeBody(key, "{PublicServiceId}", "{ID_User_A}"),
		at("Timestamp", about("{now}")),
		at("RAND/len", is("16")),
	}}
}

// controlProtected holds if there are keys for the bearer.
var controlProtected = formula(func(s *scene) bool { return s.checker.cfg.Security.SRTCP })

var bearerAnnounced = serverMessage(
	usage(group("announcement",
		at("TMGI", matches("a service ID and a PLMN in hexadecimal", `[0-9A-Fa-f]{12}`)),
		at("QCI", between(1, 254)),
		at("mbms-service-areas/mbms-service-area-id", matches("four hexadecimal digits", `[0-9A-Fa-f]{4}`)),
		at("GPMS", between(1, 15)),
	)),
	group("sdp/Media description[last]",
		at("c=/address", multicastAddress),
		described("a=key-mgmt", multicastKey("5.5.9.1-4", "0101", "MSCCK")).when(controlProtected),
	),
)

var musikDownload = serverMessage(
	usage(group("anyExt/mbms-defaultMuSiK-download")),
	described("mikey", multicastKey("5.5.9.1-5", "0110", "MuSiK")),
)

// announcedTMGI is the one of the latest announcement to the UE.
var announcedTMGI = satisfies("the announced TMGI", func(s *scene, got string) bool {
	for m := s.message.previous; m != nil; m = m.previous {
		if e := s.usageOf(m, "announcement/TMGI"); e != nil {
			return strings.EqualFold(e.value, got)
		}
	}
	return false
})

// invitedSession is the identity of the call that the UE was last invited to.
var invitedSession = satisfies("the Contact of the INVITE", func(s *scene, got string) bool {
	invite := s.message.latest(func(m *message) bool { return m.method == "INVITE" && m.status == 0 && !m.fromUE })
	contact, _, _ := strings.Cut(invite.find("Contact/addr-spec").get(""), ";")
	return got == contact
})

var multicastAddress = matches("a multicast address", `2(2[4-9]|3\d)(\.\d+){3}(/\d+)?`)

func listeningStatus(rows ...row) *table {
	return clientMessage(usage(group("mbms-listening-status",
		at("mbms-listening-status", is("listening")), together(rows...), at("TMGI", announcedTMGI),
	)))
}

// CellChangeReport is the location report that the trigger on a change of cell
// fires, in the cell with that ECGI (TS 24.379 clause 13.3.4).
func CellChangeReport(ecgi string) Rule {
	return sipFromUE("MESSAGE", clientMessage(group("vnd.3gpp.{mc}-location-info+xml",
		document("location-info", "urn:3gpp:ns:{mc}LocationInfo:1.0", group("Report",
			at("@ReportType", is("NonEmergency")),
			at("TriggerId", anyValue),
			group("CurrentLocation", hidden("CurrentServingEcgi"), at("CurrentServingEcgi/Ecgi", is(ecgi))),
		)),
	)), nil)
}

// subchannelHeader has the name of Table 5.5.6.15-1 for MCPTT. The other
// services have no table, and take theirs from TS 24.581 and TS 24.582.
func subchannelHeader(subtype string) row {
	return together(
		at("Subtype", is(subtype)),
		at("name", is("MCMC")), at("name", is("MCV3")).when(MCVideo), at("name", is("MCDM")).when(MCData),
	)
}

func aboutGroup(number, subtype string, rows ...row) *table {
	return &table{number: number, rows: append([]row{
		subchannelHeader(subtype), at("SSRC", anyValue), at("MCPTT Group ID", is("{Group_A_ID}")),
	}, rows...)}
}

// The table's port 9 and address 0.0.0.0 are those of the announcement's SDP,
// which no packet can be sent to. A real subchannel has its own.
var mapGroupToBearer = aboutGroup("5.5.6.15-1", "00000",
	at("TMGI", announcedTMGI),
	group("MBMS Subchannel",
		at("Audio m-line Number", is("1")),
		at("Floor m-line Number", is("2")),
		at("IP version", is("0")),
		each(between(1, 65535), "Floor control Port Number", "Media Port Number"),
		at("IP Address", multicastAddress),
	),
)

var bearerAnnouncement = &table{number: "5.5.6.18-1", rows: []row{
	subchannelHeader("00011"),
	at("TMGI", announcedTMGI),
	at("TMGI[2]", absent),
	at("Monitoring State", is("1")),
}}

// IsBroadcast reports whether a packet in clear is the message of a rule, right or wrong.
// Floor control is not, nor is what another service sends on its own bearer.
func IsBroadcast(packet []byte, rule Rule, service mcservice.Service) bool {
	others := []string{mcservice.MCPTT: "MCMC", mcservice.MCVideo: "MCV3", mcservice.MCData: "MCDM"}
	others[service] = "MCPT"
	names := []string{MapGroupToBearer.name, UnmapGroupToBearer.name, ApplicationPaging.name, BearerAnnouncement.name}
	if len(packet) < 12 || packet[1] != 204 || slices.Index(names, rule.name) != int(packet[0]&0x1f) {
		return false
	}
	name := packet[8:12]
	if rule.name == BearerAnnouncement.name { // it has no SSRC
		name = packet[4:8]
	}
	return !slices.Contains(others, string(name))
}

// CheckBroadcast is [Checker.Check] for a clear frame that is to all UEs.
func (c *Checker) CheckBroadcast(frames []trace.Frame, index int, rule Rule) []Finding {
	c.message(frames, index)
	m := &message{index: index, frame: frames[index], previous: c.last, root: &element{name: "message"}}
	readSubchannelControl(m.root, m.frame.Data)
	return c.scene(m, nil).judge(rule)
}

func readSubchannelControl(root *element, data []byte) {
	const announcement = 3
	hasSSRC := data[0]&0x1f != announcement
	if !hasSSRC {
		data = slices.Concat(data[:4], make([]byte, 4), data[4:])
		binary.BigEndian.PutUint16(data[2:], binary.BigEndian.Uint16(data[2:])+1)
	}
	packet, err := floor.DecodePacket(data)
	if err != nil {
		root.fail(err)
		return
	}
	root.add("Subtype", fmt.Sprintf("%05b", packet.Subtype))
	if root.add("name", packet.Name); hasSSRC {
		root.add("SSRC", decimal(packet.SSRC))
	}
	for _, f := range packet.Fields {
		switch v := f.Value; {
		case f.ID == 0 && len(v) >= 10:
			e := root.add("MBMS Subchannel", "")
			e.add("Audio m-line Number", decimal(v[0]>>4))
			e.add("Floor m-line Number", decimal(v[0]&0xf))
			e.add("IP version", decimal(v[1]>>4))
			e.add("Floor control Port Number", decimal(binary.BigEndian.Uint32(v[2:])))
			e.add("Media Port Number", decimal(binary.BigEndian.Uint32(v[6:])))
			addr, _ := netip.AddrFromSlice(v[10:])
			e.add("IP Address", addr.String())
		case f.ID == 1:
			root.add("TMGI", fmt.Sprintf("%X", v))
		case f.ID == 2:
			root.add("MCPTT Group ID", string(v))
		case f.ID == 3 && len(v) > 0:
			root.add("Monitoring State", decimal(v[0]))
		}
	}
}
