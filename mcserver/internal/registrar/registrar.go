// Package registrar is the part of the participating function that admits clients
// (TS 24.379 clause 7.3).
//
// A client proves its user's right to the service either in its REGISTER, which
// the S-CSCF copies to the server, or in the PUBLISH of its settings. Either way
// the registrar binds it in the directory and affiliates it to its user's groups.
// Once the settings are in, it configures the client's location reporting. The
// binding ends with the IMS registration or with the publication.
package registrar

import (
	"fmt"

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
	// OnDeregister, if set, is told of a public user identity whose IMS
	// registration has ended, whether or not a client was authorised there.
	OnDeregister func(publicID string)

	node    *bus.Node
	cfg     *config.Config
	sip     *sipstack.Stack
	dir     *directory.Directory
	checker *serviceauth.Checker
	self    sipmsg.URI

	callIDs      map[string]string // of the UE's REGISTER, by public user identity
	publications map[*directory.Client]*publication
}

// New returns a Registrar that takes REGISTER, and PUBLISH of settings, from sip.
func New(node *bus.Node, cfg *config.Config, sip *sipstack.Stack, dir *directory.Directory, checker *serviceauth.Checker) (*Registrar, error) {
	self, err := sipmsg.ParseURI(cfg.Names.PublicService.Of(dir.Service))
	if err != nil {
		return nil, fmt.Errorf("names.public_service.%s: %w", dir.Service, err)
	}
	r := &Registrar{
		node: node, cfg: cfg, sip: sip, dir: dir, checker: checker, self: self,
		callIDs:      map[string]string{},
		publications: map[*directory.Client]*publication{},
	}
	sip.Handle(sipmsg.Register, mcbody.Handler(cfg.Names.MCServer, r.register))
	sip.HandleIf(sipmsg.Publish, r.isSettings, mcbody.Handler(cfg.Names.MCServer, r.publish))
	dir.OnLeave(r.withdraw)
	return r, nil
}

// register takes a third-party REGISTER (TS 24.379 clause 7.3.2).
func (r *Registrar) register(tx *sipstack.ServerTx) error {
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
func (r *Registrar) follow(thirdParty *sipmsg.Message, publicID string) error {
	req, err := enclosedRegister(thirdParty)
	if err != nil || req == nil {
		return err
	}
	if last, known := r.callIDs[publicID]; known && last != req.CallID() {
		r.deregister(publicID) // the UE has restarted without saying goodbye
	}
	r.callIDs[publicID] = req.CallID()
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

func (r *Registrar) deregister(publicID string) {
	delete(r.callIDs, publicID)
	r.checker.Forget(publicID)
	r.dir.Unbind(publicID)
	if r.OnDeregister != nil {
		r.OnDeregister(publicID)
	}
}

// bind authorises a client. One that is authorised already keeps its settings,
// affiliations and calls, and only changes its keys.
func (r *Registrar) bind(publicID string, grant *serviceauth.Grant) (*directory.Client, error) {
	if grant.Info.ClientID == "" {
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.AuthorisationFailed, "service authorisation without a client ID")
	}
	client := r.dir.ClientAt(publicID)
	if client == nil || client.User != grant.User || client.ClientID != grant.Info.ClientID {
		client = &directory.Client{User: grant.User, PublicID: publicID, ClientID: grant.Info.ClientID}
		r.dir.Bind(client)
		if r.cfg.MC.ImplicitAffiliation {
			for _, group := range client.User.Groups {
				client.Affiliate(group)
			}
		}
		r.node.Log.Info("client authorised", "user", client.User.ID, "at", publicID)
	}
	client.CSK, client.Protection = grant.CSK, grant.Protection
	return client, nil
}
