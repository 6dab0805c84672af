// Package fault makes a virtual UE misbehave, to show that the judge notices.
//
// A fault changes or drops one kind of message after a layer has encoded it
// and before that layer protects it. The rest of the UE is unaware.
package fault

import (
	"bytes"
	"regexp"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Tamper returns what to send in place of a message, or nil for nothing.
type Tamper = func([]byte) []byte

// Hooks are the layers at which a UE can misbehave. The zero value is a sound UE.
type Hooks struct {
	RRC, NAS, SIP, HTTP, Floor Tamper
	// MSRP gets each request and response.
	MSRP Tamper
	// Body gets each part of a SIP body before XML protection.
	Body Tamper
	// PC5 gets direct link signalling and discovery, and OffNetwork call control and SDS.
	PC5, OffNetwork Tamper
}

// Fault is a way to misbehave, and the step that must catch it.
type Fault struct {
	Name        string
	Description string
	Procedure   string
	Table, Step string
	Hooks       Hooks
}

// onRRC applies change to the messages of the type M. Here and below, a change
// that returns nil drops the message.
func onRRC[M rrc.Message](change func(M) rrc.Message) Hooks {
	var none M
	return Hooks{RRC: func(data []byte) []byte {
		// An RRC message can be read on the wrong channel, but then seldom encodes to the same bytes.
		decoded, _ := rrc.Decode(rrc.ChannelOf(none), data)
		m, ok := decoded.(M)
		if !ok || !bytes.Equal(encoded(rrc.Encode(m)), data) {
			return data
		}
		if changed := change(m); changed != nil {
			return encoded(rrc.Encode(changed))
		}
		return nil
	}}
}

func onNAS[M nas.Message](change func(M) nas.Message) Hooks {
	return Hooks{NAS: func(data []byte) []byte {
		decoded, _ := nas.Decode(data, nas.Uplink)
		m, ok := decoded.(M)
		if !ok {
			return data
		}
		if changed := change(m); changed != nil {
			return encoded(nas.Encode(changed))
		}
		return nil
	}}
}

// onSIP applies change to requests of a method or, if status is not 0, to the
// responses to them.
func onSIP(method sipmsg.Method, status int, change func(*sipmsg.Message) *sipmsg.Message) Hooks {
	return Hooks{SIP: func(data []byte) []byte {
		m, err := sipmsg.Parse(data)
		if err != nil || m.CSeq().Method != method || m.Status != status {
			return data
		}
		if m = change(m); m != nil {
			return m.Bytes()
		}
		return nil
	}}
}

func onFloor(t floor.Type, change func(*floor.Message) *floor.Message) Hooks {
	return Hooks{Floor: func(data []byte) []byte {
		m, err := floor.Decode(data)
		if err != nil || m.Type != t {
			return data
		}
		if m = change(m); m != nil {
			return encoded(m.Encode())
		}
		return nil
	}}
}

// replace changes the text that a pattern matches.
func replace(pattern, with string) Tamper {
	re := regexp.MustCompile(pattern)
	return func(data []byte) []byte { return re.ReplaceAll(data, []byte(with)) }
}

// encoded drops a message that a fault has made impossible to encode.
func encoded(data []byte, err error) []byte {
	if err != nil {
		return nil
	}
	return data
}

func drop[M any](*M) *M { return nil }
