package registrar

import (
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/serviceauth"
)

// defaultExpires is granted, in seconds, to a PUBLISH that has no Expires (RFC 4354 clause 5.4).
const defaultExpires = 3600

// publication is the soft state of RFC 3903 that holds a client's settings.
type publication struct {
	etag     string
	expiry   *clock.Timer
	location *clock.Timer
}

func (r *Registrar) isSettings(req *sipmsg.Message) bool {
	event, _ := req.Token("Event")
	return event == "poc-settings" && req.URI.AOR() == r.self.AOR()
}

// publish takes a PUBLISH that gives, refreshes or removes a client's settings,
// and may ask for service authorisation too (TS 24.379 clauses 7.3.3 to 7.3.5).
func (r *Registrar) publish(tx *sipstack.ServerTx) error {
	req := tx.Request
	publicID, err := serviceauth.Sender(req)
	if err != nil {
		return err
	}
	client := r.dir.ClientAt(publicID)
	conditional := req.Has("SIP-If-Match")
	if p := r.publications[client]; conditional && (p == nil || p.etag != req.Get("SIP-If-Match")) {
		return mcservice.Refuse(sipmsg.StatusConditionalRequestFailed, 0, "no publication has the tag %.40q", req.Get("SIP-If-Match"))
	}
	expires, ok := req.Number("Expires")
	if !ok {
		expires = defaultExpires
	}
	if !conditional || len(req.Body) > 0 && expires > 0 {
		if client, err = r.applySettings(req, publicID); err != nil {
			return err
		}
	}
	etag := r.keep(client, time.Duration(expires)*time.Second)
	if expires == 0 {
		r.dir.Unbind(publicID)
	}
	tx.Reply(sipmsg.StatusOK,
		sipmsg.Field{Name: "Expires", Value: strconv.FormatUint(uint64(expires), 10)},
		sipmsg.Field{Name: "SIP-ETag", Value: etag})
	return nil
}

// applySettings changes nothing unless the whole request is in order.
func (r *Registrar) applySettings(req *sipmsg.Message, publicID string) (*directory.Client, error) {
	grant, err := r.credentials(req, publicID)
	if err != nil {
		return nil, err
	}
	if uri := grant.Info.RequestURI; uri != "" && uri != grant.User.ID {
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.AuthorisationFailed,
			"%s publishes the settings of %.80q", grant.User.ID, uri)
	}
	settings, err := mcbody.Decode(grant.Body, mcxml.PoCSettingsType, mcxml.ParsePoCSettings)
	if err != nil {
		return nil, err
	}
	if index := settings.ProfileIndex; index != nil && *index != r.cfg.MC.ProfileIndex {
		return nil, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "%s has no user profile %d", grant.User.ID, *index)
	}
	client, err := r.bind(publicID, grant)
	if err == nil {
		client.AnswerMode = settings.AnswerMode
	}
	return client, err
}

// credentials opens a PUBLISH. That of an authorised client needs neither token
// nor CSK, and is held to the protection that the client began with.
func (r *Registrar) credentials(req *sipmsg.Message, publicID string) (*serviceauth.Grant, error) {
	service := r.dir.Service
	client := r.dir.ClientAt(publicID)
	if _, newCSK := req.Content(mcbody.MIKEYType); client == nil || newCSK {
		return r.checker.Check(req, publicID, service.ServiceScope())
	}
	body, err := client.Protection.Open(req)
	if err != nil {
		return nil, err
	}
	info, err := body.Info(service)
	switch {
	case err != nil:
		return nil, err
	case info.AccessToken != "":
		return r.checker.Check(req, publicID, service.ServiceScope())
	case info.ClientID != client.ClientID:
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.UserUnknown, "client %.80q is not authorised", info.ClientID)
	}
	return &serviceauth.Grant{User: client.User, CSK: client.CSK, Protection: client.Protection, Info: info, Body: body}, nil
}

// keep starts or extends a client's publication and returns its new entity tag.
func (r *Registrar) keep(client *directory.Client, lifetime time.Duration) string {
	p := r.publications[client]
	if p == nil {
		p = &publication{location: r.node.Loop.After(r.cfg.MC.LocationDelay, func() {
			r.OnSettings(client)
			r.dir.Available(client)
		})}
		r.publications[client] = p
	}
	p.etag = r.node.Rand.Hex(8)
	p.expiry.Stop()
	p.expiry = r.node.Loop.After(lifetime, func() { r.dir.Unbind(client.PublicID) })
	return p.etag
}

func (r *Registrar) withdraw(client *directory.Client) {
	if p := r.publications[client]; p != nil {
		p.expiry.Stop()
		p.location.Stop()
		delete(r.publications, client)
	}
	r.node.Log.Info("client gone", "user", client.User.ID, "at", client.PublicID)
}
