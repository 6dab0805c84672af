// Package mccall is the call control of an MCPTT client, and the virtual user's
// voice and ear.
//
// A [Client] starts prearranged group calls and answers them automatically
// (TS 24.379 clause 10.1.1.2), one at a time. Its methods are what a user can do,
// and its events are what a user is told. A user who has the floor says the clip
// of package speech, over and over, until they let go of the button.
package mccall

import (
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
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
	ports     mcmedia.Ports

	current       *call // nil between calls
	spoken, heard recording
}

// New returns a client that takes the INVITE requests of ims. It can call and be
// called while mc has a session.
func New(node *bus.Node, cfg *config.Config, user *config.User, ip *ipstack.Stack, ims *imsclient.Client, mc *mcclient.Client) *Client {
	c := &Client{
		node: node, cfg: cfg, behaviour: &user.CallClient, ip: ip, ims: ims, mc: mc,
		ports: mcmedia.Ports{First: firstPort, Last: lastPort},
	}
	ims.SIP.Handle(sipmsg.Invite, mcbody.Handler(ip.Addr().String(), c.answer))
	return c
}

// PressPTT asks for the floor or, in a call without floor control, just talks.
func (c *Client) PressPTT() error { return c.inCall((*call).press) }

// ReleasePTT stops talking and gives up the floor, or the request for it.
func (c *Client) ReleasePTT() error { return c.inCall((*call).release) }

// AskQueuePosition asks where a queued floor request stands. [FloorQueued] follows.
func (c *Client) AskQueuePosition() error { return c.inCall((*call).askPosition) }

// HangUp leaves the call or gives up making it. [CallEnded] follows.
func (c *Client) HangUp() error { return c.inCall((*call).hangUp) }

func (c *Client) inCall(act func(*call)) error {
	if c.current == nil || c.current.state == ending {
		return errNoCall
	}
	act(c.current)
	return nil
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
		c.current.abandon(CallEnded, "the client has stopped")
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
