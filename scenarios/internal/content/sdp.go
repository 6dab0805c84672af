package content

import (
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/sdp"
)

// Paths in a session description.
const (
	speech        = "Media description[1]"
	control       = "Media description[2]"
	controlParams = control + "/a=fmtp"
)

func connection(address string) row {
	return together(
		at("nettype", is("IN")),
		at("addrtype", is("{addrtype}")),
		at("address", isAddress(address)),
	)
}

var (
	unbounded   = group("t=", each(is("0"), "start-time", "stop-time"))
	speechLine  = together(at("media", is("audio")), at("i=", is("speech")), speechProto)
	speechProto = together(at("proto", is("RTP/AVP")), at("proto", is("RTP/SAVP")).when(mediaProtected))
	amrWB       = together(at("encoding name", isToken("AMR-WB")), at("clock rate", is("16000")))
	amrWBParams = group("a=fmtp", at("mode-change-capability", is("2")), at("max-red", is("0")))
	controlLine = together(at("media", is("application")), at("proto", is("udp")), at("fmt", is("MCPTT")))

	// connectionOfUE may be at either level.
	connectionOfUE = together(
		group("c=", connection("{UE address}")),
		at("c=", ifPresent(present), connection("{UE address}")).when(exists("top:c=")),
	)
)

// The rows that the MCPTT and MCVideo tables share.
var (
	sessionOfUE = together(
		group("o=", at("username", anyValue), each(number, "sess-id", "sess-version"), connection("{UE address}")),
		at("s=", anyValue),
		at("c=", ifPresent(present), connection("{UE address}")),
		at("b=AS", number),
		unbounded,
	)
	audioOfUE = together(
		at("port", port),
		connectionOfUE,
		at("b=AS", number),
		group("a=rtpmap", amrWB, at("encoding parameter", ifPresent(is("1")))),
		amrWBParams,
		each(number, "a=ptime", "a=maxptime"),
		each(absent, "a=sendonly", "a=recvonly", "a=inactive"),
		ownSource,
	)
)

var sdpFromUE = &table{number: "5.5.3.1.1-1", service: MCPTT, others: map[Condition]*table{MCVideo: videoSDPFromUE}, rows: []row{
	sessionOfUE,
	group(speech, speechLine, audioOfUE),
	group(control,
		controlLine,
		at("port", port),
		connectionOfUE,
		group("a=fmtp",
			each(absent, "mc_queueing", "mc_granted", "mc_implicit_request", "mc_ssrc", "mc_no_floor_ctrl"),
			at("mc_queueing", empty).when(queueing),
			together(
				at("mc_priority", between(1, 255)),
				at("mc_granted", empty).when(not(ReInvite)),
				at("mc_implicit_request", empty).when(ImplicitGrantRequested),
			).when(sdpOffer),
			at("mc_priority", is("{offer:"+controlParams+"/mc_priority}")).when(sdpAnswer),
		),
	),
	at(control, absent).when(WithoutFloorControl),
	callSDPOfUE,
}}

// sessionOfSS leaves out the table's sess-id, which cannot be unique, as RFC 4566
// wants, on a server with more than one call.
func sessionOfSS(kbps string) row {
	return together(
		group("o=", at("username", is("-")), each(number, "sess-id", "sess-version"), connection("{SS address}")),
		at("s=", is(" ")),
		at("b=AS", is(kbps)),
		unbounded,
	)
}

func audioOfSS(kbps string) row {
	return together(
		at("port", matches("an even number", `[1-9][0-9]*[02468]`)),
		at("fmt", is("99")),
		at("fmt", is("{offer:"+speech+"/a=rtpmap/payload type}")).when(sdpAnswer),
		group("c=", connection("{SS address}")),
		at("b=AS", is(kbps)), at("b=RS", is("0")), at("b=RR", is("2000")),
		group("a=rtpmap", amrWB, at("encoding parameter", is("1"))),
		amrWBParams,
		at("a=ptime", is("20")), at("a=maxptime", is("240")),
	)
}

