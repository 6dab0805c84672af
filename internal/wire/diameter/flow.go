package diameter

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// Flow is an IPFilterRule (RFC 6733 clause 4.3.1) within the restrictions of TS
// 29.214 clause 5.3.8, such as "permit out 17 from 10.0.0.1 5000 to 10.45.0.2 6000".
type Flow struct {
	// Uplink is the direction "in": Source is then the UE.
	Uplink bool
	// Protocol is an IP protocol number, or 0 for any.
	Protocol            uint8
	Source, Destination FlowEnd
}

// FlowEnd is an address and a range of ports. Either matches anything if zero.
type FlowEnd struct {
	Prefix            netip.Prefix
	LowPort, HighPort uint16
}

// EndAt returns the end that is exactly a. A port of 0 stands for any.
func EndAt(a netip.AddrPort) FlowEnd {
	return FlowEnd{Prefix: netip.PrefixFrom(a.Addr(), a.Addr().BitLen()), LowPort: a.Port(), HighPort: a.Port()}
}

// FlowsBetween returns the downlink and uplink flows between a UE and a remote end.
func FlowsBetween(protocol uint8, ue, remote netip.AddrPort) []Flow {
	return []Flow{
		{Protocol: protocol, Source: EndAt(remote), Destination: EndAt(ue)},
		{Uplink: true, Protocol: protocol, Source: EndAt(ue), Destination: EndAt(remote)},
	}
}

// Ends returns the ends of f by their place, whichever way it runs.
func (f Flow) Ends() (ue, remote FlowEnd) {
	if f.Uplink {
		return f.Source, f.Destination
	}
	return f.Destination, f.Source
}

func (f Flow) String() string {
	direction, protocol := "out", "ip"
	if f.Uplink {
		direction = "in"
	}
	if f.Protocol != 0 {
		protocol = strconv.Itoa(int(f.Protocol))
	}
	return fmt.Sprintf("permit %s %s from %v to %v", direction, protocol, f.Source, f.Destination)
}

func (e FlowEnd) String() string {
	s := "any"
	if e.Prefix.IsSingleIP() {
		s = e.Prefix.Addr().String()
	} else if e.Prefix.IsValid() {
		s = e.Prefix.String()
	}
	switch {
	case e.LowPort != e.HighPort:
		return fmt.Sprintf("%s %d-%d", s, e.LowPort, e.HighPort)
	case e.LowPort != 0:
		return fmt.Sprintf("%s %d", s, e.LowPort)
	}
	return s
}

func parseFlow(s string) (f Flow, err error) {
	words := strings.Fields(s)
	to := slices.Index(words, "to")
	if to < 5 || words[0] != "permit" || words[1] != "in" && words[1] != "out" || words[3] != "from" {
		return Flow{}, fmt.Errorf("%q is not a permit rule", s)
	}
	f.Uplink = words[1] == "in"
	if words[2] != "ip" {
		protocol, err := strconv.ParseUint(words[2], 10, 8)
		if err != nil {
			return Flow{}, err
		}
		f.Protocol = uint8(protocol)
	}
	if f.Source, err = parseFlowEnd(words[4:to]); err != nil {
		return Flow{}, err
	}
	f.Destination, err = parseFlowEnd(words[to+1:])
	return f, err
}

func parseFlowEnd(words []string) (e FlowEnd, err error) {
	switch {
	case len(words) == 0 || len(words) > 2:
		err = fmt.Errorf("%q is not an address and ports", words)
	case words[0] == "any" || words[0] == "assigned":
	case strings.Contains(words[0], "/"):
		e.Prefix, err = netip.ParsePrefix(words[0])
	default:
		var addr netip.Addr
		addr, err = netip.ParseAddr(words[0])
		e.Prefix = netip.PrefixFrom(addr, addr.BitLen())
	}
	if err != nil || len(words) == 1 {
		return e, err
	}
	first, last, isRange := strings.Cut(words[1], "-")
	if !isRange {
		last = first
	}
	low, lowErr := strconv.ParseUint(first, 10, 16)
	high, highErr := strconv.ParseUint(last, 10, 16)
	if lowErr != nil || highErr != nil || low > high {
		return FlowEnd{}, fmt.Errorf("%q is not a port or a range of ports", words[1])
	}
	e.LowPort, e.HighPort = uint16(low), uint16(high)
	return e, nil
}
