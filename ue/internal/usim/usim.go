// Package usim is the card in a virtual UE. It holds the subscriber's key, and
// answers the challenges of EPS AKA and of IMS AKA from one record of sequence
// numbers, as a USIM without an ISIM beside it does.
package usim

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
)

// ErrNotForEPS means that a challenge lacks the separation bit, so that its
// keys may be known outside the HSS (TS 33.401 clause 6.1.1).
var ErrNotForEPS = errors.New("AKA challenge was not made for E-UTRAN")

// Card is one subscriber's USIM.
type Card struct {
	IMSI ident.IMSI
	aka  *aka.Card
}

// New returns the card of a user.
func New(user *config.User) *Card {
	return &Card{IMSI: user.IMSI, aka: aka.NewCard(user.USIM.AKA(), aka.SQN(user.Modem.CardSQN))}
}

// Authenticate answers a challenge of IMS AKA. The error is [aka.ErrMAC], or
// an *[aka.SyncError] with the AUTS to send.
func (c *Card) Authenticate(rand aka.RAND, autn aka.AUTN) (aka.Response, error) {
	return c.aka.Authenticate(rand, autn)
}

// AuthenticateEPS answers a challenge of EPS AKA, and binds its keys to the
// serving network. The error is [ErrNotForEPS] or one of [Card.Authenticate].
func (c *Card) AuthenticateEPS(rand aka.RAND, autn aka.AUTN, serving ident.PLMN) (res []byte, key epscrypto.KASME, err error) {
	if aka.AMFOf(autn)&aka.SeparationBit == 0 {
		return nil, key, ErrNotForEPS
	}
	r, err := c.Authenticate(rand, autn)
	if err != nil {
		return nil, key, err
	}
	return r.RES, epscrypto.DeriveKASME(r.CK, r.IK, serving, autn), nil
}
