package call

import (
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

// application is a client's request to start, join or change a call.
type application struct {
	tx     *sipstack.ServerTx
	client *directory.Client
	body   mcbody.Body // in clear
	info   mcxml.Info
	offer  *mcmedia.Description
	// targets are the IDs of the users asked for, in a call without a group.
	targets []string
	// manual asks that the callee's user answer, and forced that the client do
	// so whatever its settings.
	manual, forced bool

	// Authorisation fills in whom the call is to.
	group *directory.Group
	users []*directory.User
}

func (a *application) urgency() mcxml.Urgency { return a.info.Urgency(mcxml.Normal) }

// callees lists the clients that a new call invites.
func (a *application) callees() []*directory.Client {
	if a.group != nil {
		return a.group.Affiliated()
	}
	var clients []*directory.Client
	for _, user := range a.users {
		clients = append(clients, user.Clients()...)
	}
	return clients
}

// readAnswerModes takes the fields of RFC 5373.
func (a *application) readAnswerModes(h sipmsg.Header) {
	mode, _ := h.Token("Answer-Mode")
	privileged, _ := h.Token("Priv-Answer-Mode")
	a.manual, a.forced = strings.EqualFold(mode, "Manual"), strings.EqualFold(privileged, "Auto")
}

// invite starts or joins a call on demand (TS 24.379 clauses 10.1.1.3.1.1,
// 10.1.2.3.1.1 and 11.1.1.3.1.1).
func (s *Server) invite(tx *sipstack.ServerTx) error {
	if !tx.TakesInterval() {
		return nil
	}
	a, err := s.receive(tx)
	if err != nil {
		return err
	}
	if a.offer, err = mcmedia.ParseFor(s.directory.Service, a.body.Find(sdp.ContentType)); err != nil {
		return mcservice.Refuse(sipmsg.StatusNotAcceptableHere, 0, "offer: %w", err)
	}
	if list := a.body.Find(mcxml.ResourceListsType); list != nil {
		if a.targets, err = mcxml.ParseResourceList(list); err != nil {
			return mcservice.Refuse(sipmsg.StatusBadRequest, 0, "%w", err)
		}
	}
	a.readAnswerModes(tx.Request.Header)
	if err := s.authorise(a); err != nil {
		return err
	}
	// The session identity of a running call is the way back into it (clause 10.1.1.3.5).
	switch c, to := s.callOf[a.group], tx.Request.URI; {
	case to.AOR() == s.psi.AOR(), c != nil && to.AOR() == c.identity.AOR():
		return s.admit(a, &dialog{tx: tx})
	case c != nil && strings.HasPrefix(to.User, s.identityPrefix()):
		// That call is over, but the group has another.
		tx.Reply(sipmsg.StatusMovedTemporarily, sipmsg.Field{Name: "Contact", Value: c.identity.Bracketed()})
		return nil
	}
	return mcservice.Refuse(sipmsg.StatusNotFound, 0, "the Request-URI is neither this server nor the group's call")
}

// receive finds the sender of a request that starts a dialog, and opens its body.
func (s *Server) receive(tx *sipstack.ServerTx) (*application, error) {
	req, err := message.Open(s.directory, tx)
	if err != nil {
		return nil, err
	}
	if _, ok := tx.Request.Address("Contact"); !ok {
		return nil, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "no Contact")
	}
	if req.Body.Find(s.directory.Service.InfoType()) == nil {
		return nil, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "the body has no %s part", s.directory.Service.InfoType())
	}
	return &application{tx: tx, client: req.Client, body: req.Body, info: req.Info}, nil
}

// answerMode tells an invited client whether to ask its user (clause 6.3.2.2.5).
func (c *call) answerMode(callee *directory.Client) sipmsg.Field {
	private := c.group == nil
	switch {
	case c.kind == mcxml.FirstToAnswer:
		return sipmsg.Field{Name: "Priv-Answer-Mode", Value: "Manual"}
	case c.kind == mcxml.AmbientListening, private && c.origin.forced:
		return sipmsg.Field{Name: "Priv-Answer-Mode", Value: "Auto"}
	case callee.AnswerMode == mcxml.Manual, private && c.origin.manual:
		return sipmsg.Field{Name: "Answer-Mode", Value: "Manual"}
	}
	return sipmsg.Field{Name: "Answer-Mode", Value: "Auto"}
}

// protectsMedia reports whether the media of a call to a group, or with nil of a
// private call, travel as SRTP.
func (s *Server) protectsMedia(group *directory.Group) bool {
	return s.cfg.Security.SRTP && s.cfg.Security.MIKEY && (group == nil || group.GMK != nil)
}
