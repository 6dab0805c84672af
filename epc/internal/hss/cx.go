package hss

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

func (h *HSS) serveCx(r *diampeer.Request) {
	switch m := r.Body.(type) {
	case *diameter.UAR:
		if s := h.findIdentities(r, m.PrivateID, m.PublicID); s != nil {
			authorize(r, m, s)
		}
	case *diameter.MAR:
		if s := h.findIdentities(r, m.PrivateID, m.PublicID); s != nil {
			h.authenticate(r, m, s)
		}
	case *diameter.SAR:
		if s := h.findIdentities(r, m.PrivateID, m.PublicID); s != nil {
			h.assignServer(r, m, s)
		}
	case *diameter.LIR:
		h.locate(r, m)
	default:
		r.Unsupported()
	}
}

// findIdentities refuses the request if it returns nil. One identity may be empty.
func (h *HSS) findIdentities(r *diampeer.Request, privateID, publicID string) *imsUser {
	private, public := h.byPrivateID[strings.ToLower(privateID)], h.byPublicID[strings.ToLower(publicID)]
	switch {
	case private == nil && privateID != "":
		r.Refuse(diameter.UserUnknown, fmt.Sprintf("no user has private identity %q", privateID))
	case public == nil && (publicID != "" || private == nil):
		r.Refuse(diameter.UserUnknown, fmt.Sprintf("no user has public identity %q", publicID))
	case private != nil && public != nil && private != public:
		r.Refuse(diameter.IdentitiesDontMatch, fmt.Sprintf("%q does not belong to %q", publicID, privateID))
	default:
		return cmp.Or(private, public)
	}
	return nil
}

// authorize is TS 29.228 clause 6.1.1.1.
func authorize(r *diampeer.Request, m *diameter.UAR, s *imsUser) {
	answer, leaving := &diameter.UAA{ServerName: s.scscf}, m.Type == diameter.AuthorizeDeregistration
	switch {
	case leaving && s.scscf == "":
		r.Refuse(diameter.IdentityNotRegistered, m.PublicID+" is not registered")
	case leaving:
		r.Answer(answer)
	case s.scscf == "":
		r.AnswerWith(diameter.FirstRegistration, answer)
	default:
		r.AnswerWith(diameter.SubsequentRegistration, answer)
	}
}

// authenticate is clause 6.3.1.
func (h *HSS) authenticate(r *diampeer.Request, m *diameter.MAR, s *imsUser) {
	if m.Auth.Scheme != diameter.SchemeAKAv1MD5 && !strings.EqualFold(m.Auth.Scheme, diameter.SchemeUnknown) {
		r.Refuse(diameter.AuthSchemeNotSupported, fmt.Sprintf("%q is not %s", m.Auth.Scheme, diameter.SchemeAKAv1MD5))
		return
	}
	vectors, err := h.vectors(s.subscriber, imsDomain, m.Count, m.Auth.Resync)
	if err != nil {
		r.Refuse(diameter.UnableToComply, err.Error())
		return
	}
	s.scscf = m.ServerName
	answer := diameter.MAA{PrivateID: m.PrivateID, PublicID: m.PublicID}
	for _, v := range vectors {
		answer.Vectors = append(answer.Vectors, diameter.IMSVector{RAND: v.RAND, AUTN: v.AUTN, XRES: v.RES, CK: v.CK, IK: v.IK})
	}
	r.Answer(&answer)
}

// assignServer is clause 6.1.2.1.
func (h *HSS) assignServer(r *diampeer.Request, m *diameter.SAR, s *imsUser) {
	switch m.Type {
	case diameter.NoAssignment:
	case diameter.Registration, diameter.ReRegistration:
		s.scscf, s.registered = m.ServerName, true
	case diameter.UnregisteredUser, diameter.TimeoutDeregistrationStoreServerName, diameter.UserDeregistrationStoreServerName:
		s.scscf, s.registered = m.ServerName, false
	case diameter.AuthenticationFailure, diameter.AuthenticationTimeout:
		// A failed attempt does not end the registration that a user already has.
		if !s.registered {
			s.scscf = ""
		}
	case diameter.TimeoutDeregistration, diameter.UserDeregistration, diameter.AdministrativeDeregistration:
		s.scscf, s.registered = "", false
	default:
		r.Refuse(diameter.UnableToComply, fmt.Sprintf("server assignment type %d is not supported", m.Type))
		return
	}
	answer := diameter.SAA{PrivateID: s.privateID}
	if m.Type <= diameter.UnregisteredUser && !m.HasUserData {
		var err error
		if answer.UserData, err = profile(h.cfg.Names, s).Marshal(); err != nil {
			r.Refuse(diameter.UnableToComply, err.Error())
			return
		}
	}
	r.Answer(&answer)
}

// locate is clause 6.1.4.1. A public service identity leads straight to its server.
func (h *HSS) locate(r *diampeer.Request, m *diameter.LIR) {
	if slices.ContainsFunc(serviceIdentities(h.cfg.Names), func(id string) bool { return strings.EqualFold(id, m.PublicID) }) {
		r.Answer(&diameter.LIA{ServerName: mcServerURI(h.cfg.Names)})
		return
	}
	switch s := h.findIdentities(r, "", m.PublicID); {
	case s == nil:
	case s.registered:
		r.Answer(&diameter.LIA{ServerName: s.scscf})
	default:
		r.Refuse(diameter.IdentityNotRegistered, m.PublicID+" is not registered")
	}
}
