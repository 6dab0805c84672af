package sidelink

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/scenarios/internal/dissect"
)

// anyPacket is a layer in which nothing is a stray: the steps with an STCH
// packet may be repeated at will.
const anyPacket dissect.Layer = "STCH"

// The MC messages with which the one-to-many procedures are run.
var (
	Probe = callControl(monp.Probe, "5.5.5.1-1", "5.5.5.1-1", "5.5.14.1-1", func(*exam, *monp.Message) {})

	CallAnnouncement = callControl(monp.Announcement, "5.5.5.2.1-1", "5.5.5.2.2-1", "5.5.14.2-1", func(e *exam, m *monp.Message) {
		equal(e, "Call type", uint8(m.CallType), 0b00000001)
		equal(e, "Refresh interval", m.Refresh, 10000)
		e.recent("Call start time", m.Started)
		e.recent("Last call type change time", m.Changed)
		equal(e, "Originating user ID", m.Originator, e.senderID())
		equal(e, "Last user to change call type", m.Changer, e.senderID())
		e.present("Confirm mode indication", m.Confirm)
		e.absent("Probe response", m.ProbeResponse)
		e.description(m.SDP, e.group().Address)
	})

	CallAccept = callControl(monp.GroupAccept, "5.5.5.3.1-1", "5.5.5.3.2-1", "5.5.14.3-1", func(e *exam, m *monp.Message) {
		if announced, err := monp.Decode(datagram(e.earlier(isCallControl(monp.Announcement))).Data); err == nil {
			equal(e, "Call identifier", m.CallID, announced.CallID)
		}
		equal(e, "Call type", uint8(m.CallType), 0b00000001)
		equal(e, "Sending user ID", m.Sender, e.senderID())
	})

	// GroupText has the conditions MCD_grp and DELIVERED.
	GroupText = shortData(mcdata.OffNetworkMessage, "5.5.3.8.9-1", "5.5.3.8.10-1", func(e *exam, m *mcdata.OffNetwork) {
		equal(e, "Number of payloads", m.Count, 1)
		e.absent("InReplyTo message ID", m.InReplyTo != nil)
		equal(e, "SDS disposition request type", m.Wanted, 0b0001)
		e.absent("Security parameters", m.Protected != nil)
		equal(e, "MCData group ID", m.Group, e.group().IDs.MCData)
		e.absent("Recipient MCData user ID", m.Recipient != "")
		text := len(m.Payloads) == 1 && m.Payloads[0].Content == 0b00000001
		e.expect("Payload", text, "one of the type TEXT", fmt.Sprintf("%.20q", m.Payloads))
	})

	Delivered = shortData(mcdata.OffNetworkNotification, "5.5.3.8.11-1", "5.5.3.8.12-1", func(e *exam, m *mcdata.OffNetwork) {
		equal(e, "SDS disposition notification type", uint8(m.Disposition), 0b00000010)
		if sent, err := monp.DecodeSDS(datagram(e.earlier(isShortData(mcdata.OffNetworkMessage))).Data); err == nil {
			equal(e, "Conversation ID", m.Conversation, sent.Conversation)
			equal(e, "Message ID", m.ID, sent.ID)
		}
	})
)

// datagram returns the datagram to the MONP port in a frame, or an empty one.
func datagram(f trace.Frame) ip.Datagram {
	if p, err := ip.Parse(f.Data); err == nil && f.Protocol == trace.IP {
		if d, err := p.Datagram(); err == nil && d.Destination.Port() == 8809 {
			return d
		}
	}
	return ip.Datagram{}
}

func isCallControl(t monp.Type) func(trace.Frame) bool {
	return func(f trace.Frame) bool {
		m, err := monp.Decode(datagram(f).Data)
		return err == nil && m.Type == t
	}
}

func isShortData(t mcdata.Type) func(trace.Frame) bool {
	return func(f trace.Frame) bool {
		m, err := monp.DecodeSDS(datagram(f).Data)
		return err == nil && m.Type == t
	}
}

func groupPacket(content string, is func(trace.Frame) bool) Message {
	return Message{name: fmt.Sprintf("STCH PDCP SDU packet (%s)", content), layer: anyPacket, is: is}.with("", (*exam).groupProtection)
}

func (e *exam) pick(ofUE, ofSS string) string {
	if e.fromUE {
		return ofUE
	}
	return ofSS
}

func callControl(t monp.Type, ofUE, ofSS, ofVideo string, check func(*exam, *monp.Message)) Message {
	return groupPacket(t.String(), isCallControl(t)).with("", func(e *exam) {
		if e.table = e.pick(ofUE, ofSS); e.run.Service == mcservice.MCVideo {
			e.table = ofVideo
		}
		m, _ := monp.Decode(datagram(e.frame).Data)
		equal(e, "message identity", m.Service, e.run.Service)
		equal(e, "group ID", m.Group, e.group().IDs.Of(e.run.Service))
		check(e, m)
	})
}

