package edge

import (
	"errors"
	"net/netip"
	"strconv"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// The hop between gateway and P-CSCF is UDP, whatever the client uses. It loses
// nothing, and the P-CSCF then retransmits to the clients that need it.

func (c *client) fromClient(data []byte) {
	g := c.gateway
	m, err := sipmsg.Parse(data)
	if err != nil {
		c.inside.SendTo(g.pcscf, data) // which says what is wrong with it
		return
	}
	if m.IsRequest() {
		c.stampVia(m)
	}
	pass(m, sipmsg.UDP, c.inside.Addr())
	editURIs(m, "Contact", func(uri *sipmsg.URI) {
		c.contact = *uri
		moveURI(uri, c.inside.Addr())
		uri.Params = uri.Params.Without("transport")
	})
	for _, name := range []string{"Route", "Record-Route"} {
		editURIs(m, name, func(uri *sipmsg.URI) {
			if addr, _ := uri.AddrPort(); addr == g.public {
				*uri = sipmsg.AddrURI(netip.AddrPortFrom(g.pcscf.Addr(), 0)).With("lr", "")
			}
		})
	}
	if err := c.relayMedia(m, towardsNetwork); err != nil {
		c.drop(err)
		if m.IsRequest() && m.Method != sipmsg.Ack {
			c.fromNetwork(refusal(m))
		}
		return
	}
	c.inside.SendTo(g.pcscf, m.Bytes())
	c.keep()
}

func (c *client) fromNetwork(data []byte) {
	g := c.gateway
	m, err := sipmsg.Parse(data)
	if err != nil {
		c.drop(errors.Join(errors.New("from the P-CSCF"), err))
		return
	}
	pass(m, c.transport, g.public)
	restore := func(uri *sipmsg.URI) {
		if addr, _ := uri.AddrPort(); addr.Addr() == c.stack.Addr() {
			*uri = c.contact
		}
	}
	restore(&m.URI)
	editURIs(m, "Contact", restore)
	editURIs(m, "Record-Route", func(uri *sipmsg.URI) {
		if addr, _ := uri.AddrPort(); addr.Addr() == g.pcscf.Addr() {
			*uri = sipmsg.AddrURI(g.public).With("transport", strings.ToLower(string(c.transport))).With("lr", "")
		}
	})
	if contact, ok := m.Address("Contact"); ok && m.IsSuccess() && m.CSeq().Method == sipmsg.Register {
		lifetime, _ := m.Expires(contact)
		c.until = g.node.Loop.Now().Add(lifetime)
		c.keep()
	}
	if err := c.relayMedia(m, towardsClient); err != nil {
		c.drop(err)
		if m.IsRequest() && m.Method != sipmsg.Ack {
			c.fromClient(refusal(m))
		}
		return
	}
	c.send(m.Bytes())
}

// refusal answers a request whose media the gateway cannot carry.
func refusal(req *sipmsg.Message) []byte {
	resp := sipmsg.NewResponse(req, sipmsg.StatusNotAcceptableHere)
	if to := req.To(); to.Tag() == "" {
		resp.Set("To", to.With("tag", "gateway").String())
	}
	return resp.Bytes()
}

// pass keeps Via as a stateless proxy does (RFC 3261 clause 16.11). The branch
// is made from the sender's, so that a retransmission, a CANCEL and the ACK of a
// failure still match their transaction.
func pass(m *sipmsg.Message, transport sipmsg.Transport, own netip.AddrPort) {
	if !m.IsRequest() {
		m.DelFirst("Via")
		return
	}
	via := sipmsg.Via{Transport: transport, Host: own.Addr().String(), Port: own.Port()}
	m.Prepend("Via", via.String()+";branch="+sipmsg.BranchCookie+"-"+m.Via().Branch())
}

// stampVia tells a client behind NAT its public address (RFC 3581).
func (c *client) stampVia(m *sipmsg.Message) {
	if via := m.Via(); via.Params.Has("rport") {
		via.Params = via.Params.Without("rport", "received")
		m.DelFirst("Via")
		m.Prepend("Via", via.String()+";received="+c.addr.Addr().String()+";rport="+strconv.Itoa(int(c.addr.Port())))
	}
}

// editURIs leaves a field that cannot be read, for the receiver to refuse.
func editURIs(m *sipmsg.Message, name string, edit func(*sipmsg.URI)) {
	addresses, err := m.Addresses(name)
	if err != nil || len(addresses) == 0 || !addresses[0].URI.IsSIP() {
		return
	}
	values := make([]string, len(addresses))
	for i, a := range addresses {
		edit(&a.URI)
		values[i] = a.String()
	}
	m.SetList(name, values)
}

func moveURI(uri *sipmsg.URI, to netip.AddrPort) { uri.Host, uri.Port = to.Addr().String(), to.Port() }
