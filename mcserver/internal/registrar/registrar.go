// Package registrar is the part of the participating function that admits clients
// (TS 24.379 clause 7.3).
//
// A client proves its user's right to the service either in its REGISTER, which
// the S-CSCF copies to the server, or in the PUBLISH of its settings. Either way
// the registrar binds it in the directory and affiliates it to its user's groups.
// Once the settings are in, the client's location reporting is configured. The
// binding ends with the IMS registration or with the publication.
package registrar

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/serviceauth"
)

// Registrar admits the clients of one service.
type Registrar struct {
	// OnSettings is told of a client a little after its first settings have come.
	OnSettings func(*directory.Client)

	node    *bus.Node
	cfg     *config.Config
	sip     *sipstack.Stack
	dir     *directory.Directory
	checker *serviceauth.Checker
	self    sipmsg.URI

	publications map[*directory.Client]*publication
}

// New returns a Registrar that takes from sip the PUBLISH of settings to self.
func New(node *bus.Node, cfg *config.Config, sip *sipstack.Stack, dir *directory.Directory, checker *serviceauth.Checker, self sipmsg.URI) *Registrar {
	r := &Registrar{node: node, cfg: cfg, sip: sip, dir: dir, checker: checker, self: self, publications: map[*directory.Client]*publication{}}
	sip.HandleIf(sipmsg.Publish, r.isSettings, mcbody.Handler(cfg.Names.MCServer, r.publish))
	dir.OnLeave(r.withdraw)
	return r
}

// registrations follows the IMS registrations, which all services share.
type registrations struct {
	registrars []*Registrar
	onEnd      func(publicID string)
	callIDs    map[string]string // of the UE's REGISTER, by public user identity
}

// Follow hands the REGISTER requests of sip to the registrars. It tells onEnd of a
// public user identity whose IMS registration has ended, authorised or not.
func Follow(sip *sipstack.Stack, host string, registrars []*Registrar, onEnd func(publicID string)) {
	r := &registrations{registrars, onEnd, map[string]string{}}
	sip.Handle(sipmsg.Register, mcbody.Handler(host, r.register))
}

// register takes a third-party REGISTER (TS 24.379 clause 7.3.2).
func (r *registrations) register(tx *sipstack.ServerTx) error {
	publicID := tx.Request.To().URI.AOR()
	if expires, ok := tx.Request.Number("Expires"); ok && expires == 0 {
		r.deregister(publicID)
	} else if err := r.follow(tx.Request, publicID); err != nil {
		return err
	}
	resp := tx.Response(sipmsg.StatusOK)
	resp.CopyFrom(tx.Request.Header, "Contact", "Expires")
	tx.Respond(resp)
	return nil
}

// follow acts on the UE's own REGISTER. One without an info part, such as a
// refresh, leaves the binding as it is.
func (r *registrations) follow(thirdParty *sipmsg.Message, publicID string) error {
	req, err := enclosedRegister(thirdParty)
	if err != nil || req == nil {
		return err
	}
	if last, known := r.callIDs[publicID]; known && last != req.CallID() {
		r.deregister(publicID) // the UE has restarted without saying goodbye
	}
	r.callIDs[publicID] = req.CallID()
	var refusals []error
	for _, registrar := range r.registrars {
		refusals = append(refusals, registrar.authorise(req, publicID))
	}
	return errors.Join(refusals...)
}

func (r *Registrar) authorise(req *sipmsg.Message, publicID string) error {
	if _, ok := req.Content(r.dir.Service.InfoType()); !ok {
		return nil
	}
	grant, err := r.checker.Check(req, publicID, r.dir.Service.ServiceScope())
	if err != nil {
		return err
	}
	_, err = r.bind(publicID, grant)
	return err
}

// enclosedRegister returns the request among the message/sip parts, or nil. The
// S-CSCF may enclose its response as well (TS 24.229 clause 5.4.1.7A).
func enclosedRegister(thirdParty *sipmsg.Message) (*sipmsg.Message, error) {
	parts, err := mcbody.Split(thirdParty)
	if err != nil {
		return nil, err
	}
	for _, part := range parts {
		if part.MediaType() != "message/sip" {
			continue
		}
		m, err := sipmsg.Parse(part.Body)
		if err != nil {
			return nil, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "enclosed message: %w", err)
		}
		if m.Method == sipmsg.Register {
			return m, nil
		}
	}
	return nil, nil
}

func (r *registrations) deregister(publicID string) {
	delete(r.callIDs, publicID)
	for _, registrar := range r.registrars {
		registrar.checker.Forget(publicID)
		registrar.dir.Unbind(publicID)
	}
	r.onEnd(publicID)
}

// bind authorises a client. One that is authorised already keeps its settings,
// affiliations and calls, and only changes its keys.
func (r *Registrar) bind(publicID string, grant *serviceauth.Grant) (*directory.Client, error) {
	// Only an MCData REGISTER may be without a client ID (Table 5.5.3.2.1-3), which the PUBLISH then gives.
	if grant.Info.ClientID == "" && r.dir.Service != mcservice.MCData {
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.AuthorisationFailed, "service authorisation without a client ID")
	}
	client := r.dir.ClientAt(publicID)
	if client == nil || client.User != grant.User || client.ClientID != "" && client.ClientID != grant.Info.ClientID {
		client = &directory.Client{User: grant.User, PublicID: publicID}
		r.dir.Bind(client)
		if r.cfg.MC.ImplicitAffiliation {
			for _, group := range client.User.Groups {
				client.Affiliate(group)
			}
		}
		r.node.Log.Info("client authorised", "user", client.User.ID, "at", publicID)
	}
	client.ClientID, client.CSK, client.Protection = grant.Info.ClientID, grant.CSK, grant.Protection
	return client, nil
}