var sdpFromSS = &table{number: "5.5.3.1.2-1", service: MCPTT, others: map[Condition]*table{MCVideo: videoSDPFromSS}, rows: []row{
	sessionOfSS("38"),
	group(speech, speechLine, audioOfSS("38")),
	group(control,
		controlLine,
		at("port", satisfies("a port other than those of RTP and RTCP", func(s *scene, got string) bool {
			rtp, _ := s.top.number(speech + "/port")
			return port.accepts(s, got) && got != decimal(rtp) && got != decimal(rtp+1)
		})),
		group("c=", connection("{SS address}")),
		group("a=fmtp",
			each(absent, "mc_queueing", "mc_priority", "mc_granted", "mc_implicit_request", "mc_ssrc",
				"mc_no_floor_ctrl", "mc_floor_ssrc"),
			together(at("mc_queueing", empty), at("mc_priority", is("{user-priority}"))).when(sdpOffer),
			together(
				at("mc_queueing", empty).when(exists("offer:"+controlParams+"/mc_queueing")),
				at("mc_priority", is("{granted priority}")).when(exists("offer:"+controlParams+"/mc_priority")),
				at("mc_granted", empty).when(ImplicitFloorGranted),
				together(at("mc_implicit_request", empty), at("mc_ssrc", between(0, 1<<32-1))).when(ImplicitGrantRequested),
			).when(sdpAnswer),
		),
	),
	at(control, absent).when(WithoutFloorControl),
	callSDPOfSS,
}}

// readSDP adds the lines of a session description to e.
func readSDP(e *element, body []byte) {
	session, err := sdp.Decode(body)
	if err != nil {
		e.fail(err)
		return
	}
	origin := addAddress(e, "o=", session.Origin.Address)
	origin.add("username", session.Origin.Username)
	origin.add("sess-id", session.Origin.ID)
	origin.add("sess-version", decimal(session.Origin.Version))
	e.add("s=", session.Name)
	timing := e.add("t=", "")
	timing.add("start-time", decimal(session.Start))
	timing.add("stop-time", decimal(session.Stop))
	addLevel(e, session.Connection, session.Bandwidths, session.Attributes)
	for i := range session.Media {
		readMedia(e.add("Media description", ""), &session.Media[i])
	}
}

func addAddress(e *element, line string, a sdp.Address) *element {
	e = e.add(line, "")
	e.add("nettype", a.NetType)
	e.add("addrtype", a.AddrType)
	e.add("address", a.Host)
	return e
}

// addLevel adds the lines that a session and a medium can both have.
func addLevel(e *element, connection sdp.Address, bandwidths sdp.Bandwidths, attributes sdp.Attributes) {
	if !connection.IsZero() {
		addAddress(e, "c=", connection)
	}
	for _, b := range bandwidths {
		e.add("b="+b.Type, decimal(b.Value))
	}
	for _, a := range attributes {
		switch a.Name {
		case "rtpmap", "fmtp": // read by format
		case "candidate":
			addCandidate(e, a.Value)
		case "ssrc":
			addSource(e, a.Value)
		default:
			e.add("a="+a.Name, a.Value)
		}
	}
}

// addSource merges the a=ssrc lines of RFC 5576, which must name one source.
func addSource(media *element, line string) {
	id, attribute, _ := strings.Cut(line, " ")
	source := media.find("a=ssrc")
	if source == nil {
		source = media.add("a=ssrc", "")
		source.add("ssrc-id", id)
	}
	if first := source.find("ssrc-id"); first.value != id {
		first.fault = first.value + " and " + id
	}
	name, value, _ := strings.Cut(attribute, ":")
	source.add(name, value)
}

// readMedia adds a media description. Of several formats it shows AMR-WB or H.264.
func readMedia(e *element, m *sdp.Media) {
	e.add("media", m.Type)
	e.add("port", decimal(m.Port))
	e.add("proto", m.Proto)
	e.add("fmt", strings.Join(m.Formats, " "))
	e.addNonEmpty("i=", m.Title)
	addLevel(e, m.Connection, m.Bandwidths, m.Attributes)

	format := m.Formats[0]
	for _, f := range m.Formats {
		if codec, _ := m.RTPMap(f); isKnownCodec(codec.Name) {
			format = f
			break
		}
	}
	if codec, ok := m.RTPMap(format); ok {
		rtpmap := e.add("a=rtpmap", "")
		rtpmap.add("payload type", format)
		rtpmap.add("encoding name", codec.Name)
		rtpmap.add("clock rate", decimal(codec.ClockRate))
		if codec.Channels != 0 {
			rtpmap.add("encoding parameter", decimal(codec.Channels))
		}
	}
	if params, ok := m.FMTP(format); ok {
		fmtp := e.add("a=fmtp", sdp.FMTP(format, params).Value)
		for _, p := range params {
			fmtp.add(p.Name, p.Value)
		}
	}
}
