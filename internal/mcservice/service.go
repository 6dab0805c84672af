// Package mcservice describes the three Mission Critical services.
//
// MCPTT, MCVideo and MCData register, authorise, subscribe and protect their
// signalling in the same way; only names differ. Code that implements those
// procedures takes a [Service] and asks it for the names, so there is one
// implementation and not three.
package mcservice

import (
	"fmt"
	"slices"
	"strings"
)

// Service is one Mission Critical service. The zero value is MCPTT.
type Service uint8

// The services of TS 24.379, TS 24.281 and TS 24.282.
const (
	MCPTT Service = iota
	MCVideo
	MCData
)

// All lists the services in the order the specification does.
func All() []Service { return []Service{MCPTT, MCVideo, MCData} }

// Parse is the inverse of [Service.String].
func Parse(name string) (Service, error) {
	for _, s := range All() {
		if strings.EqualFold(name, s.String()) {
			return s, nil
		}
	}
	return 0, fmt.Errorf("unknown service %q: want mcptt, mcvideo or mcdata", name)
}

// Title is the name as prose and the configuration documents spell it: "MCPTT".
func (s Service) Title() string {
	switch s {
	case MCVideo:
		return "MCVideo"
	case MCData:
		return "MCData"
	default:
		return "MCPTT"
	}
}

// String is the lower-case name from which most names on the wire are built: "mcptt".
func (s Service) String() string { return strings.ToLower(s.Title()) }

// ICSI is the IMS communication service identifier, as P-Preferred-Service carries it.
func (s Service) ICSI() string { return "urn:urn-7:3gpp-service.ims.icsi." + s.String() }

// FeatureTag is the media feature tag: "+g.3gpp.mcptt".
func (s Service) FeatureTag() string { return "+g.3gpp." + s.String() }

// ICSIFeature is the ICSI as a parameter of Contact or Accept-Contact, quoted
// and escaped (TS 24.229 clause 7.9.2).
func (s Service) ICSIFeature() string { return icsiFeature(s.ICSI()) }

func icsiFeature(icsis ...string) string {
	return `+g.3gpp.icsi-ref="` + strings.ReplaceAll(strings.Join(icsis, ","), ":", "%3A") + `"`
}

// ContactFeatures are the Contact parameters with which a client registers
// (Table 5.5.2.13-1).
func (s Service) ContactFeatures() []string {
	switch s {
	case MCVideo:
		return []string{s.FeatureTag(), s.ICSIFeature(), "audio", "video"}
	case MCData:
		return []string{
			s.FeatureTag() + ".sds", s.FeatureTag() + ".fd",
			icsiFeature(s.ICSI(), s.ICSI()+".sds", s.ICSI()+".fd"), "text",
		}
	default:
		return []string{s.FeatureTag(), s.ICSIFeature(), "audio"}
	}
}

// InfoType is the MIME type of the mcptt-info body or its like.
func (s Service) InfoType() string { return s.mimeType("info") }

// InfoNamespace is the XML namespace of that body.
func (s Service) InfoNamespace() string { return "urn:3gpp:ns:" + s.String() + "Info:1.0" }

// LocationType is the MIME type of the location-info body.
func (s Service) LocationType() string { return s.mimeType("location-info") }

// LocationNamespace is the XML namespace of that body.
func (s Service) LocationNamespace() string {
	return "urn:3gpp:ns:" + s.String() + "LocationInfo:1.0"
}

// AffiliationCommandType is the MIME type of the body that asks a client to affiliate.
func (s Service) AffiliationCommandType() string { return s.mimeType("affiliation-command") }

// RegroupType is the MIME type of the body that creates or removes a regroup.
func (s Service) RegroupType() string { return s.mimeType("regroup") }

func (s Service) mimeType(kind string) string {
	return "application/vnd.3gpp." + s.String() + "-" + kind + "+xml"
}

// ServiceScope is the OAuth scope that authorises use of the service itself.
func (s Service) ServiceScope() string { return s.scope("") }

// KeyScope is the scope that the KMS asks for.
func (s Service) KeyScope() string { return s.scope("key_management_") }

// ConfigScope is the scope that the CMS asks for.
func (s Service) ConfigScope() string { return s.scope("config_management_") }

// GroupScope is the scope that the GMS asks for.
func (s Service) GroupScope() string { return s.scope("group_management_") }

// Scopes are the four scopes of the service (TS 33.180 annex B), without "openid".
func (s Service) Scopes() []string {
	return []string{s.ServiceScope(), s.KeyScope(), s.ConfigScope(), s.GroupScope()}
}

func (s Service) scope(server string) string {
	return "3gpp:mc:" + strings.TrimPrefix(s.String(), "mc") + "_" + server + "service"
}

// Document is a kind of configuration document that each service has (TS 24.484).
type Document string

// The documents that a client fetches from the CMS after it has logged in.
const (
	UEConfig      Document = "ue-config"
	UserProfile   Document = "user-profile"
	ServiceConfig Document = "service-config"
)

// AUID is the XCAP application usage under which the CMS keeps a document.
func (s Service) AUID(d Document) string { return "org.3gpp." + s.String() + "." + string(d) }

// DocumentType is the MIME type of a document.
func (s Service) DocumentType(d Document) string { return s.mimeType(string(d)) }

// ContactFeatures are the Contact parameters of a client of several services. A
// parameter may appear only once, so the ICSIs share one.
func ContactFeatures(services ...Service) []string {
	const icsiRef = `+g.3gpp.icsi-ref="`
	var all []string
	for _, s := range services {
		for _, feature := range s.ContactFeatures() {
			icsis, isICSI := strings.CutPrefix(feature, icsiRef)
			if i := slices.IndexFunc(all, func(f string) bool { return strings.HasPrefix(f, icsiRef) }); isICSI && i >= 0 {
				all[i] = strings.TrimSuffix(all[i], `"`) + "," + icsis
			} else if !slices.Contains(all, feature) {
				all = append(all, feature)
			}
		}
	}
	return all
}
