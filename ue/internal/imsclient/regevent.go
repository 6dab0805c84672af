package imsclient

import (
	"fmt"
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/reginfo"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// watchRegistration subscribes to the UE's registration state (TS 24.229 clause
// 5.1.1.3), which is how the network shortens or ends a registration.
func (c *Client) watchRegistration(r *registration) {
	req := c.NewRequest(sipmsg.Subscribe, c.publicID)
	req.Add("Contact", c.Contact(nil).String())
	req.Add("Event", reginfo.Event)
	req.Add("Accept", reginfo.ContentType)
	req.Add("Expires", strconv.Itoa(requestedExpires))
	r.watch = c.SIP.Subscribe(req)
	r.watch.OnEnd = func(error) { r.watch = nil } // the next renewal subscribes again
	r.watch.OnNotify = func(tx *sipstack.ServerTx) {
		body, ok := tx.Request.Content(reginfo.ContentType)
		if !ok {
			return
		}
		doc, err := reginfo.Decode(body)
		if err != nil {
			tx.Refuse(sipmsg.StatusBadRequest, err)
			return
		}
		// While a REGISTER is under way, its response will say more.
		if contact, found := c.ownContact(doc); found && c.registration == r && c.attempt == nil {
			c.registrationChanged(contact)
		}
	}
}

func (c *Client) ownContact(doc *reginfo.Document) (reginfo.Contact, bool) {
	for _, registration := range doc.Registrations {
		for _, contact := range registration.Contacts {
			uri, _ := sipmsg.ParseURI(contact.URI)
			if registration.AOR == c.publicID.AOR() && uri.AOR() == c.Contact(nil).URI.AOR() {
				return contact, true
			}
		}
	}
	return reginfo.Contact{}, false
}

// registrationChanged is TS 24.229 clauses 5.1.1.5A and 5.1.1.7.
func (c *Client) registrationChanged(contact reginfo.Contact) {
	switch {
	case contact.State == reginfo.Terminated:
		c.deregistered()
		if c.OnLost != nil {
			c.OnLost(fmt.Errorf("the network ended the registration: %s", contact.Change))
		}
	case contact.Expires > 0:
		c.renewWithin(time.Duration(contact.Expires) * time.Second)
	}
}
