package mcclient

import (
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Message is a SIP MESSAGE from the server of a service.
type Message struct {
	Tx      *sipstack.ServerTx
	Session *Session
	Body    mcbody.Body // in clear
	Info    mcxml.Info  // zero if the body has none
}

type messageRoute struct {
	match  func(*Message) bool
	handle func(*Message) error
}

// HandleMessage adds a feature that takes MESSAGE requests. The first whose match
// reports true gets a request, and either answers it or returns the error with
// which it is refused.
func (c *Client) HandleMessage(match func(*Message) bool, handle func(*Message) error) {
	c.routes = append(c.routes, messageRoute{match, handle})
}

// serviceOf tells the service of a request by its info or location part.
func serviceOf(req *sipmsg.Message) (mcservice.Service, bool) {
	body, _ := mcbody.Split(req) // one that is unreadable is of no service
	for _, s := range mcservice.All() {
		if body.Find(s.InfoType()) != nil || body.Find(s.LocationType()) != nil {
			return s, true
		}
	}
	return 0, false
}

func isForMC(req *sipmsg.Message) bool {
	_, ok := serviceOf(req)
	return ok
}

// receive serves a session that is not ready too: the server configures the
// first service's location reports while the next service is being authorised.
func (c *Client) receive(tx *sipstack.ServerTx) (err error) {
	service, _ := serviceOf(tx.Request)
	m := &Message{Tx: tx, Session: c.login.session(service)}
	if m.Session == nil {
		return mcservice.Refuse(sipmsg.StatusTemporarilyUnavailable, 0, "the user is not logged in to %s", service.Title())
	}
	if m.Body, err = m.Session.Protection.Open(tx.Request); err != nil {
		return err
	}
	if m.Body.Find(service.InfoType()) != nil {
		if m.Info, err = m.Body.Info(service); err != nil {
			return err
		}
	}
	for _, route := range c.routes {
		if route.match(m) {
			return route.handle(m)
		}
	}
	return mcservice.Refuse(sipmsg.StatusForbidden, mcservice.InvalidBody, "the body of the MESSAGE asks for nothing known")
}

// fromServer guards a handler against other users, who can send the UE a MESSAGE
// through the IMS, and need no key for it while XML is not signed.
func fromServer(handle func(*Session, *Message) error) func(*Message) error {
	return func(m *Message) error {
		if sender, _ := m.Tx.Request.Address("P-Asserted-Identity"); sender.URI.IsZero() || sender.URI.AOR() != m.Session.Server.AOR() {
			return mcservice.Refuse(sipmsg.StatusForbidden, 0, "only the participating function may send this")
		}
		return handle(m.Session, m)
	}
}

// NewMessage returns a MESSAGE to the server, without a body (Table 5.5.2.7.1-1).
func (s *Session) NewMessage() *sipmsg.Message {
	req := s.newRequest(sipmsg.Instant)
	req.Add("Accept-Contact", "*;"+s.Service.ICSIFeature()+";require;explicit")
	return req
}

func (s *Session) newRequest(method sipmsg.Method) *sipmsg.Message {
	req := s.client.ims.NewRequest(method, s.Server)
	req.Add("P-Preferred-Service", s.Service.ICSI())
	return req
}

// Send protects the parts, sends them in req, and tells done of the outcome.
func (s *Session) Send(req *sipmsg.Message, done func(error), parts ...sipmsg.Part) {
	if err := s.Seal(req, parts...); err != nil {
		done(err)
		return
	}
	s.client.ims.SIP.Request(req, func(resp *sipmsg.Message) {
		if resp.IsSuccess() {
			done(nil)
		} else {
			done(Refused(req, resp))
		}
	})
}

// post sends a MESSAGE with an info part and further parts, and tells the user if it fails.
func (s *Session) post(info mcxml.Info, parts ...sipmsg.Part) {
	s.Send(s.NewMessage(), s.tellFailure, append([]sipmsg.Part{mcbody.InfoPart(s.Service, info)}, parts...)...)
}

func (s *Session) tellFailure(err error) {
	if err != nil {
		s.tell(Event{Kind: RequestFailed, Err: err})
	}
}
