package scscf

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/reginfo"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// receive takes every request outside the S-CSCF's own dialogs.
func (s *SCSCF) receive(tx *sipstack.ServerTx) {
	fromUE := tx.Flow.Remote.Addr() == s.cfg.Addresses.PCSCF
	if tx.Request.Method == sipmsg.Register {
		if fromUE {
			s.register(tx)
		} else {
			tx.Refuse(sipmsg.StatusForbidden, errors.New("only the P-CSCF may register a user"))
		}
		return
	}
	if tx.Request.Method == sipmsg.Invite {
		tx.Reply(sipmsg.StatusTrying)
	}
	req := tx.Onward(s.isOwn)
	switch {
	case req == nil:
	case req.To().Tag() == "" && fromUE:
		s.originate(tx, req)
	case req.To().Tag() == "":
		s.deliver(tx, req)
	case !req.Has("Route") && s.isOwn(req.URI):
		tx.Refuse(sipmsg.StatusDoesNotExist, errors.New("no such dialog"))
	default:
		s.forward(tx, req)
	}
}

// originate is TS 24.229 clause 5.4.3.2.
func (s *SCSCF) originate(tx *sipstack.ServerTx, req *sipmsg.Message) {
	asserted, _ := req.Address("P-Asserted-Identity")
	user := s.registrations[asserted.URI.AOR()]
	if user == nil {
		tx.Refuse(sipmsg.StatusForbidden, fmt.Errorf("%q is not registered", asserted.URI))
		return
	}
	if event, _ := req.Token("Event"); req.Method == sipmsg.Subscribe && event == reginfo.Event {
		s.subscribe(tx, user)
		return
	}
	if service := req.Get("P-Preferred-Service"); service != "" {
		req.Del("P-Preferred-Service")
		req.Set("P-Asserted-Service", service)
	}
	// The MC server ends every request that it gets, so the first match is the last.
	if servers := user.serversFor(req); len(servers) > 0 {
		req.Set("P-Served-User", asserted.With("sescase", "orig").With("regstate", "reg").String())
		req.Prepend("Route", servers[0].uri.With("lr", "").Bracketed())
		s.forward(tx, req)
		return
	}
	// A phone shows the caller's number (step 9 of the clause).
	if i := slices.IndexFunc(user.identities, func(id sipmsg.URI) bool { return id.Scheme == "tel" }); i >= 0 && asserted.URI.IsSIP() {
		req.Add("P-Asserted-Identity", user.identities[i].Bracketed())
	}
	s.deliver(tx, req)
}

// find returns the registration of an identity or a telephone number, or nil.
func (s *SCSCF) find(uri sipmsg.URI) *registration {
	return cmp.Or(s.registrations[uri.AOR()], s.registrations[uri.Identity()])
}

// deliver takes a request to the service or the user that it is for (TS 24.229
// clause 5.4.3.3).
func (s *SCSCF) deliver(tx *sipstack.ServerTx, req *sipmsg.Message) {
	req.Del("Route")
	called := req.URI.Identity()
	if user := s.find(req.URI); user != nil {
		req.Set("P-Called-Party-ID", req.URI.Bracketed())
		req.URI = user.contact.URI
		req.SetList("Route", user.path)
		s.forward(tx, req)
		return
	}
	if s.resolve(req.URI) == s.cfg.Addresses.MCServer { // a public service identity
		s.forward(tx, req)
		return
	}
	if !req.URI.IsSIP() && req.URI.Scheme != "tel" {
		tx.Refuse(sipmsg.StatusUnsupportedURIScheme, errors.New("only sip and tel URIs are routed"))
		return
	}
	diampeer.Call(s.hss, "", &diameter.LIR{PublicID: called}, func(_ *diameter.LIA, err error) {
		if err == nil || errors.Is(err, diameter.IdentityNotRegistered) {
			tx.Refuse(sipmsg.StatusTemporarilyUnavailable, fmt.Errorf("%s is not registered", called))
			return
		}
		refuseForHSS(tx, sipmsg.StatusNotFound, err)
	})
}

func (s *SCSCF) forward(tx *sipstack.ServerTx, req *sipmsg.Message) {
	hop, err := s.nextHop(req)
	if err != nil {
		tx.Refuse(sipmsg.StatusNotFound, err)
		return
	}
	if sipstack.RecordsRoute(req.Method) {
		req.Prepend("Record-Route", s.route())
	}
	tx.Forward(req, hop, nil)
}
