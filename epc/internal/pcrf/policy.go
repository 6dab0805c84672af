package pcrf

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

const (
	// maxSubComponents is for one call, and is more than a bearer has filters for.
	maxSubComponents = 16
	// rulePrecedence is that of every rule: the flows of calls do not overlap.
	rulePrecedence = 32
	// emergencyPriority is the Resource-Priority of an MCVideo emergency call (Table
	// 5.5.8.8-1). That of MCPTT is one higher.
	emergencyPriority = 7
	// rtcpShare is the part of a medium's bandwidth that RTCP gets by default (RFC 3550 clause 6.2).
	rtcpShare = 20
)

// service is all that the P-CSCF has said of a call.
type service struct {
	icsi     string
	priority uint8 // 0 for none
	media    []diameter.MediaComponent
}

// updated returns s with the changes of a request. What the request leaves out
// stays as it was (TS 29.214 clause 5.3.16), except the priority, which a call
// loses when its emergency is cancelled.
func (s service) updated(m *diameter.AAR) service {
	s = service{icsi: cmp.Or(m.Service, s.icsi), priority: m.Priority, media: slices.Clone(s.media)}
	for _, c := range m.Media {
		i := slices.IndexFunc(s.media, func(held diameter.MediaComponent) bool { return held.Number == c.Number })
		if i < 0 {
			s.media = append(s.media, c)
			continue
		}
		held := &s.media[i]
		held.Type, held.Status = cmp.Or(c.Type, held.Type), cmp.Or(c.Status, held.Status)
		held.MaxBandwidth, held.RS, held.RR = cmp.Or(c.MaxBandwidth, held.MaxBandwidth), cmp.Or(c.RS, held.RS), cmp.Or(c.RR, held.RR)
		if len(c.SubComponents) > 0 {
			held.SubComponents = c.SubComponents
		}
	}
	s.media = slices.DeleteFunc(s.media, func(c diameter.MediaComponent) bool { return c.Status == diameter.FlowRemoved })
	return s
}

// check returns why s cannot be a call of the UE with those addresses, or nil.
func (s service) check(ue []netip.Prefix) *diameter.Error {
	count := 0
	for _, c := range s.media {
		count += max(len(c.SubComponents), 1)
		for _, sub := range c.SubComponents {
			for _, f := range sub.Flows {
				if end, _ := f.Ends(); end.Prefix.IsValid() && !slices.ContainsFunc(ue, end.Prefix.Overlaps) {
					return &diameter.Error{Result: diameter.FilterRestrictions, Reason: fmt.Sprintf("%q is not a flow of %v", f, ue)}
				}
			}
		}
	}
	if count > maxSubComponents {
		return &diameter.Error{Result: diameter.InvalidServiceInformation, Reason: fmt.Sprintf("a call has at most %d flows", maxSubComponents)}
	}
	return nil
}

// rules returns one rule for each pair of ports (TS 29.213 clause 6.3). Signalling
// gets none, and stays on the default bearer.
func (s service) rules(policy *config.EPC, call uint64) []diameter.Rule {
	var rules []diameter.Rule
	for _, c := range s.media {
		for _, sub := range c.SubComponents {
			if sub.Usage == diameter.UsageSignalling || len(sub.Flows) == 0 {
				continue
			}
			r := diameter.Rule{
				Name: fmt.Sprintf("call-%d-%d-%d", call, c.Number, sub.Number), Precedence: rulePrecedence,
				Flows: gxFlows(sub.Flows), Status: cmp.Or(c.Status, diameter.FlowEnabled), QoS: s.class(&policy.CallBearers, c.Type),
			}
			fallback := policy.MediaRate.BitRate()
			r.QoS.MBR = ident.BitRates{Uplink: cmp.Or(c.MaxBandwidth.Uplink, fallback), Downlink: cmp.Or(c.MaxBandwidth.Downlink, fallback)}
			if sub.Usage == diameter.UsageRTCP {
				// RTCP goes on while its medium is on hold (TS 29.214 clause 4.4.3).
				rate := cmp.Or(c.RS+c.RR, max(r.QoS.MBR.Uplink, r.QoS.MBR.Downlink)/rtcpShare)
				r.Status, r.QoS.MBR = diameter.FlowEnabled, ident.BitRates{Uplink: rate, Downlink: rate}
			}
			if r.QoS.QCI.GBR() {
				r.QoS.GBR = r.QoS.MBR
			}
			rules = append(rules, r)
		}
	}
	return rules
}

// class returns the QCI and ARP of a medium. All media of an MC call get the
// same, and so share one bearer (TS 36.579-1 clause 5.4.1A).
func (s service) class(bearers *config.CallBearers, medium diameter.MediaType) ident.BearerQoS {
	bearer, missionCritical := bearers.Voice, false
	if medium == diameter.MediaVideo {
		bearer = bearers.Video
	}
	for _, mc := range mcservice.All() {
		// MCData adds the kind of communication to its ICSI, as in ".sds".
		if s.icsi == mc.ICSI() || strings.HasPrefix(s.icsi, mc.ICSI()+".") {
			bearer, missionCritical = bearers.Of(mc), true
		}
	}
	// Each step above the priority of a normal call, which is 1, raises the bearer by a level.
	level := bearer.ARP - min(max(s.priority, 1), bearer.ARP) + 1
	arp := ident.ARP{Level: level, MayPreempt: missionCritical, Preemptable: !missionCritical || s.priority < emergencyPriority}
	return ident.BearerQoS{QCI: bearer.QCI, ARP: arp}
}

// gxFlows writes each flow from the remote end, and joins the two ways of one
// flow, which halves the filters that the UE must hold.
func gxFlows(flows []diameter.Flow) []diameter.FlowInformation {
	var result []diameter.FlowInformation
	for _, f := range flows {
		ue, remote := f.Ends()
		downlink := diameter.Flow{Protocol: f.Protocol, Source: remote, Destination: ue}
		i := slices.IndexFunc(result, func(held diameter.FlowInformation) bool { return held.Flow == downlink })
		if i < 0 {
			i, result = len(result), append(result, diameter.FlowInformation{Flow: downlink})
		}
		if f.Uplink {
			result[i].Direction |= diameter.Uplink
		} else {
			result[i].Direction |= diameter.Downlink
		}
	}
	return result
}
