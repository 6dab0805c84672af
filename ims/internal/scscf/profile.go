package scscf

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// profile is what the HSS says of a user (TS 29.228 annex B).
type profile struct {
	privateID  string
	identities []sipmsg.URI // the first is the default
	barred     []sipmsg.URI // which serve only to register
	servers    []applicationServer
}

// applicationServer is one initial filter criterion.
type applicationServer struct {
	diameter.FilterCriteria
	uri      sipmsg.URI
	patterns map[string]*regexp.Regexp // those of the trigger, by their text
}

func parseProfile(userData []byte) (profile, error) {
	subscription, err := diameter.ParseIMSSubscription(userData)
	if err != nil {
		return profile{}, err
	}
	p := profile{privateID: subscription.PrivateID}
	for _, service := range subscription.Profiles {
		for _, id := range service.Identities {
			uri, err := sipmsg.ParseURI(id.Identity)
			if err != nil {
				return profile{}, fmt.Errorf("public identity: %w", err)
			}
			if id.Barred {
				p.barred = append(p.barred, uri)
			} else {
				p.identities = append(p.identities, uri)
			}
		}
		for _, criteria := range service.Criteria {
			server, err := newApplicationServer(criteria)
			if err != nil {
				return profile{}, fmt.Errorf("filter criteria: %w", err)
			}
			p.servers = append(p.servers, server)
		}
	}
	if len(p.identities) == 0 {
		return profile{}, errors.New("every public identity is barred")
	}
	slices.SortStableFunc(p.servers, func(a, b applicationServer) int { return cmp.Compare(a.Priority, b.Priority) })
	return p, nil
}

func newApplicationServer(criteria diameter.FilterCriteria) (applicationServer, error) {
	uri, err := sipmsg.ParseURI(criteria.Server.Name)
	server := applicationServer{criteria, uri, map[string]*regexp.Regexp{}}
	if err != nil || criteria.Trigger == nil {
		return server, err
	}
	for _, c := range criteria.Trigger.Conditions {
		pattern := c.RequestURI
		if c.Header != nil {
			pattern = c.Header.Content
		}
		if server.patterns[pattern], err = regexp.Compile(pattern); err != nil {
			return server, err
		}
	}
	return server, nil
}

// serversFor returns the servers whose criteria the user's own request meets,
// in order of priority.
func (p profile) serversFor(req *sipmsg.Message) []applicationServer {
	var servers []applicationServer
	for _, server := range p.servers {
		if server.Trigger == nil || server.Trigger.Holds(func(c diameter.Condition) bool { return server.meets(req, c) }) {
			servers = append(servers, server)
		}
	}
	return servers
}

func (a applicationServer) meets(req *sipmsg.Message, c diameter.Condition) bool {
	switch {
	case c.Method != "":
		return c.Method == string(req.Method)
	case c.Header != nil:
		return slices.ContainsFunc(req.Values(c.Header.Name), a.patterns[c.Header.Content].MatchString)
	case c.SessionCase != nil:
		return *c.SessionCase == diameter.Originating
	default:
		return a.patterns[c.RequestURI].MatchString(req.URI.String())
	}
}
