package ue

import (
	"errors"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/ue/internal/imsclient"
	"github.com/mcxemu/mcxemu/ue/internal/mccall"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
	"github.com/mcxemu/mcxemu/ue/internal/mcdata"
)

var errNoService = errors.New("the UE has no MCX PDN connection")

// clients are what runs on the MCX PDN, and ends with it.
type clients struct {
	ims   *imsclient.Client
	mc    *mcclient.Client
	data  *mcdata.Client
	calls *mccall.Client // of MCPTT
	video *mccall.Client
}

func (u *UE) newClients(stack *ipstack.Stack, pcscf netip.Addr) (*clients, error) {
	ims, err := imsclient.New(u.node, u.cfg, u.user, stack, u.card, pcscf)
	if err != nil {
		return nil, err
	}
	c := &clients{ims: ims, mc: mcclient.New(u.node, u.cfg, u.user, u.creds, stack, ims)}
	c.calls, c.video = u.newCalls(c, stack, mcservice.MCPTT), u.newCalls(c, stack, mcservice.MCVideo)
	u.followBroadcasts(c)
	c.data = mcdata.New(u.node, u.cfg, u.user, stack, ims, c.mc)
	c.data.OnEvent, c.data.Media.Tamper = u.reportData, u.hooks.MSRP
	ims.Cell = func() (ident.TAI, ident.ECGI) {
		cell, _ := u.modem.Access.Cell()
		return cell.TAI, cell.ECGI
	}
	ims.SIP.Tamper, c.mc.HTTP.Tamper, c.mc.Tamper = u.hooks.SIP, u.hooks.HTTP, u.hooks.Body
	c.mc.OnEvent = func(e mcclient.Event) {
		if e.Kind == mcclient.Failed {
			c.data.Close()
			c.endCalls()
		}
		u.reportMC(e)
	}
	return c, nil
}

func (u *UE) newCalls(c *clients, stack *ipstack.Stack, service mcservice.Service) *mccall.Client {
	calls := mccall.New(u.node, u.cfg, u.user, stack, c.ims, c.mc, service)
	calls.Tamper = u.hooks.Floor
	calls.OnEvent = func(e mccall.Event) {
		u.report(Event{Kind: EventKind(e.Kind), Group: e.Group, Party: e.Party, Detail: e.Detail})
	}
	return calls
}

func (c *clients) endCalls() {
	for _, calls := range []*mccall.Client{c.calls, c.video} {
		calls.Close()
		calls.ReleaseSession()
	}
}

func (c *clients) close() {
	c.endCalls()
	c.data.Close()
	c.data.Forget()
	c.mc.Close()
	c.ims.Close()
}

// inCalls does something with the call client, if there is one.
func (u *UE) inCalls(action func(*mccall.Client) error) error {
	if u.clients == nil {
		return errNoService
	}
	return action(u.mainCalls())
}

// CallGroup starts or joins the call of a prearranged group. CallEstablished or
// CallFailed follows. A UE that asks for the floor with its call holds PTT
// until ReleasePTT.
func (u *UE) CallGroup(groupID string) error {
	return u.Call(CallRequest{Group: groupID})
}

// PressPTT asks for the floor. While the user has it, they speak.
func (u *UE) PressPTT() error { return u.inCalls((*mccall.Client).PressPTT) }

// ReleasePTT gives up the floor, or the request for it.
func (u *UE) ReleasePTT() error { return u.inCalls((*mccall.Client).ReleasePTT) }

// AskQueuePosition asks where a queued floor request stands. FloorQueued follows.
func (u *UE) AskQueuePosition() error { return u.inCalls((*mccall.Client).AskQueuePosition) }

// HangUp leaves the call. CallEnded follows.
func (u *UE) HangUp() error { return u.inCalls((*mccall.Client).HangUp) }

// Spoken returns the last minute of speech that the user has sent.
func (u *UE) Spoken() []amrwb.Frame {
	if u.clients == nil {
		return nil
	}
	return u.mainCalls().Spoken()
}

// Heard returns the last minute of speech that the user has received.
func (u *UE) Heard() []amrwb.Frame {
	if u.clients == nil {
		return nil
	}
	return u.mainCalls().Heard()
}
