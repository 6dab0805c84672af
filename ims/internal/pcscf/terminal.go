package pcscf

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/secagree"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// terminal is what the P-CSCF holds for one UE address.
type terminal struct {
	addr netip.Addr
	// binding outlasts registered for a while, so that dialogs can end.
	binding    *binding
	registered bool
	expiry     *clock.Timer

	// The sets of SAs of TS 24.229 Table 5.2.2-1. Each may be nil.
	temporary, current, old *association

	calls map[string]*call // by Call-ID
}

// binding is what the 200 to a REGISTER said.
type binding struct {
	identities   []sipmsg.URI // the first is the default
	serviceRoute []string
	callID       string
	transport    sipmsg.Transport // of the REGISTER
	protected    bool             // by ESP
}

// find returns the index of an identity, or -1. Of two with one telephone
// number, it prefers that of the same scheme.
func (b *binding) find(identity sipmsg.URI) int {
	found := -1
	for i, own := range b.identities {
		if own.Identity() == identity.Identity() && (found < 0 || own.Scheme == identity.Scheme) {
			found = i
		}
	}
	return found
}

func (b *binding) user() string { return b.identities[0].AOR() }

func (p *pcscf) terminalAt(addr netip.Addr) *terminal {
	t := p.terminals[addr]
	if t == nil {
		t = &terminal{addr: addr, calls: map[string]*call{}}
		p.terminals[addr] = t
	}
	return t
}

func (p *pcscf) bind(t *terminal, b *binding, lifetime time.Duration) {
	if t.registered && t.binding.user() != b.user() { // the address has changed hands
		p.unbind(t)
	}
	if other := p.users[b.user()]; other != nil && other != t { // the user has moved
		p.unbind(other)
	}
	t.binding, t.registered = b, true
	p.users[b.user()] = t
	t.expiry.Stop()
	t.expiry = p.node.Loop.After(lifetime, func() { p.unbind(t) })
}

// unbind ends a terminal's registration and calls, and a little later its SAs.
func (p *pcscf) unbind(t *terminal) {
	if !t.registered {
		return
	}
	t.registered = false
	delete(p.users, t.binding.user())
	for _, callID := range slices.Sorted(maps.Keys(t.calls)) {
		p.release(t.calls[callID], "the UE is not registered any more")
	}
	t.expiry.Stop()
	t.expiry = p.node.Loop.After(secagree.Linger, func() {
		t.current.remove()
		t.binding, t.current = nil, nil
		p.tidy(t)
	})
}

// unprotected reports whether a UE has registered without ESP. t may be nil.
func (t *terminal) unprotected() bool { return t != nil && t.binding != nil && !t.binding.protected }

// tidy forgets a terminal that holds nothing.
func (p *pcscf) tidy(t *terminal) {
	if t.binding == nil && t.temporary == nil {
		t.current.remove()
		t.old.remove()
		delete(p.terminals, t.addr)
	}
}
