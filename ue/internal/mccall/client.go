// Package mccall is the call control of an MCPTT or MCVideo client, and the
// virtual user's voice and ear.
//
// A [Client] makes and takes the calls of TS 24.379 clauses 10 and 11, one at a
// time. Its methods are what a user can do, and its events are what a user is
// told. A user who has the floor says the clip of package speech, over and over,
// until they let go of the button.
//
// A call has two replaceable halves. Its link is the signalling: a SIP session
// made for the call (dialog.go), or one that was there before. Its plane is the
// media and their control, which differ by service (speech.go, video.go).
package mccall

import (
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/imsclient"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

// The client's media ports, below those that its IP stack picks by itself.
const (
	firstPort = 40000
	lastPort  = 40999
)

var errNoCall = errors.New("there is no call")

// Client makes and takes the calls of one UE.
type Client struct {
	// OnEvent, if set, is told what a user would be. It may call the client.
	OnEvent func(Event)
	// Tamper, if set, replaces each encoded floor control message before it is
	// protected. Nothing is sent for nil.
	Tamper func([]byte) []byte

	node      *bus.Node
	cfg       *config.Config
	behaviour *config.CallBehaviour
	ip        *ipstack.Stack
	ims       *imsclient.Client
	mc        *mcclient.Client
	service   mcservice.Service
	ports     mcmedia.Ports

	current       *call           // nil between calls
	standing      *preEstablished // nil without one
	last          *pastCall
	spoken, heard recording
	seen          footages
}

// New returns a client that takes the calls of one service from ims. It can call
// and be called while mc has a session of that service.
func New(node *bus.Node, cfg *config.Config, user *config.User, ip *ipstack.Stack, ims *imsclient.Client, mc *mcclient.Client, service mcservice.Service) *Client {
	c := &Client{
		node: node, cfg: cfg, behaviour: &user.CallClient, ip: ip, ims: ims, mc: mc, service: service,
		ports: mcmedia.Ports{Service: service, First: firstPort, Last: lastPort},
	}
	asksForService := func(req *sipmsg.Message) bool { return mcbody.AsksFor(service, req) }
	ims.SIP.HandleIf(sipmsg.Invite, asksForService, mcbody.Handler(ip.Addr().String(), c.invited))
	mc.HandleMessage(c.isAlert, c.alerted)
	return c
}

// Accept answers a call that is ringing. [CallEstablished] follows.
func (c *Client) Accept() error { return c.inCall((*call).accept) }

// HangUp leaves the call, gives up making it or rejects it. [CallEnded] follows.
func (c *Client) HangUp() error { return c.inCall((*call).hangUp) }

// PressPTT asks for the floor or, in a call without floor control, just talks.
func (c *Client) PressPTT() error { return c.inPlane(plane.press) }

// ReleasePTT stops talking and gives up the floor, or the request for it.
func (c *Client) ReleasePTT() error { return c.inPlane(plane.release) }

// AskQueuePosition asks where a queued floor request stands. [FloorQueued] follows.
func (c *Client) AskQueuePosition() error { return c.inPlane(plane.askPosition) }

// InCall reports whether the user has a call that they know of.
func (c *Client) InCall() bool {
	return c.current != nil && c.current.state != ending && !c.current.covert()
}

func (c *Client) inCall(act func(*call) error) error {
	if !c.InCall() {
		return errNoCall
	}
	return act(c.current)
}

func (c *Client) inPlane(act func(plane)) error {
	return c.inCall(func(k *call) error {
		act(k.plane)
		return nil
	})
}

// Spoken returns the frames of the last minute of speech that was sent.
func (c *Client) Spoken() []amrwb.Frame { return slices.Clone(c.spoken.frames) }

// Heard returns the frames of the last minute of speech that was received, in
// the order in which they came.
func (c *Client) Heard() []amrwb.Frame { return slices.Clone(c.heard.frames) }

// Close ends any call without waiting for the network, as when the user logs
// out or the UE is switched off.
func (c *Client) Close() {
	if c.current != nil {
		c.current.finish(CallEnded, "the client has stopped")
	}
}

// tell waits until the state machines are at rest, so that the user can react.
func (c *Client) tell(e Event) {
	c.node.Loop.Post(func() {
		if c.OnEvent != nil {
			c.OnEvent(e)
		}
	})
}
