// Package message carries the SIP MESSAGE requests of one service.
//
// Many features share the method: location, alerts, short data, affiliation
// commands. The router finds the sender, opens the body with that client's keys,
// and offers the request to each feature in turn.
package message

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
)

// Request is a MESSAGE from an authorised client.
type Request struct {
	Tx     *sipstack.ServerTx
	Client *directory.Client
	Body   mcbody.Body // in clear
	Info   mcxml.Info  // zero if the body has none
}

// Router is the participating function's end of MESSAGE requests.
type Router struct {
	node   *bus.Node
	sip    *sipstack.Stack
	dir    *directory.Directory
	self   sipmsg.URI
	routes []route
}

type route struct {
	match  func(*Request) bool
	handle func(*Request) error
}

// NewRouter returns a Router that takes from sip the MESSAGE requests to self.
func NewRouter(node *bus.Node, sip *sipstack.Stack, dir *directory.Directory, self sipmsg.URI) *Router {
	r := &Router{node: node, sip: sip, dir: dir, self: self}
	sip.HandleIf(sipmsg.Instant, func(req *sipmsg.Message) bool { return req.URI.AOR() == self.AOR() }, mcbody.Handler(self.Host, r.receive))
	return r
}

// Handle adds a feature. The first whose match reports true gets a request, and
// either answers it or returns the error with which it is refused.
func (r *Router) Handle(match func(*Request) bool, handle func(*Request) error) {
	r.routes = append(r.routes, route{match, handle})
}

// Open finds the sender of a request of any method, and opens its body. Its error
// is a [*mcservice.Refusal].
func Open(dir *directory.Directory, tx *sipstack.ServerTx) (*Request, error) {
	sender, _ := tx.Request.Address("P-Asserted-Identity")
	req := &Request{Tx: tx, Client: dir.ClientAt(sender.URI.AOR())}
	if req.Client == nil {
		return nil, mcservice.Refuse(sipmsg.StatusNotFound, mcservice.UserUnknown, "no client is authorised at %v", sender.URI)
	}
	var err error
	if req.Body, err = req.Client.Protection.Open(tx.Request); err == nil && req.Body.Find(dir.Service.InfoType()) != nil {
		req.Info, err = req.Body.Info(dir.Service)
	}
	return req, err
}

func (r *Router) receive(tx *sipstack.ServerTx) error {
	req, err := Open(r.dir, tx)
	if err != nil {
		return err
	}
	for _, route := range r.routes {
		if route.match(req) {
			return route.handle(req)
		}
	}
	return mcservice.Refuse(sipmsg.StatusForbidden, mcservice.InvalidBody, "the body of the MESSAGE asks for nothing known")
}

// New returns a MESSAGE to a client, without a body (Table 5.5.2.7.2-1).
func (r *Router) New(to *directory.Client) *sipmsg.Message {
	uri, _ := sipmsg.ParseURI(to.PublicID) // it was read from a URI
	req := r.sip.NewRequest(sipmsg.Instant, r.self, uri)
	req.Add("P-Asserted-Identity", r.self.Bracketed())
	req.Add("P-Asserted-Service", r.dir.Service.ICSI())
	req.Add("Accept-Contact", "*;"+r.dir.Service.ICSIFeature()+";require;explicit")
	return req
}

// Send protects the parts for a client and sends them in req. A failure is logged,
// and done, if it is not nil, is told of the outcome.
func (r *Router) Send(to *directory.Client, req *sipmsg.Message, done func(error), parts ...sipmsg.Part) {
	finish := func(err error) {
		if err != nil {
			r.node.Log.Warn("MESSAGE not delivered", "user", to.User.ID, "cause", err)
		}
		if done != nil {
			done(err)
		}
	}
	if err := to.Protection.Seal(req, r.node.Rand, parts...); err != nil {
		finish(err)
		return
	}
	r.sip.Request(req, func(resp *sipmsg.Message) {
		if resp.IsSuccess() {
			finish(nil)
		} else {
			finish(fmt.Errorf("the client answered %s", resp))
		}
	})
}

// Tell sends a client an info part and further parts.
func (r *Router) Tell(to *directory.Client, info mcxml.Info, parts ...sipmsg.Part) {
	r.Send(to, r.New(to), nil, append([]sipmsg.Part{to.Info(info)}, parts...)...)
}
