// Package modem is the UE's NAS (TS 24.301): it attaches, keeps PDN
// connections and their bearers, and carries IP packets over them.
//
// Its user switches it on and off, asks for PDNs, and is told each [Event].
// Whether the radio is connected is the modem's own affair: a packet sent in
// idle mode is held until a service request has brought the bearers back.
//
// Calls, messages and timers only change state and note what is wanted. Each
// ends in advance, the one place that decides which procedure starts next.
package modem

import (
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/ue/internal/access"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

// The timers of Tables 10.2.1 and 10.3.1.
const (
	t3402 = 12 * time.Minute // after five failed attaches or updates
	t3410 = 15 * time.Second // attach
	t3411 = 10 * time.Second // after a failed attach or update
	t3417 = 5 * time.Second  // service request
	t3418 = 20 * time.Second // after a challenge that was not authentic
	t3420 = 15 * time.Second // after a challenge that was not fresh
	t3421 = 15 * time.Second // detach
	t3430 = 15 * time.Second // tracking area update
	t3440 = 10 * time.Second // for the network to release the connection
	t3482 = 8 * time.Second  // PDN connectivity
	t3492 = 6 * time.Second  // PDN disconnection

	// maxAttempts limits every attempt counter and every retransmission.
	maxAttempts = 5
)

// State is an EMM state of clause 5.1.3.2.
type State uint8

// The states.
const (
	Null State = iota
	Deregistered
	RegisteredInitiated
	Registered
	ServiceRequestInitiated
	UpdateInitiated
	DeregisteredInitiated
)

func (s State) String() string {
	return [...]string{
		"EMM-NULL", "EMM-DEREGISTERED", "EMM-REGISTERED-INITIATED", "EMM-REGISTERED",
		"EMM-SERVICE-REQUEST-INITIATED", "EMM-TRACKING-AREA-UPDATING-INITIATED", "EMM-DEREGISTERED-INITIATED",
	}[s]
}

// Attached reports whether a UE in state s has PDN connections.
func (s State) Attached() bool { return s >= Registered && s <= UpdateInitiated }

// Modem is one UE's NAS and, below it, its access stratum.
type Modem struct {
	// Tamper, if set, gets each encoded NAS message just before it is
	// protected, and returns what to send instead, or nil for nothing.
	Tamper func([]byte) []byte
	// Access is for reading the cell and the RRC state, and for its Tamper.
	Access *access.Stratum

	node    *bus.Node
	network *config.Config
	user    *config.User
	card    *usim.Card
	notify  func(Event)

	state State
	// barred stops attaching: for good, or while the UE stays in barredIn.
	barred   bool
	barredIn *ident.TAI
	attempts int
	// guard times the EMM procedure, backoff the wait after its failure, and
	// linger a connection that the network should release.
	guard, backoff, linger *clock.Timer

	// The GUTI and the keys survive a switch-off, as they do on a USIM.
	guti    *ident.GUTI
	lastTAI *ident.TAI
	keys    keys

	areas     []ident.TAI
	t3412     time.Duration
	periodic  *clock.Timer
	updateDue bool
	paged     bool
	// switchingOff means that the detach in progress ends with the power off.
	switchingOff bool

	// wanted are the PDNs to ask for at an attach, in order.
	wanted       []config.PDNType
	transactions []*transaction
	lastPTI      nas.PTI
	bearers      []*bearer
	userPlane    bool
	held         []heldPacket
}

// New returns a modem that is switched off. notify is called from the loop,
// never from inside a method of the modem.
func New(node *bus.Node, cfg *config.Config, user *config.User, card *usim.Card, notify func(Event)) *Modem {
	m := &Modem{node: node, network: cfg, user: user, card: card, notify: notify}
	m.Access = access.New(node, radio{m})
	m.Access.SetIdentity(card.IMSI, nil)
	node.Claim(string(card.IMSI))
	return m
}

// State returns the EMM state.
func (m *Modem) State() State { return m.state }

// PowerOn looks for a cell, attaches, and connects the user's configured PDNs
// one after another. After a detach it attaches again.
func (m *Modem) PowerOn() {
	if m.switchingOff {
		m.finishDetach()
	}
	if m.state == Null {
		m.state, m.wanted = Deregistered, slices.Clone(m.user.PDNs)
		m.Access.SwitchOn(m.network.ServedPLMNs()...)
	}
	if m.state == Deregistered || m.state == DeregisteredInitiated {
		m.barred, m.attempts = false, 0
		m.backoff.Stop()
		m.advance()
	}
}

// advance starts whatever is wanted and can be done now.
func (m *Modem) advance() {
	if m.state == Registered && m.userPlane {
		m.sendHeld()
		m.sendTransaction()
	}
	cell, camped := m.Access.Cell()
	if !camped || m.backoff.Running() && !m.paged {
		return
	}
	switch {
	case m.state == Registered && m.userPlane && !slices.Contains(m.areas, cell.TAI):
		m.updateTrackingArea(cell.TAI) // A handover has left the tracking area.
	case m.Access.State() != access.Idle:
	case m.state == Deregistered && !m.barred:
		m.attach()
	case m.state != Registered:
	case m.updateDue || !slices.Contains(m.areas, cell.TAI):
		m.updateTrackingArea(cell.TAI)
	case m.needsBearers():
		m.requestService()
	}
}

// begin enters the state of an EMM procedure and starts its timer.
func (m *Modem) begin(state State, limit time.Duration, expired func()) {
	m.guard.Stop()
	m.state, m.guard = state, m.after(limit, expired)
}

// settle ends an EMM procedure that has succeeded.
func (m *Modem) settle() {
	m.guard.Stop()
	m.backoff.Stop()
	m.state, m.attempts = Registered, 0
}

func (m *Modem) after(d time.Duration, f func()) *clock.Timer {
	return m.node.Loop.After(d, func() {
		f()
		m.advance()
	})
}

func (m *Modem) backOff(d time.Duration) {
	m.backoff.Stop()
	m.backoff = m.after(d, func() {})
}

func (m *Modem) setGUTI(guti *ident.GUTI) {
	m.guti = guti
	if guti == nil {
		m.Access.SetIdentity(m.card.IMSI, nil)
		return
	}
	m.Access.SetIdentity(m.card.IMSI, new(guti.STMSI()))
	m.node.Claim(guti.String())
}

// identity is the GUTI if there is one.
func (m *Modem) identity() nas.Identity {
	if m.guti != nil {
		return nas.Identity{GUTI: m.guti}
	}
	return nas.Identity{IMSI: m.card.IMSI}
}
