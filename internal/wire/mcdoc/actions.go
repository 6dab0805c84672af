package mcdoc

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// permissionOf has the actions of a rule set that the configuration can deny.
var permissionOf = map[string]mcservice.Permission{
	"allow-private-call":                                mcservice.PrivateCall,
	"allow-private-call-to-any-user":                    mcservice.PrivateCallToAnyone,
	"allow-private-call-participation":                  mcservice.ReceivePrivateCall,
	"allow-manual-commencement":                         mcservice.ManualCommencement,
	"allow-automatic-commencement":                      mcservice.AutomaticCommencement,
	"allow-force-auto-answer":                           mcservice.ForceAutoAnswer,
	"allow-request-first-to-answer-call":                mcservice.FirstToAnswer,
	"allow-request-remote-initiated-ambient-listening":  mcservice.AmbientListening,
	"allow-request-locally-initiated-ambient-listening": mcservice.AmbientListening,
	"allow-request-remote-initiated-ambient-viewing":    mcservice.AmbientListening,
	"allow-request-locally-initiated-ambient-viewing":   mcservice.AmbientListening,
	"allow-create-group-broadcast-group":                mcservice.BroadcastCall,
	"allow-create-user-broadcast-group":                 mcservice.BroadcastCall,
	"allow-emergency-group-call":                        mcservice.EmergencyCall,
	"allow-MCPTT-emergency-call":                        mcservice.EmergencyCall,
	"mcvideo-allow-emergency-call":                      mcservice.EmergencyCall,
	"allow-emergency-private-call":                      mcservice.EmergencyPrivateCall,
	"allow-cancel-group-emergency":                      mcservice.CancelEmergency,
	"allow-cancel-private-emergency-call":               mcservice.CancelEmergency,
	"allow-imminent-peril-call":                         mcservice.ImminentPerilCall,
	"mcvideo-allow-imminent-peril-call":                 mcservice.ImminentPerilCall,
	"allow-cancel-imminent-peril":                       mcservice.CancelImminentPeril,
	"allow-activate-emergency-alert":                    mcservice.EmergencyAlert,
	"allow-MCPTT-emergency-alert":                       mcservice.EmergencyAlert,
	"mcvideo-allow-emergency-alert":                     mcservice.EmergencyAlert,
	"allow-cancel-emergency-alert":                      mcservice.CancelAlert,
	"allow-request-private-call-call-back":              mcservice.CallBack,
	"allow-cancel-private-call-call-back":               mcservice.CallBack,
	"allow-request-to-affiliate-other-users":            mcservice.AffiliateOthers,
	"allow-recommend-to-affiliate-other-users":          mcservice.AffiliateOthers,
	"allow-regroup":                                     mcservice.Regroup,
	"allow-transmit-data":                               mcservice.TransmitData,
	"mcdata-allow-transmit-data-in-this-group":          mcservice.TransmitData,
	"on-network-allow-conference-state":                 mcservice.ConferenceState,
	"mcvideo-on-network-allow-conference-state":         mcservice.ConferenceState,
}

// action writes the element of an action, whose name may have a prefix.
func action(name string, denied mcservice.Denied) string {
	p := permissionOf[name[strings.IndexByte(name, ':')+1:]]
	return fmt.Sprintf("<%s>%t</%[1]s>", name, denied.Allows(p))
}

// actions is the actions element of a rule, or an element inside it.
type actions struct {
	XMLName xml.Name
	Value   string    `xml:",chardata"`
	Inner   []actions `xml:",any"`
}

// denied lists what the rule sets to false, in order of name.
func (a actions) denied() (denied mcservice.Denied) {
	if p, ok := permissionOf[a.XMLName.Local]; ok {
		if allowed, _ := strconv.ParseBool(strings.TrimSpace(a.Value)); !allowed {
			denied = append(denied, p)
		}
	}
	for _, inner := range a.Inner {
		denied = append(denied, inner.denied()...)
	}
	slices.Sort(denied)
	return slices.Compact(denied)
}
