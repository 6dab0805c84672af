package hss

import (
	"regexp"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

// publicIdentities returns a user's implicit registration set. A UE without an
// ISIM registers with an identity made from its private one, which is barred
// from all else (TS 23.003 clause 13.4B).
func publicIdentities(u *config.User) []diameter.PublicIdentity {
	ids := []diameter.PublicIdentity{{Identity: u.PublicID}}
	if temporary := "sip:" + u.PrivateID; !strings.EqualFold(temporary, u.PublicID) {
		ids = append(ids, diameter.PublicIdentity{Identity: temporary, Barred: true})
	}
	return ids
}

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

// profile has the S-CSCF tell the MC server of each registration, with the UE's
// own REGISTER inside, and send it the requests that the user addresses to it.
func profile(names config.Names, u *config.User) *diameter.IMSSubscription {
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
	return &diameter.IMSSubscription{
		PrivateID: u.PrivateID,
		Profiles: []diameter.ServiceProfile{{
			Identities: publicIdentities(u),
			Criteria:   []diameter.FilterCriteria{registration, requests},
		}},
	}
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
