package content

import "strings"

// Paths in an MCVideo session description. Its audio is where MCPTT's speech is.
const (
	videoMedia         = "Media description[2]"
	videoControl       = "Media description[3]"
	videoControlParams = videoControl + "/a=fmtp"
)

var (
	audioLine        = together(at("media", is("audio")), at("i=", is("audio component of MCVideo")), speechProto)
	videoLine        = together(at("media", is("video")), at("i=", is("video component of MCVideo")))
	h264Codec        = group("a=rtpmap", at("encoding name", isToken("H264")), at("clock rate", is("90000")))
	videoControlLine = together(at("media", is("application")), at("proto", is("udp")), at("fmt", is("MCVideo")))
	ownSource        = at("a=ssrc", ifPresent(present), at("ssrc-id", number), at("cname", anyValue))
)

// asOffered is a parameter of transmission control that an answer repeats.
func asOffered(name string) row {
	offered := "offer:" + videoControlParams + "/" + name
	return together(at(name, absent), at(name, is("{"+offered+"}")).when(exists(offered)))
}

var videoSDPFromUE = &table{number: "5.5.3.1.1-2", service: MCVideo, rows: []row{
	sessionOfUE,
	group(speech, audioLine, audioOfUE),
	group(videoMedia,
		videoLine,
		at("port", port),
		at("proto", is("RTP/AVPF", "RTP/AVP")),
		at("proto", is("RTP/SAVPF", "RTP/SAVP")).when(mediaProtected),
		connectionOfUE,
		at("b=AS", number),
		h264Codec,
		group("a=fmtp", at("profile-level-id", anyValue), at("packetization-mode", is("0")).when(sdpAnswer)),
		ownSource,
	),
	group(videoControl,
		videoControlLine,
		at("port", port),
		connectionOfUE,
		group("a=fmtp",
			each(absent, "mc_queueing", "mc_granted", "mc_implicit_request", "mc_audio_ssrc", "mc_video_ssrc"),
			at("mc_queueing", empty).when(queueing),
			together(
				at("mc_priority", ifPresent(between(1, 255))),
				at("mc_reception_priority", ifPresent(between(0, 255))),
				at("mc_granted", empty).when(not(ReInvite)),
				at("mc_implicit_request", empty).when(ImplicitGrantRequested),
			).when(sdpOffer),
			together(asOffered("mc_priority"), asOffered("mc_reception_priority")).when(sdpAnswer),
		),
	),
	at(videoControl, absent).when(WithoutFloorControl),
	callSDPOfUE,
	together(
		at(videoMedia+"/a=key-mgmt", is("{top:"+speech+"/a=key-mgmt}")), // NOTE 4
		at(videoMedia+"/a=key-mgmt", absent).when(exists("top:a=key-mgmt")),
	).when(carriesPCK),
}}

// afterAudio accepts a port by how far it is above that of the audio.
func afterAudio(text string, accepts func(distance int) bool) expectation {
	return satisfies(text, func(s *scene, got string) bool {
		audio, _ := s.top.number(speech + "/port")
		n, ok := (&element{value: got}).number("")
		return ok && port.accepts(s, got) && accepts(int(n)-int(audio))
	})
}

// offeredFeedback is the table's lines, with the "ccm" of RFC 5104 where it reads "cgm".
func offeredFeedback(*scene) (rows []row) {
	for i, value := range []string{"trr-int 5000", "nack", "nack pli", "ccm fir", "ccm tmmbr"} {
		rows = append(rows, at("a=rtcp-fb["+decimal(i+1)+"]", is("* "+value)))
	}
	return rows
}

// videoSDPFromSS has the user's priority in an offer, as the MCPTT table does.
// This table picks 5 at will.
var videoSDPFromSS = &table{number: "5.5.3.1.2-2", service: MCVideo, rows: []row{
	sessionOfSS("352"),
	group(speech, audioLine, audioOfSS("37")),
	group(videoMedia,
		videoLine,
		at("port", afterAudio("the port of the audio and 2", func(distance int) bool { return distance == 2 })),
		at("proto", is("RTP/AVPF")),
		at("proto", is("RTP/SAVPF")).when(mediaProtected),
		at("fmt", is("100")),
		at("fmt", is("{offer:"+videoMedia+"/a=rtpmap/payload type}")).when(sdpAnswer),
		group("c=", connection("{SS address}")),
		at("b=AS", is("315")), at("b=RS", is("0")), at("b=RR", is("2500")),
		h264Codec,
		together(
			group("a=fmtp",
				at("packetization-mode", is("0")),
				at("profile-level-id", is("42e00c")),
				at("sprop-parameter-sets", is("J0LgDJWgUH6Af1A=,KM46gA==")),
			),
			generated(offeredFeedback),
		).when(sdpOffer),
		together(
			at("a=fmtp", is("{offer:"+videoMedia+"/a=fmtp}")),
			at("a=acfg", absent),
			at("a=acfg", is("1 t=1")).when(exists("offer:"+videoMedia+"/a=tcap"), exists("offer:"+videoMedia+"/a=pcfg")),
		).when(sdpAnswer),
	),
	group(videoControl,
		videoControlLine,
		at("port", afterAudio("a port other than those of RTP and RTCP", func(distance int) bool { return distance < 0 || distance > 3 })),
		group("c=", connection("{SS address}")),
		group("a=fmtp",
			each(absent, "mc_queueing", "mc_priority", "mc_granted", "mc_implicit_request", "mc_reception_priority",
				"mc_audio_ssrc", "mc_video_ssrc", "mc_transmission_ssrc"),
			together(at("mc_queueing", empty), at("mc_priority", is("{user-priority}"))).when(sdpOffer),
			together(
				at("mc_queueing", empty).when(exists("offer:"+videoControlParams+"/mc_queueing")),
				at("mc_priority", satisfies("the lower of the offered priority and the user's", func(s *scene, got string) bool {
					offered, _ := s.source("offer").number(videoControlParams + "/mc_priority")
					return got == decimal(min(int(offered), priority(s.checker.group(), s.checker.user.Name)))
				})).when(exists("offer:"+videoControlParams+"/mc_priority")),
				at("mc_granted", empty).when(ImplicitFloorGranted),
				at("mc_implicit_request", empty).when(ImplicitGrantRequested),
				asOffered("mc_reception_priority"),
			).when(sdpAnswer),
		),
	),
	at(videoControl, absent).when(WithoutFloorControl),
	callSDPOfSS,
	described(videoMedia+"/a=key-mgmt", pckFromSS).when(carriesPCK),
}}

// isKnownCodec picks, of a medium's formats, the one that the tables describe.
func isKnownCodec(name string) bool {
	return strings.EqualFold(name, "AMR-WB") || strings.EqualFold(name, "H264")
}
