package usim_test

import (
	"bytes"
	"errors"
	"testing"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

func TestChallenges(t *testing.T) {
	cfg := config.Default()
	user := cfg.User("A")
	user.Modem.CardSQN = 64
	card, network := usim.New(user), user.USIM.AKA()
	eps := func(v aka.Vector) ([]byte, epscrypto.KASME, error) {
		return card.AuthenticateEPS(v.RAND, v.AUTN, cfg.PLMN)
	}

	good := aka.NewVector(network, aka.RAND{1}, 96, aka.SeparationBit)
	res, key, err := eps(good)
	if err != nil || !bytes.Equal(res, good.RES) || key != epscrypto.DeriveKASME(good.CK, good.IK, cfg.PLMN, good.AUTN) {
		t.Errorf("a good challenge gives RES %x, KASME %x, %v", res, key, err)
	}

	_, err = card.Authenticate(good.RAND, good.AUTN)
	stale, ok := errors.AsType[*aka.SyncError](err)
	if !ok {
		t.Fatalf("replayed over IMS, it gives %v", err)
	}
	if sqn, err := aka.Resynchronise(network, good.RAND, stale.AUTS); err != nil || sqn != 96 {
		t.Errorf("the card reports SQN %d, %v; want 96", sqn, err)
	}

	if _, _, err := eps(aka.NewVector(network, aka.RAND{2}, 128, 0)); !errors.Is(err, usim.ErrNotForEPS) {
		t.Errorf("without the separation bit: %v", err)
	}
	if _, _, err := eps(aka.NewVector(cfg.User("B").USIM.AKA(), aka.RAND{3}, 160, aka.SeparationBit)); !errors.Is(err, aka.ErrMAC) {
		t.Errorf("under another key: %v", err)
	}
}
