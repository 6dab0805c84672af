package scscf

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/reginfo"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// registration binds a user's public identities to one contact. A registration
// from elsewhere replaces it (TS 24.229 clause 5.4.1.2.2).
type registration struct {
	profile
	contact  sipmsg.Address
	path     []string
	callID   string
	cseq     uint32
	expiry   time.Time
	timer    *clock.Timer
	change   reginfo.Change
	informed []applicationServer // those that get third-party REGISTERs
	watchers []*watcher
}

// request is a REGISTER that has been read.
type request struct {
	*sipstack.ServerTx
	privateID, publicID string
	credentials         sipmsg.Digest
	contact             sipmsg.Address // zero for "*", and for a query
	query               bool
	expires             time.Duration
}

// derivedDomain is the home domain of a phone without an ISIM (TS 23.003 clause
// 13.2). The HSS decides whether the IMSI is one of ours.
var derivedDomain = regexp.MustCompile(`(?i)^ims\.mnc\d{3}\.mcc\d{3}\.3gppnetwork\.org$`)

// register is RFC 3261 clause 10.3 as TS 24.229 clause 5.4.1 applies it.
func (s *SCSCF) register(tx *sipstack.ServerTx) {
	if !tx.Supports("Require") {
		return
	}
	r, err := s.readRegister(tx)
	switch {
	case err != nil:
		tx.Refuse(sipmsg.StatusBadRequest, err)
	case !strings.EqualFold(tx.Request.URI.Host, s.cfg.Names.IMSDomain) && !derivedDomain.MatchString(tx.Request.URI.Host):
		tx.Refuse(sipmsg.StatusNotFound, fmt.Errorf("the home domain is %s", s.cfg.Names.IMSDomain))
	case r.expires > 0 && r.expires < s.cfg.IMS.MinExpires:
		tx.Refuse(sipmsg.StatusIntervalTooBrief, fmt.Errorf("%v is less than %v", r.expires, s.cfg.IMS.MinExpires),
			sipmsg.Field{Name: "Min-Expires", Value: deltaSeconds(s.cfg.IMS.MinExpires)})
	case s.cfg.Security.IMSAKA:
		s.authenticate(r)
	default:
		s.assign(r)
	}
}

func (s *SCSCF) readRegister(tx *sipstack.ServerTx) (*request, error) {
	req := tx.Request
	r := &request{ServerTx: tx, publicID: req.To().URI.AOR(), expires: s.cfg.IMS.MaxExpires}
	if req.Has("Authorization") {
		var err error
		if r.credentials, err = sipmsg.ParseDigest(req.Get("Authorization")); err != nil {
			return nil, fmt.Errorf("credentials: %w", err)
		}
	}
	r.privateID = r.credentials.Get("username") // the HSS can do without
	r.contact, _ = req.Address("Contact")
	if asked, ok := req.Expires(r.contact); ok {
		r.expires = min(asked, r.expires)
	}
	contacts := req.List("Contact")
	r.query = len(contacts) == 0
	switch {
	case len(contacts) > 1:
		return nil, errors.New("a UE may register only one contact")
	case slices.Contains(contacts, "*") && r.expires != 0:
		return nil, errors.New(`a Contact of "*" needs an Expires of 0`)
	}
	return r, nil
}

// registrant returns the registration that a REGISTER is about, or nil.
func (s *SCSCF) registrant(r *request) *registration {
	return cmp.Or(s.registrations[r.publicID], s.barred[r.publicID])
}

// assign acts on an authenticated REGISTER.
func (s *SCSCF) assign(r *request) {
	user, req := s.registrant(r), r.Request
	switch {
	case user != nil && user.callID == req.CallID() && req.CSeq().Number <= user.cseq:
		r.Refuse(sipmsg.StatusServerInternalError, fmt.Errorf("CSeq %d comes after %d", req.CSeq().Number, user.cseq))
	case r.query:
		r.Respond(s.bindings(r, user))
	case r.expires > 0:
		s.fetchProfile(r, user != nil)
	case user == nil || !r.contact.URI.IsZero() && r.contact.URI.AOR() != user.contact.URI.AOR():
		r.Refuse(sipmsg.StatusDoesNotExist, errors.New("this contact is not registered"))
	default:
		resp := r.Response(sipmsg.StatusOK)
		resp.Add("Contact", user.contact.With("expires", "0").String())
		r.Respond(resp)
		s.remove(user, reginfo.Unregistered, diameter.UserDeregistration)
		s.tellServers(user, 0, req, resp)
	}
}

