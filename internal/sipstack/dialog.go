package sipstack

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// dialogKey leaves out the remote tag, which a NOTIFY can bring before any
// response does.
type dialogKey struct {
	callID, localTag string
}

// Dialog is the state of RFC 3261 clause 12 under a session or a subscription.
type Dialog struct {
	// ViaHost, if set, replaces the node's own name in the Via of requests.
	ViaHost string

	stack         *Stack
	key           dialogKey
	local, remote sipmsg.Address
	contact       string // this end's
	target        sipmsg.URI
	routes        []string
	established   bool

	localSeq, remoteSeq uint32

	usage usage
}

// usage is what a dialog is for (RFC 5057).
type usage interface {
	receive(*ServerTx)
	abandon() // the stack is closing
}

// newClientDialog prepares the dialog that req, about to be sent, would make.
func (s *Stack) newClientDialog(req *sipmsg.Message, u usage) *Dialog {
	return s.register(&Dialog{
		local: req.From(), remote: req.To(), contact: req.Get("Contact"), target: req.URI,
		localSeq: req.CSeq().Number, usage: u,
	}, req.CallID())
}

// newServerDialog is RFC 3261 clause 12.1.1.
func (s *Stack) newServerDialog(tx *ServerTx, u usage) *Dialog {
	req := tx.Request
	d := &Dialog{
		local: req.To().With("tag", tx.tag()), target: req.From().URI,
		remoteSeq: req.CSeq().Number, usage: u,
	}
	d.establish(req)
	return s.register(d, req.CallID())
}

func (s *Stack) register(d *Dialog, callID string) *Dialog {
	d.stack, d.key = s, dialogKey{callID, d.local.Tag()}
	s.dialogs[d.key] = d
	return d
}

func (s *Stack) findDialog(req *sipmsg.Message) *Dialog {
	d := s.dialogs[dialogKey{req.CallID(), req.To().Tag()}]
	if d == nil || d.established && d.remote.Tag() != req.From().Tag() {
		return nil
	}
	return d
}

// establish takes the peer's tag, target and route set from its request or response.
func (d *Dialog) establish(m *sipmsg.Message) {
	d.established, d.remote, d.routes = true, m.From(), m.List("Record-Route")
	if !m.IsRequest() {
		d.remote = m.To()
		slices.Reverse(d.routes)
	}
	d.retarget(m)
}

func (d *Dialog) retarget(m *sipmsg.Message) {
	if contact, ok := m.Address("Contact"); ok {
		d.target = contact.URI
	}
}

// shareContact remembers the Contact that m has, or gives it the last one.
func (d *Dialog) shareContact(m *sipmsg.Message) {
	if d.contact = cmp.Or(m.Get("Contact"), d.contact); d.contact != "" {
		m.Set("Contact", d.contact)
	}
}

func (d *Dialog) close() {
	if d.stack.dialogs[d.key] == d {
		delete(d.stack.dialogs, d.key)
	}
}

// CallID returns the dialog's Call-ID.
func (d *Dialog) CallID() string { return d.key.callID }

// Target returns the peer's latest Contact URI.
func (d *Dialog) Target() sipmsg.URI { return d.target }

// NewRequest returns a request in the dialog (RFC 3261 clause 12.2.1.1). It gets
// its sequence number when it is sent.
func (d *Dialog) NewRequest(method sipmsg.Method) *sipmsg.Message {
	req := &sipmsg.Message{Method: method, URI: d.target}
	req.Add("Max-Forwards", initialMaxForwards)
	req.SetList("Route", d.routes)
	req.Add("From", d.local.String())
	req.Add("To", d.remote.String())
	req.Add("Call-ID", d.key.callID)
	req.Add("CSeq", sipmsg.CSeq{Number: d.localSeq + 1, Method: method}.String())
	if refreshesTarget(method) {
		d.shareContact(req)
	}
	return req
}

func refreshesTarget(method sipmsg.Method) bool {
	return MakesDialog(method) || method == sipmsg.Update || method == sipmsg.Notify
}

// Request sends a request from [Dialog.NewRequest] that leaves the dialog as it
// is, such as INFO, and gives done, which may be nil, the final response.
func (d *Dialog) Request(req *sipmsg.Message, done func(resp *sipmsg.Message)) {
	d.send(req, finalOnly(done))
}

func (d *Dialog) send(req *sipmsg.Message, onResponse func(*sipmsg.Message)) {
	d.localSeq++
	req.Set("CSeq", sipmsg.CSeq{Number: d.localSeq, Method: req.Method}.String())
	if refreshesTarget(req.Method) {
		d.shareContact(req)
	}
	d.stack.originate(req, d.ViaHost, func(resp *sipmsg.Message) {
		if resp.IsSuccess() && refreshesTarget(req.Method) {
			d.retarget(resp)
		}
		onResponse(resp)
	})
}

// receive is RFC 3261 clause 12.2.2.
func (d *Dialog) receive(tx *ServerTx) {
	if req := tx.Request; req.Method != sipmsg.Ack {
		seq := req.CSeq().Number
		if seq < d.remoteSeq {
			tx.Refuse(sipmsg.StatusServerInternalError, fmt.Errorf("CSeq %d comes after %d", seq, d.remoteSeq))
			return
		}
		d.remoteSeq = seq
	}
	d.usage.receive(tx)
}

// endsDialog reports whether a response to a request in a dialog shows that the
// peer has lost the dialog (RFC 3261 clause 12.2.1.2).
func endsDialog(resp *sipmsg.Message) bool {
	return resp.Status == sipmsg.StatusDoesNotExist || resp.Status == sipmsg.StatusRequestTimeout
}

// refuseMethod answers a request that this kind of dialog has no use for.
func refuseMethod(tx *ServerTx, allowed string) {
	tx.Refuse(sipmsg.StatusMethodNotAllowed, fmt.Errorf("this dialog takes only %s", allowed),
		sipmsg.Field{Name: "Allow", Value: allowed})
}
