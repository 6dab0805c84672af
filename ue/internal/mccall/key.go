package mccall

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/mckey"
)

// makeKey draws the PCK of a call between two users, and wraps it so that only
// the other can read it (TS 33.180 clause 7.2.2). That falls to the caller, or in
// a first-to-answer call to whoever answers.
func (k *call) makeKey() (err error) {
	if k.secure {
		k.key = mckey.NewKey(mckey.PCK, k.node.Rand)
		k.keyMessage, err = k.login.Identity.Seal(k.key, k.party, k.node.Loop.Now())
	}
	return err
}

// takeKey unwraps the PCK, which one of the given users must have signed. That
// user is the other party, whatever the server says.
func (k *call) takeKey(message []byte, senders ...string) error {
	if !k.secure {
		return nil
	}
	if message == nil {
		return errors.New("the SDP has no key-mgmt")
	}
	delivery, err := k.login.Identity.Open(message)
	if err != nil {
		return err
	}
	sender := slices.IndexFunc(senders, delivery.SentBy)
	switch purpose := delivery.Key.ID.Purpose(); {
	case sender < 0:
		return errors.New("the key is not signed by the other party")
	case purpose != mckey.PCK:
		return fmt.Errorf("the key is a %v, not a PCK", purpose)
	}
	k.key, k.keyMessage, k.party = delivery.Key, message, senders[sender]
	return nil
}