func (s *SCSCF) fetchProfile(r *request, registered bool) {
	sar := &diameter.SAR{PrivateID: r.privateID, PublicID: r.publicID, ServerName: s.uri.String(), Type: diameter.Registration}
	if registered {
		sar.Type = diameter.ReRegistration
	}
	diampeer.Call(s.hss, "", sar, func(saa *diameter.SAA, err error) {
		if err != nil {
			refuseForHSS(r.ServerTx, sipmsg.StatusForbidden, err)
			return
		}
		p, err := parseProfile(saa.UserData)
		if err != nil {
			r.Refuse(sipmsg.StatusServerInternalError, fmt.Errorf("the HSS's profile of %s: %w", r.privateID, err))
			return
		}
		s.bind(r, p)
	})
}

func (s *SCSCF) bind(r *request, p profile) {
	req := r.Request
	user := s.registrations[p.identities[0].AOR()]
	if user != nil && user.contact.URI.AOR() == r.contact.URI.AOR() {
		user.change = reginfo.Refreshed
		s.unindex(user)
	} else {
		if user != nil {
			s.forget(user, reginfo.Rejected)
			s.tellServers(user, 0, nil, nil)
		}
		user = &registration{change: reginfo.Registered}
	}
	user.profile, user.informed = p, p.serversFor(req)
	user.contact, user.path = r.contact, req.List("Path")
	user.callID, user.cseq = req.CallID(), req.CSeq().Number
	user.expiry = s.node.Loop.Now().Add(r.expires)
	user.timer = s.node.Loop.After(r.expires, func() {
		s.remove(user, reginfo.Expired, diameter.TimeoutDeregistration)
		s.tellServers(user, 0, nil, nil)
	})
	for _, id := range p.identities {
		s.registrations[id.AOR()] = user
	}
	for _, id := range p.barred {
		s.barred[id.AOR()] = user
	}

	resp := s.bindings(r, user)
	r.Respond(resp)
	s.tellServers(user, r.expires, req, resp)
	for _, w := range slices.Clone(user.watchers) {
		w.Notify(s.report(w, user, reginfo.Active))
	}
}

// bindings returns the 200 of TS 24.229 clause 5.4.1.2.2F. user may be nil.
func (s *SCSCF) bindings(r *request, user *registration) *sipmsg.Message {
	resp := r.Response(sipmsg.StatusOK)
	if user == nil {
		return resp
	}
	resp.Add("Contact", user.contact.With("expires", deltaSeconds(user.expiry.Sub(s.node.Loop.Now()))).String())
	resp.SetList("Path", user.path)
	resp.Add("Service-Route", s.route())
	var identities []string
	for _, id := range user.identities {
		identities = append(identities, id.Bracketed())
	}
	resp.SetList("P-Associated-URI", identities)
	return resp
}

// remove ends a registration here and in the HSS.
func (s *SCSCF) remove(user *registration, change reginfo.Change, why diameter.AssignmentType) {
	s.forget(user, change)
	sar := &diameter.SAR{PrivateID: user.privateID, PublicID: user.identities[0].AOR(), ServerName: s.uri.String(), Type: why, HasUserData: true}
	diampeer.Call(s.hss, "", sar, func(_ *diameter.SAA, err error) {
		if err != nil {
			s.node.Log.Warn("HSS not told of a deregistration", "user", user.privateID, "cause", err)
		}
	})
}

func (s *SCSCF) forget(user *registration, change reginfo.Change) {
	s.unindex(user)
	user.change = change
	for _, w := range slices.Clone(user.watchers) {
		w.Terminate(s.report(w, user, reginfo.Terminated), "noresource")
	}
}

func (s *SCSCF) unindex(user *registration) {
	user.timer.Stop()
	for _, id := range user.identities {
		delete(s.registrations, id.AOR())
	}
	for _, id := range user.barred {
		delete(s.barred, id.AOR())
	}
}

func deltaSeconds(d time.Duration) string {
	return strconv.Itoa(int(d.Round(time.Second) / time.Second))
}
