package mcclient

import (
	"errors"
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// forever is the Expires of a publication or subscription that is to last as long
// as the registration (TS 24.379 clause 7.2.1A).
const forever = "4294967295"

// authorisesByPublish holds for every service but the first, as a REGISTER has room for one CSK.
func (s *Session) authorisesByPublish() bool {
	return s != s.sessions[0] || s.client.user.MCClient.Authorisation == config.AuthoriseByPublish
}

// tokenPart is an info part, with the names of a service, that proves who the user is.
func (s *Session) tokenPart(names mcservice.Service, info mcxml.Info) (part sipmsg.Part, err error) {
	info.AccessToken, err = s.Token(s.task)
	return mcbody.InfoPart(names, info), err
}

// cskPart has no body while MIKEY is switched off, and is then left out.
func (s *Session) cskPart() sipmsg.Part { return sipmsg.NewPart(mcbody.MIKEYType, s.cskBody) }

// register is Table 5.3.2.4.1-1. Only the first registration carries the token,
// which may have expired by the time of a refresh.
func (s *Session) register() error {
	ims := s.client.ims
	if !s.authorisesByPublish() {
		var id mcxml.Info
		if s.Service != mcservice.MCData { // NOTE 3 of Table 5.5.3.2.1-3
			id.ClientID = s.ClientID
		}
		info, err := s.tokenPart(s.Service, id)
		if err != nil {
			return err
		}
		var sealed sipmsg.Message
		if err := s.Seal(&sealed, info, s.cskPart()); err != nil {
			return err
		}
		ims.Authorise = func(req *sipmsg.Message) { req.SetBody(sealed.Get("Content-Type"), sealed.Body) }
	}
	err := s.wait(ims.Register)
	if s.isCurrent() {
		ims.Authorise = nil
	}
	return err
}

// wait runs an operation of the IMS client to its end.
func (l *login) wait(start func(done func(error))) error {
	_, err := clock.Await(l.task, func(done func(struct{}, error)) {
		start(func(err error) { done(struct{}{}, err) })
	})
	return err
}

// publishSettings is Table 5.3.2.5.1-1.
func (s *Session) publishSettings() error {
	info, err := s.tokenPart(s.Service, mcxml.Info{RequestURI: s.UserID, ClientID: s.ClientID})
	if err != nil {
		return err
	}
	parts := []sipmsg.Part{info}
	if s.authorisesByPublish() {
		parts = append(parts, s.cskPart())
	}
	settings := mcxml.PoCSettings{EntityID: s.ClientID, AnswerMode: s.AnswerMode(), ProfileIndex: &s.Profile.Index}
	req := s.newPublish(forever)
	if err := s.Seal(req, append(parts, sipmsg.NewPart(mcxml.PoCSettingsType, settings.Marshal()))...); err != nil {
		return err
	}
	return s.wait(func(done func(error)) { s.publish(req, done) })
}

// newPublish returns a PUBLISH without a body, for the settings already published if there are any.
func (s *Session) newPublish(expires string) *sipmsg.Message {
	req := s.newRequest(sipmsg.Publish)
	req.Add("Event", "poc-settings")
	req.Add("Expires", expires)
	if s.settingsTag != "" {
		req.Add("SIP-If-Match", s.settingsTag)
	}
	return req
}

// publish sends req, and renews the publication before it runs out (RFC 3903 clause 4.3).
func (s *Session) publish(req *sipmsg.Message, done func(error)) {
	s.renewal.Stop()
	s.client.ims.SIP.Request(req, func(resp *sipmsg.Message) {
		if !resp.IsSuccess() {
			done(Refused(req, resp))
			return
		}
		s.settingsTag = resp.Get("SIP-ETag")
		if lifetime, _ := resp.Number("Expires"); lifetime > 0 && s.stop == nil {
			s.renewal = s.client.node.Loop.After(sipstack.RefreshAfter(time.Duration(lifetime)*time.Second), s.renewSettings)
		}
		done(nil)
	})
}

func (s *Session) renewSettings() {
	s.publish(s.newPublish(forever), func(err error) {
		if err != nil {
			s.interrupt(err)
		}
	})
}

// withdraw undoes publishSettings and register.
func (l *login) withdraw() error {
	ims := l.client.ims
	var unpublished, deregistered error
	for _, s := range l.sessions {
		if s.settingsTag != "" && l.isCurrent() {
			unpublished = errors.Join(unpublished, l.wait(func(done func(error)) { s.publish(s.newPublish("0"), done) }))
		}
	}
	if l.isCurrent() && ims.Registered() {
		deregistered = l.wait(ims.Deregister)
	}
	return errors.Join(unpublished, deregistered)
}

// Refused words a failure response for the user, with the server's reason if it gave one.
func Refused(req, resp *sipmsg.Message) error {
	if warning, ok := mcservice.ParseWarning(resp.Get("Warning")); ok {
		return fmt.Errorf("%s got %s: %s", req.Method, resp, warning)
	}
	return fmt.Errorf("%s got %s", req.Method, resp)
}
