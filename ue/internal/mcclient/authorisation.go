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

func (l *login) authorisesByPublish() bool {
	return l.client.user.MCClient.Authorisation == config.AuthoriseByPublish
}

// tokenPart is the info part that proves who the user is.
func (l *login) tokenPart(requestURI string) (sipmsg.Part, error) {
	token, err := l.tokens.FreshToken(l.task)
	return mcbody.InfoPart(l.Service, mcxml.Info{AccessToken: token, RequestURI: requestURI, ClientID: l.ClientID}), err
}

// cskPart has no body while MIKEY is switched off, and is then left out.
func (l *login) cskPart() sipmsg.Part { return sipmsg.NewPart(mcbody.MIKEYType, l.cskBody) }

// register is Table 5.3.2.4.1-1. Only the first registration carries the token,
// which may have expired by the time of a refresh.
func (l *login) register() error {
	ims := l.client.ims
	if !l.authorisesByPublish() {
		info, err := l.tokenPart("")
		if err != nil {
			return err
		}
		var sealed sipmsg.Message
		if err := l.Seal(&sealed, info, l.cskPart()); err != nil {
			return err
		}
		ims.Authorise = func(req *sipmsg.Message) { req.SetBody(sealed.Get("Content-Type"), sealed.Body) }
	}
	err := l.wait(ims.Register)
	if l.isCurrent() {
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
func (l *login) publishSettings() error {
	info, err := l.tokenPart(l.UserID)
	if err != nil {
		return err
	}
	parts := []sipmsg.Part{info}
	if l.authorisesByPublish() {
		parts = append(parts, l.cskPart())
	}
	settings := mcxml.PoCSettings{EntityID: l.ClientID, AnswerMode: mcxml.Automatic, ProfileIndex: &l.Profile.Index}
	req := l.newPublish(forever)
	if err := l.Seal(req, append(parts, sipmsg.NewPart(mcxml.PoCSettingsType, settings.Marshal()))...); err != nil {
		return err
	}
	return l.wait(func(done func(error)) { l.publish(req, done) })
}

// newPublish returns a PUBLISH without a body, for the settings already published if there are any.
func (l *login) newPublish(expires string) *sipmsg.Message {
	req := l.client.ims.NewRequest(sipmsg.Publish, l.Server)
	req.Add("Event", "poc-settings")
	req.Add("Expires", expires)
	req.Add("P-Preferred-Service", l.Service.ICSI())
	if l.settingsTag != "" {
		req.Add("SIP-If-Match", l.settingsTag)
	}
	return req
}

// publish sends req, and renews the publication before it runs out (RFC 3903 clause 4.3).
func (l *login) publish(req *sipmsg.Message, done func(error)) {
	l.renewal.Stop()
	l.client.ims.SIP.Request(req, func(resp *sipmsg.Message) {
		if !resp.IsSuccess() {
			done(refused(req, resp))
			return
		}
		l.settingsTag = resp.Get("SIP-ETag")
		if lifetime, _ := resp.Number("Expires"); lifetime > 0 && l.stop == nil {
			l.renewal = l.client.node.Loop.After(sipstack.RefreshAfter(time.Duration(lifetime)*time.Second), l.renewSettings)
		}
		done(nil)
	})
}

func (l *login) renewSettings() {
	l.publish(l.newPublish(forever), func(err error) {
		if err != nil {
			l.interrupt(err)
		}
	})
}

// withdraw undoes publishSettings and register.
func (l *login) withdraw() error {
	ims := l.client.ims
	var unpublished, deregistered error
	if l.settingsTag != "" {
		unpublished = l.wait(func(done func(error)) { l.publish(l.newPublish("0"), done) })
	}
	if l.isCurrent() && ims.Registered() {
		deregistered = l.wait(ims.Deregister)
	}
	return errors.Join(unpublished, deregistered)
}

// refused words a failure response for the user, with the server's reason if it gave one.
func refused(req, resp *sipmsg.Message) error {
	if warning, ok := mcservice.ParseWarning(resp.Get("Warning")); ok {
		return fmt.Errorf("%s got %s: %s", req.Method, resp, warning)
	}
	return fmt.Errorf("%s got %s", req.Method, resp)
}
