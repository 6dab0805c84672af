package idms

import (
	"encoding/base64"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
)

const (
	maxTicketsPerOwner = 16
	maxOwners          = 1 << 14
	ticketSize         = 32
)

// tickets maps unguessable names to values that expire: pending logins, codes
// and refresh tokens. An owner who asks for too many loses the oldest of its own,
// never another's.
type tickets[V any] struct {
	node     *bus.Node
	lifetime time.Duration
	byName   map[string]ticket[V]
	byOwner  map[string][]string // oldest first
}

type ticket[V any] struct {
	value  V
	owner  string
	expiry time.Time
}

func newTickets[V any](node *bus.Node, lifetime time.Duration) *tickets[V] {
	return &tickets[V]{node, lifetime, map[string]ticket[V]{}, map[string][]string{}}
}

// issue stores value under a new name. It fails if the table is full.
func (t *tickets[V]) issue(owner string, value V) (name string, ok bool) {
	now := t.node.Loop.Now()
	switch held := t.byOwner[owner]; {
	case len(held) == maxTicketsPerOwner:
		t.remove(held[0])
	case len(held) == 0 && len(t.byOwner) == maxOwners:
		for name, ticket := range t.byName {
			if !now.Before(ticket.expiry) {
				t.remove(name)
			}
		}
		if len(t.byOwner) == maxOwners {
			return "", false
		}
	}
	name = base64.RawURLEncoding.EncodeToString(t.node.Rand.Bytes(ticketSize))
	t.byName[name] = ticket[V]{value, owner, now.Add(t.lifetime)}
	t.byOwner[owner] = append(t.byOwner[owner], name)
	return name, true
}

// get returns the value of a ticket that is still valid.
func (t *tickets[V]) get(name string) (V, bool) {
	ticket, ok := t.byName[name]
	return ticket.value, ok && t.node.Loop.Now().Before(ticket.expiry)
}

// take is get for a ticket that serves once.
func (t *tickets[V]) take(name string) (V, bool) {
	defer t.remove(name)
	return t.get(name)
}

// latest returns the name of an owner's newest ticket, or "".
func (t *tickets[V]) latest(owner string) string {
	if held := t.byOwner[owner]; len(held) > 0 {
		return held[len(held)-1]
	}
	return ""
}

func (t *tickets[V]) remove(name string) {
	ticket, ok := t.byName[name]
	if !ok {
		return
	}
	delete(t.byName, name)
	t.byOwner[ticket.owner] = slices.DeleteFunc(t.byOwner[ticket.owner], func(held string) bool { return held == name })
	if len(t.byOwner[ticket.owner]) == 0 {
		delete(t.byOwner, ticket.owner)
	}
}
