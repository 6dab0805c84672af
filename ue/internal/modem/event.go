package modem

import (
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
)

// Event is one of the types in this file.
type Event interface{ event() }

// Attached reports a completed attach. The [PDNUp] of its PDN follows.
type Attached struct {
	GUTI ident.GUTI
}

// Rejected reports an attach that the network refused or did not answer.
type Rejected struct {
	Err error
	// Final means that the modem does not try again by itself.
	Final bool
}

// Detached reports the end of an attachment, after the [PDNDown] of each PDN.
type Detached struct {
	// Err is nil if the user asked for it.
	Err error
}

// PDNUp reports a new PDN connection.
type PDNUp struct {
	PDN *PDN
}

// PDNDown reports that a PDN connection, and so its address, has gone.
type PDNDown struct {
	PDN *PDN
}

// PDNRefused reports that a PDN could not be connected, or disconnected.
type PDNRefused struct {
	Type config.PDNType
	Err  error
}

func (Attached) event()   {}
func (Rejected) event()   {}
func (Detached) event()   {}
func (PDNUp) event()      {}
func (PDNDown) event()    {}
func (PDNRefused) event() {}

func (m *Modem) tell(e Event) { m.node.Loop.Post(func() { m.notify(e) }) }