func shortData(t mcdata.Type, ofUE, ofSS string, check func(*exam, *mcdata.OffNetwork)) Message {
	kind := mcdata.OffNetwork{Signal: mcdata.Signal{Type: t}}
	return groupPacket(kind.Name(), isShortData(t)).with("", func(e *exam) {
		e.table = e.pick(ofUE, ofSS)
		m, _ := monp.DecodeSDS(datagram(e.frame).Data)
		e.recent("Date and time", monp.Seconds(m.Date))
		equal(e, "Sender MCData user ID", m.Sender, e.senderID())
		e.absent("Application ID", m.Application != nil)
		e.absent("Extended application ID", m.ExtendedApplication != nil)
		check(e, m)
	})
}

func (e *exam) senderID() string { return e.sender.IDs.Of(e.run.Service) }

func (e *exam) recent(element string, seconds monp.Seconds) {
	age := e.frame.Time.Sub(time.Unix(int64(seconds), 0))
	e.expect(element, age >= 0 && age < 2*time.Second, "the present time", fmt.Sprintf("%v ago", age))
}

// groupProtection checks for IP multicast to the group, ciphered under the sender's PEK.
func (e *exam) groupProtection() {
	g := e.group()
	equal(e, "IP destination", datagram(e.frame).Destination.Addr(), g.Address)
	p, err := pc5.DecodePDU(e.frame.Protected)
	if err != nil {
		e.report("PDCP PDU", "a well-formed one", err)
		return
	}
	equal(e, "source Layer-2 ID", p.Source, e.sender.ProSeID())
	equal(e, "destination Layer-2 ID", p.Destination, g.Layer2ID)
	ptk := epscrypto.KDF(g.PGK[:], 0x4a, p.Source.Bytes(), binary.BigEndian.AppendUint16(nil, p.KeyID), p.Destination.Bytes())
	want := slices.Clone(e.frame.Data)
	if cipher, err := epscrypto.NewCipher(epscrypto.EEA(e.cfg.ProSe.Ciphering), leafKey(ptk, 0, e.cfg.ProSe.Ciphering)); err == nil {
		cipher.Apply(p.Count(), uint8(p.Bearer), 0, want)
	}
	e.sentAs("ciphering under the group's PGK", p.Data, want)
}

// description checks the SDP of a call whose media go to want. The tables give the video line
// the control channel's proto, format and key, so only its codec is taken from them.
// Their key-mgmt holds a PCK, which a group call does not have.
func (e *exam) description(body []byte, want netip.Addr) {
	video := e.run.Service == mcservice.MCVideo
	if e.table = e.pick("5.5.3.1.3", "5.5.3.1.4") + "-1"; video {
		e.table = e.pick("5.5.3.1.3", "5.5.3.1.4") + "-2"
	}
	s, err := sdp.Decode(body)
	if err != nil {
		e.report("SDP", "a session description", err)
		return
	}
	equal(e, "Origin/username", s.Origin.Username, "-")
	equal(e, "Session Name", s.Name, "-")
	for element, address := range []sdp.Address{s.Origin.Address, s.Connection} {
		got, _ := netip.ParseAddr(address.Host)
		equal(e, [...]string{"Origin/unicast-address", "Connection Data/connection-address"}[element], got, want)
	}
	_, hasBandwidth := s.Bandwidths.Get("AS")
	e.present("Bandwidth", hasBandwidth)
	equal(e, "Timing", [2]uint64{s.Start, s.Stop}, [2]uint64{})
	line := func(media string) *sdp.Media {
		m := s.Find(media)
		if e.present("media description/"+media, m != nil && m.Port != 0 && len(m.Formats) > 0); m == nil || len(m.Formats) == 0 {
			return &sdp.Media{Formats: []string{""}}
		}
		return m
	}
	audio := line("audio")
	equal(e, "audio/proto", audio.Proto, "RTP/AVP")
	equal(e, "audio/media title", audio.Title, "speech")
	codec, _ := audio.RTPMap("99")
	codec.Channels = max(codec.Channels, 1)
	equal(e, "audio/rtpmap", codec, sdp.Codec{Name: "AMR-WB", ClockRate: 16000, Channels: 1})
	params, _ := audio.FMTP("99")
	e.present("audio/fmtp/mode-change-capability=2", slices.Contains(params, sdp.Attribute{Name: "mode-change-capability", Value: "2"}))
	e.present("audio/fmtp/max-red=0", slices.Contains(params, sdp.Attribute{Name: "max-red", Value: "0"}))
	e.present("audio/ptime", audio.Attributes.Has("ptime"))
	e.present("audio/maxptime", audio.Attributes.Has("maxptime"))
	if video {
		m := line("video")
		codec, _ := m.RTPMap(m.Formats[0])
		equal(e, "video/rtpmap/encoding name", codec.Name, "H264")
	}
	control := line("application")
	equal(e, "application/proto", control.Proto, "udp")
	equal(e, "application/fmt", control.Formats[0], e.run.Service.Title())
	params, _ = control.FMTP(control.Formats[0])
	e.present("application/fmtp/mc_granted", params.Has("mc_granted"))
	e.present("application/fmtp/mc_implicit_request", params.Has("mc_implicit_request"))
	keyed := !want.IsMulticast() && e.cfg.Security.SRTP
	equal(e, "application/key-mgmt is present", control.Attributes.Has("key-mgmt"), keyed)
}
