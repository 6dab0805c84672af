package pcscf

import (
	"net/netip"
	"net/url"
	"reflect"
	"strconv"
	"strings"

	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// describeService takes from an INVITE what the PCRF picks the QCI and ARP by
// (TS 29.214 clause 4.4.1 and annex A.13).
func describeService(aar *diameter.AAR, invite *sipmsg.Message) {
	if aar.Service == "" {
		aar.Service = serviceOf(invite)
	}
	for _, value := range invite.List("Resource-Priority") {
		namespace, level, _ := strings.Cut(strings.ToLower(value), ".")
		if priority, err := strconv.ParseUint(level, 10, 4); err == nil && strings.HasPrefix(namespace, "mcptt") {
			aar.MCPTTIdentifier, aar.Priority = namespace, uint8(priority)
		}
	}
}

// serviceOf returns the ICSI of a request, or "".
func serviceOf(req *sipmsg.Message) string {
	for _, name := range []string{"P-Asserted-Service", "P-Preferred-Service"} {
		if services := req.List(name); len(services) > 0 {
			return services[0]
		}
	}
	for _, preference := range req.List("Accept-Contact") {
		features, _ := sipmsg.ParseParams(preference)
		first, _, _ := strings.Cut(features.Get("+g.3gpp.icsi-ref"), ",")
		if icsi, err := url.PathUnescape(first); err == nil && icsi != "" {
			return icsi
		}
	}
	return ""
}

// authorise tells the PCRF of a completed offer and answer, if they change anything.
func (p *pcscf) authorise(c *call) {
	if p.cfg.OnPlainIP(c.terminal.addr) {
		return // it has no bearers
	}
	aar := c.service
	aar.UE, aar.Type = diameter.UEAt(c.terminal.addr), diameter.RxUpdate
	aar.Media = mediaComponents(c.terminal.addr, c.parties[fromUE].media, c.parties[fromNetwork].media)
	if c.doomed != "" || len(aar.Media) == 0 || reflect.DeepEqual(aar, c.granted) {
		return
	}
	c.granted = aar
	if c.rxSession == "" {
		c.rxSession = p.rx.NewSession()
		p.rxCalls[c.rxSession] = c
		aar.Type = diameter.RxInitial
		aar.Actions = []diameter.SpecificAction{diameter.ReleaseOfBearer, diameter.FailedResourcesAllocation}
	}
	diampeer.Call(p.pcrf, c.rxSession, &aar, func(_ *diameter.AAA, err error) {
		if err == nil || c.ended {
			return
		}
		p.node.Log.Warn("PCRF refused the media of a call", "call", c.callID, "cause", err)
		if aar.Type == diameter.RxInitial {
			delete(p.rxCalls, c.rxSession) // the PCRF has nothing to revoke
		}
		p.release(c, "the media were not authorised")
	})
}

func (p *pcscf) revoke(c *call) {
	if p.rxCalls[c.rxSession] == nil {
		return
	}
	delete(p.rxCalls, c.rxSession)
	diampeer.Call(p.pcrf, c.rxSession, &diameter.STR{}, func(_ *diameter.STA, err error) {
		if err != nil {
			p.node.Log.Warn("PCRF did not end the session of a call", "call", c.callID, "cause", err)
		}
	})
}

// receiveRx accepts a request for an unknown session too: it has crossed the STR.
func (p *pcscf) receiveRx(r *diampeer.Request) {
	switch r.Body.(type) {
	case *diameter.ASR:
		r.Answer(&diameter.ASA{})
		if c := p.rxCalls[r.Session]; c != nil {
			p.release(c, "the bearer was lost")
		}
	case *diameter.RxRAR: // some media are left, and the parties decide whether to go on
		r.Answer(&diameter.RxRAA{})
	default:
		r.Unsupported()
	}
}

// mediaComponents maps the SDP of the UE and of its peer as TS 29.213 clause 6.2
// does. The UE's end of each flow is its own address, whatever its SDP says,
// unless the media use the other IP version. The PCRF then checks the address.
func mediaComponents(addr netip.Addr, ue, remote *sdp.Session) []diameter.MediaComponent {
	var components []diameter.MediaComponent
	for i := range min(len(ue.Media), len(remote.Media)) {
		near, far := &ue.Media[i], &remote.Media[i]
		c := diameter.MediaComponent{Number: uint32(i + 1), Type: mediaTypes[near.Type], Status: diameter.FlowRemoved}
		farEnd, located := remote.Endpoint(far)
		if near.Port != 0 && far.Port != 0 && located {
			c.Status = flowStatus(ue.Direction(near), remote.Direction(far))
			if overTCP(near) && c.Status != diameter.FlowDisabled {
				c.Status = diameter.FlowEnabled // acknowledgements flow against the data
			}
			// b=AS is what its author is ready to receive.
			c.MaxBandwidth = ident.BitRates{Uplink: 1000 * bandwidth("AS", far, near), Downlink: 1000 * bandwidth("AS", near, far)}
			c.RS, c.RR = bandwidth("RS", far, near), bandwidth("RR", far, near)
			nearEnd := netip.AddrPortFrom(addr, near.Port)
			if stated, ok := ue.Endpoint(near); ok && addr.Is4() != farEnd.Addr().Is4() {
				nearEnd = stated
			}
			c.SubComponents = subComponents(near, far, nearEnd, farEnd)
		}
		components = append(components, c)
	}
	return components
}

var mediaTypes = map[string]diameter.MediaType{
	"audio": diameter.MediaAudio, "video": diameter.MediaVideo, "application": diameter.MediaApplication,
	"control": diameter.MediaControl, "text": diameter.MediaText, "message": diameter.MediaMessage,
}

func overTCP(m *sdp.Media) bool { return strings.HasPrefix(strings.ToUpper(m.Proto), "TCP") }

func subComponents(near, far *sdp.Media, nearEnd, farEnd netip.AddrPort) []diameter.MediaSubComponent {
	protocol := ip.UDP
	if overTCP(near) {
		// The end that connects does so from any port (RFC 4145).
		active := &nearEnd
		nearRole, _ := near.Attributes.Get("setup")
		if farRole, _ := far.Attributes.Get("setup"); nearRole == "passive" || farRole == "active" {
			active = &farEnd
		}
		protocol, *active = ip.TCP, netip.AddrPortFrom(active.Addr(), 0)
	}
	subs := []diameter.MediaSubComponent{{Number: 1, Flows: diameter.FlowsBetween(uint8(protocol), nearEnd, farEnd)}}
	if strings.HasPrefix(near.Proto, "RTP/") && (!near.Attributes.Has("rtcp-mux") || !far.Attributes.Has("rtcp-mux")) {
		subs = append(subs, diameter.MediaSubComponent{
			Number: 2, Usage: diameter.UsageRTCP,
			Flows: diameter.FlowsBetween(uint8(protocol), rtcpEnd(near, nearEnd), rtcpEnd(far, farEnd)),
		})
	}
	return subs
}

// rtcpEnd is the port of a=rtcp (RFC 3605), or else the one after RTP's.
func rtcpEnd(m *sdp.Media, rtp netip.AddrPort) netip.AddrPort {
	value, _ := m.Attributes.Get("rtcp")
	number, _, _ := strings.Cut(value, " ")
	if port, err := strconv.ParseUint(number, 10, 16); err == nil {
		return netip.AddrPortFrom(rtp.Addr(), uint16(port))
	}
	return netip.AddrPortFrom(rtp.Addr(), rtp.Port()+1)
}

// bandwidth returns the b= line of m, or else that of fallback.
func bandwidth(kind string, m, fallback *sdp.Media) ident.BitRate {
	value, ok := m.Bandwidths.Get(kind)
	if !ok {
		value, _ = fallback.Bandwidths.Get(kind)
	}
	return ident.BitRate(min(value, maxBandwidth))
}

// maxBandwidth keeps a b=AS, in bit/s, within an Unsigned32.
const maxBandwidth = 4_000_000

func flowStatus(ue, remote sdp.Direction) diameter.FlowStatus {
	sends := func(d sdp.Direction) bool { return d == sdp.SendRecv || d == sdp.SendOnly }
	receives := func(d sdp.Direction) bool { return d == sdp.SendRecv || d == sdp.RecvOnly }
	uplink, downlink := sends(ue) && receives(remote), sends(remote) && receives(ue)
	switch {
	case uplink && downlink:
		return diameter.FlowEnabled
	case uplink:
		return diameter.FlowEnabledUplink
	case downlink:
		return diameter.FlowEnabledDownlink
	}
	return diameter.FlowDisabled
}
