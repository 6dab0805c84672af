package pcscf

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const maxCalls = 32 // of one UE

// side is where a message came from. It indexes what a call holds for each party.
type side int

const (
	fromUE side = iota
	fromNetwork
)

func (s side) other() side { return 1 - s }

// party is what the P-CSCF must know of one end of a dialog to speak for it.
type party struct {
	address string // its From or To, with the tag
	contact sipmsg.URI
	cseq    uint32
	media   *sdp.Session // its latest offer or answer
}

// call is an INVITE dialog that passes the P-CSCF.
type call struct {
	terminal  *terminal
	callID    string
	caller    side
	parties   [2]party
	routes    []string // from the P-CSCF into the network
	confirmed bool
	doomed    string // why it is to be released as soon as it is confirmed
	ended     bool
	expiry    *clock.Timer

	offerOpen bool
	offerer   side
	rxSession string       // empty until the first AAR
	service   diameter.AAR // as the INVITEs describe the call, without media
	granted   diameter.AAR // as last sent
}

// followCall keeps the state of the call that req is in, if any, and returns what
// must see the responses. It reports false if it has refused the request.
func (p *pcscf) followCall(tx *sipstack.ServerTx, t *terminal, req *sipmsg.Message, from side) (func(*sipmsg.Message), bool) {
	c := t.calls[req.CallID()]
	initial := req.Method == sipmsg.Invite && req.To().Tag() == ""
	switch {
	case initial && c != nil:
		tx.Refuse(sipmsg.StatusLoopDetected, errors.New("the UE has a call with this Call-ID"))
		return nil, false
	case initial && len(t.calls) >= maxCalls:
		tx.Refuse(sipmsg.StatusBusyHere, fmt.Errorf("the UE has %d calls", maxCalls))
		return nil, false
	case initial:
		c = &call{terminal: t, callID: req.CallID(), caller: from, routes: req.List("Record-Route")}
		c.parties[from].address = req.Get("From")
		t.calls[c.callID] = c
	case c == nil:
		return func(*sipmsg.Message) {}, true
	}

	c.parties[from].cseq = max(c.parties[from].cseq, req.CSeq().Number)
	if req.Method == sipmsg.Bye {
		p.end(c)
	}
	service := c.service
	if req.Method == sipmsg.Invite {
		describeService(&c.service, req)
	}
	p.note(c, req, from)
	described, accepted := false, false
	return func(resp *sipmsg.Message) {
		switch {
		case c.ended || accepted:
		case resp.Status < 300:
			// A later response of one transaction only repeats the first one's SDP.
			if !described {
				described = p.note(c, resp, from.other())
			}
			if accepted = resp.IsSuccess(); accepted && (req.Method == sipmsg.Invite || req.Method == sipmsg.Update) {
				p.accept(c, resp, from.other(), initial)
			}
		case initial || resp.Status == sipmsg.StatusDoesNotExist || resp.Status == sipmsg.StatusRequestTimeout:
			p.end(c)
		default:
			if req.Method == sipmsg.Invite {
				c.service = service // a refused upgrade gives no priority
			}
			c.offerOpen = c.offerOpen && c.offerer != from
		}
	}, true
}

// note takes the Contact and the SDP of a message, and reports whether it had SDP.
func (p *pcscf) note(c *call, m *sipmsg.Message, from side) bool {
	if contact, ok := m.Address("Contact"); ok {
		c.parties[from].contact = contact.URI
	}
	body, ok := m.Content(sdp.ContentType)
	if !ok || c.ended {
		return false
	}
	description, err := sdp.Decode(body)
	if err != nil {
		p.node.Log.Warn("SDP gets no bearer", "call", c.callID, "cause", err)
		return false
	}
	c.parties[from].media = description
	if c.offerOpen && c.offerer != from {
		c.offerOpen = false
		p.authorise(c)
	} else {
		c.offerOpen, c.offerer = true, from
	}
	return true
}

// accept follows a 2xx to INVITE or UPDATE.
func (p *pcscf) accept(c *call, resp *sipmsg.Message, from side, initial bool) {
	if contact, ok := resp.Address("Contact"); ok {
		c.parties[from].contact = contact.URI
	}
	if initial {
		c.confirmed, c.parties[from].address = true, resp.Get("To")
	}
	if routes := resp.List("Record-Route"); initial && c.caller == fromUE && len(routes) > 0 {
		slices.Reverse(routes)
		c.routes = routes[1:]
	}
	if c.doomed != "" {
		p.node.Loop.Post(func() { p.release(c, c.doomed) }) // behind the 2xx
	}
	// A proxy frees the state of a session that nobody refreshes (RFC 4028 clause 8.3).
	c.expiry.Stop()
	if interval, timed := resp.Number("Session-Expires"); timed {
		c.expiry = p.node.Loop.After(time.Duration(interval)*time.Second, func() { p.end(c) })
	}
}

// release ends a call that has lost its bearer or its UE, with a BYE to each party
// in the other's name (TS 24.229 clause 5.2.8.1.2).
func (p *pcscf) release(c *call, cause string) {
	if !c.confirmed && c.terminal.registered {
		c.doomed = cause
		p.revoke(c)
		return
	}
	if c.confirmed && !c.ended {
		p.bye(c, fromUE, cause)
		if c.terminal.registered {
			p.bye(c, fromNetwork, cause)
		}
	}
	p.end(c)
}

func (p *pcscf) bye(c *call, from side, cause string) {
	sender, receiver := c.parties[from], c.parties[from.other()]
	req := &sipmsg.Message{Method: sipmsg.Bye, URI: receiver.contact}
	req.Add("Max-Forwards", "70")
	req.Add("From", sender.address)
	req.Add("To", receiver.address)
	req.Add("Call-ID", c.callID)
	req.Add("CSeq", sipmsg.CSeq{Number: sender.cseq + 1, Method: sipmsg.Bye}.String())
	req.Add("Reason", "SIP;cause=503;text="+sipmsg.Quote(cause))
	if from == fromUE {
		req.SetList("Route", c.routes)
		c.terminal.binding.assertIdentity(req, sipmsg.URI{})
	}
	p.sip.Request(req, nil)
}

func (p *pcscf) end(c *call) {
	if c.ended {
		return
	}
	c.ended = true
	c.expiry.Stop()
	delete(c.terminal.calls, c.callID)
	p.revoke(c)
}
