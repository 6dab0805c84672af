// Package trace describes what is seen on the bus, and writes it as a pcapng
// capture that Wireshark reads with no keys and no preferences.
package trace

import (
	"net/netip"
	"time"
)

// Interface is the name of a reference point.
type Interface string

// The reference points. Those from Gm on are carried by the ones before them,
// and name only the frames that show a message in clear.
const (
	Uu    Interface = "Uu"
	PC5   Interface = "PC5"
	S1MME Interface = "S1-MME"
	S1U   Interface = "S1-U"
	S6a   Interface = "S6a"
	S11   Interface = "S11"
	S5    Interface = "S5"
	S5U   Interface = "S5-U"
	Gx    Interface = "Gx"
	Rx    Interface = "Rx"
	Cx    Interface = "Cx"
	SGi   Interface = "SGi"
	Mw    Interface = "Mw"
	ISC   Interface = "ISC"

	Gm     Interface = "Gm"      // SIP between UE and P-CSCF
	NAS    Interface = "NAS"     // between UE and MME
	HTTP1  Interface = "HTTP-1"  // between UE and the MC server's HTTP services
	MCPTT4 Interface = "MCPTT-4" // floor control
	MCPTT7 Interface = "MCPTT-7" // unicast media

	MCVideo4 Interface = "MCVideo-4" // transmission control
	MCVideo7 Interface = "MCVideo-7" // unicast media
)

// Protocol says how to read a frame. Except for IP, it is the name of the
// Wireshark dissector.
type Protocol string

// The protocols.
const (
	IP        Protocol = "ip" // an IPv4 or IPv6 packet
	RRCBCH    Protocol = "lte-rrc.bcch.bch"
	RRCBCCH   Protocol = "lte-rrc.bcch.dl.sch"
	RRCPCCH   Protocol = "lte-rrc.pcch"
	RRCULCCCH Protocol = "lte-rrc.ul.ccch"
	RRCDLCCCH Protocol = "lte-rrc.dl.ccch"
	RRCULDCCH Protocol = "lte-rrc.ul.dcch"
	RRCDLDCCH Protocol = "lte-rrc.dl.dcch"
	S1AP      Protocol = "s1ap"
	Diameter  Protocol = "diameter"
	NASPlain  Protocol = "nas-eps_plain"
	SIP       Protocol = "sip"
	HTTP      Protocol = "http"
	SDP       Protocol = "sdp"
	RTP       Protocol = "rtp"
	RTCP      Protocol = "rtcp"
	Data      Protocol = "data" // a PDCP PDU, or anything else without a dissector
)

// Transport is the IP protocol that carried a message.
type Transport string

// The transports. TLS is over TCP.
const (
	UDP Transport = "UDP"
	TCP Transport = "TCP"
	TLS Transport = "TLS"
)

// Frame is one message on one interface. Nobody changes a frame's bytes.
type Frame struct {
	Number    int // from 1, as Wireshark counts
	Time      time.Time
	Interface Interface
	From, To  string // node names
	Protocol  Protocol
	Data      []byte

	// Channel is the logical channel of a frame on Uu, such as "SRB1".
	Channel string
	// Lost marks a frame that was sent on a lossy or cut link and never arrived.
	Lost bool

	// Clear marks a message that other frames carry, shown whole and
	// deciphered by the network's end of its protocol.
	Clear bool
	// Protected is a clear NAS or media message as it travelled.
	Protected []byte
	// Source, Destination and Transport are set on a clear message that
	// travelled over IP.
	Source, Destination netip.AddrPort
	Transport           Transport
}

// Recorder keeps frames in the order of their numbers.
type Recorder struct {
	Frames []Frame
}

// Record appends f. It suits the bus's Tap.
func (r *Recorder) Record(f Frame) { r.Frames = append(r.Frames, f) }
