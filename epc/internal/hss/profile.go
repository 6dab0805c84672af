package hss

import (
	"regexp"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

func mcServerURI(names config.Names) string { return "sip:" + names.MCServer }

// serviceIdentities returns the public service identities that the MC server hosts.
func serviceIdentities(names config.Names) []string {
	ids := []string{names.GMSURI, "sip:" + names.CMS}
	for _, service := range mcservice.All() {
		if id := names.PublicService.Of(service); id != "" {
			ids = append(ids, id)
		}
	}
	return ids
}

// profile has the S-CSCF tell the MC server of each registration of an MC user, with
// the UE's own REGISTER inside, and send it the requests that the user addresses to it.
func profile(names config.Names, u *imsUser) *diameter.IMSSubscription {
	originating := diameter.Originating
	registration := diameter.FilterCriteria{
		Priority: 0,
		Trigger:  allOf(diameter.Condition{Method: "REGISTER"}),
		Server:   diameter.ApplicationServer{Name: mcServerURI(names), IncludeRegisterRequest: &struct{}{}},
	}
	requests := diameter.FilterCriteria{
		Priority: 1,
		Trigger: allOf(
			diameter.Condition{Method: "REGISTER", Negated: true},
			diameter.Condition{SessionCase: &originating},
			diameter.Condition{RequestURI: mcServerPattern(names)},
		),
		Server: diameter.ApplicationServer{Name: mcServerURI(names), Essential: true},
	}
	service := diameter.ServiceProfile{Identities: u.identities}
	if u.missionCritical {
		service.Criteria = []diameter.FilterCriteria{registration, requests}
	}
	return &diameter.IMSSubscription{PrivateID: u.privateID, Profiles: []diameter.ServiceProfile{service}}
}

func allOf(conditions ...diameter.Condition) *diameter.TriggerPoint {
	for i := range conditions {
		conditions[i].Groups = []int{0}
	}
	return &diameter.TriggerPoint{Conditions: conditions}
}

// mcServerPattern matches the MC server's identities, and any URI at one of its
// hosts. S-CSCFs differ in whether they try it on the URI or on the host alone.
func mcServerPattern(names config.Names) string {
	targets := append(names.MCServerHosts(), serviceIdentities(names)...)
	for i, target := range targets {
		targets[i] = regexp.QuoteMeta(target)
	}
	return "(^|[:@])(" + strings.Join(targets, "|") + ")($|[:;?])"
}
