// Package ue is a virtual UE: a USIM and an LTE modem, an IP stack on each PDN
// connection, and on the MCX PDN the IMS client and the MC client.
//
// Its methods are what a user can do, and its events are what a user is told.
// All of them are called on the loop of the UE's node.
package ue

import (
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/ue/internal/modem"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

// UE is one virtual UE.
type UE struct {
	// OnEvent, if set, is told what the user would be.
	OnEvent func(Event)

	node  *bus.Node
	cfg   *config.Config
	user  *config.User
	creds *credentials.Set
	hooks fault.Hooks

	card       *usim.Card
	modem      *modem.Modem
	stacks     map[*modem.PDN]*ipstack.Stack
	clients    *clients // nil without the MCX PDN
	wantsLogin bool
	off        offNetwork
}

// New returns a UE that is switched off.
func New(node *bus.Node, cfg *config.Config, user *config.User, creds *credentials.Set, hooks fault.Hooks) *UE {
	u := &UE{
		node: node, cfg: cfg, user: user, creds: creds, hooks: hooks,
		card: usim.New(user), stacks: map[*modem.PDN]*ipstack.Stack{},
	}
	u.modem = modem.New(node, cfg, user, u.card, u.modemEvent)
	u.modem.Tamper, u.modem.Access.Tamper = hooks.NAS, hooks.RRC
	return u
}

// SwitchOn attaches and connects the user's configured PDNs. If the MCX PDN is
// among them, the user is logged in too.
func (u *UE) SwitchOn() {
	u.wantsLogin = u.wantsLogin || slices.Contains(u.user.PDNs, config.PDNMCX)
	u.modem.PowerOn()
	u.watchCoverage(true)
}

// SwitchOff detaches at once, without logging out.
func (u *UE) SwitchOff() {
	u.wantsLogin = false
	u.modem.PowerOff()
	u.watchCoverage(false)
}

// LogIn asks for MC service authorisation, after connecting the MCX PDN if
// need be. Registered or RegistrationFailed follows.
func (u *UE) LogIn() {
	u.wantsLogin = true
	if u.clients != nil {
		u.clients.mc.LogIn()
	} else {
		u.modem.ConnectPDN(config.PDNMCX)
	}
}

// LogOut leaves any call, and ends the MC and IMS registrations.
func (u *UE) LogOut() {
	u.wantsLogin = false
	if u.clients != nil {
		u.clients.calls.Close()
		u.clients.video.Close()
		u.clients.data.Close()
		u.clients.mc.LogOut()
	}
}

func (u *UE) modemEvent(event modem.Event) {
	switch e := event.(type) {
	case modem.Attached:
		u.tell(Attached, "")
	case modem.Rejected:
		u.tellCause(AttachFailed, e.Err)
	case modem.Detached:
		u.tellCause(Detached, e.Err)
	case modem.PDNUp:
		u.connect(e.PDN)
	case modem.PDNDown:
		u.disconnect(e.PDN)
	case modem.PDNRefused:
		u.tell(PDNRefused, string(e.Type)+": "+e.Err.Error())
		if e.Type == config.PDNMCX && u.wantsLogin && u.clients == nil {
			u.tellCause(RegistrationFailed, e.Err)
		}
	}
}

func (u *UE) connect(pdn *modem.PDN) {
	stack := ipstack.New(u.node, pdn.Address, pdn.Send)
	if len(pdn.DNS) > 0 {
		stack.DNS = pdn.DNS[0]
	}
	u.stacks[pdn], pdn.Receive = stack, stack.Input
	if pdn.Address.Is4() && pdn.Address6.IsValid() {
		pdn.Receive = ipstack.ByVersion(stack, ipstack.New(u.node, pdn.Address6, pdn.Send))
	}
	u.tell(PDNConnected, string(pdn.Type)+" "+pdn.Address.String())
	if pdn.Type != config.PDNMCX {
		return
	}
	err := errors.New("the MCX PDN has no P-CSCF")
	if len(pdn.PCSCF) > 0 {
		u.clients, err = u.newClients(stack, pdn.PCSCF[0])
	}
	switch {
	case err != nil:
		u.tellCause(RegistrationFailed, err)
	case u.wantsLogin:
		u.clients.mc.LogIn()
	}
}

func (u *UE) disconnect(pdn *modem.PDN) {
	if pdn.Type == config.PDNMCX && u.clients != nil {
		u.clients.close()
		u.clients = nil
	}
	if stack := u.stacks[pdn]; stack != nil { // or it was still waiting for its IPv6 prefix
		stack.Close()
	}
	delete(u.stacks, pdn)
	u.tell(PDNDisconnected, string(pdn.Type))
}
