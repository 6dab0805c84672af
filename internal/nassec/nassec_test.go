package nassec_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"testing"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/nassec"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

var (
	root  = nassec.Root{KSI: 2, KASME: epscrypto.KASME{1, 2, 3}}
	plain = []byte("\x07\x61 a message longer than one block")
)

func ends(t *testing.T, algorithm uint8) (ue, mme *nassec.Context) {
	t.Helper()
	algorithms := nassec.Algorithms{EEA: epscrypto.EEA(algorithm), EIA: epscrypto.EIA(algorithm)}
	ue, errUE := nassec.New(root, algorithms, nas.Uplink)
	mme, errMME := nassec.New(root, algorithms, nas.Downlink)
	if err := errors.Join(errUE, errMME); err != nil {
		t.Fatal(err)
	}
	return ue, mme
}

func open(c *nassec.Context, b []byte) ([]byte, error) {
	p, err := nas.ParseProtected(b)
	if err != nil {
		return nil, err
	}
	return c.Open(p)
}

func TestCountsSurviveLossAndOverflow(t *testing.T) {
	for algorithm := range uint8(4) {
		ue, mme := ends(t, algorithm)
		for i := range 600 {
			b := ue.Protect(nas.IntegrityCiphered, plain)
			if bytes.Contains(b, plain) != (algorithm == 0) {
				t.Fatalf("EEA%d gives %q", algorithm, b)
			}
			if i%7 != 0 {
				continue
			}
			if got, err := open(mme, b); err != nil || !bytes.Equal(got, plain) {
				t.Fatalf("algorithm %d, message %d: %q, %v", algorithm, i, got, err)
			}
			if err := mme.CheckServiceRequest(ue.ServiceRequest()); err != nil || ue.KeNB() != mme.KeNB() {
				t.Fatalf("algorithm %d, service request after message %d: %v, or the KeNBs differ", algorithm, i, err)
			}
		}
	}
}

func TestChangedReplayedAndReflectedMessagesFail(t *testing.T) {
	for algorithm := uint8(1); algorithm < 4; algorithm++ {
		ue, mme := ends(t, algorithm)
		b := mme.Protect(nas.Integrity, plain)
		for i := 1; i < len(b); i++ {
			changed := bytes.Clone(b)
			changed[i] ^= 1
			if _, err := open(ue, changed); !errors.Is(err, nassec.ErrIntegrity) {
				t.Errorf("EIA%d, octet %d changed: %v", algorithm, i, err)
			}
		}
		if _, err := open(mme, b); err == nil {
			t.Errorf("EIA%d: the sender accepts its own message", algorithm)
		}
		if _, err := open(ue, b); err != nil {
			t.Errorf("EIA%d: the true message fails after the false ones: %v", algorithm, err)
		}
		if _, err := open(ue, b); err == nil {
			t.Errorf("EIA%d: a replay passes", algorithm)
		}
		request := ue.ServiceRequest()
		if first, second := mme.CheckServiceRequest(request), mme.CheckServiceRequest(request); first != nil || second == nil {
			t.Errorf("EIA%d: a service request gives %v, and its replay %v", algorithm, first, second)
		}
	}
}

// Both ends could share a mistake, so this works EEA2 out from TS 33.401
// annexes A.7 and B.1.3 with the standard library alone.
func TestCipheringInputs(t *testing.T) {
	_, mme := ends(t, 2)
	var b []byte
	for range 0x103 {
		b = mme.Protect(nas.IntegrityCiphered, plain)
	}
	kdf := hmac.New(sha256.New, root.KASME[:])
	kdf.Write([]byte{0x15, 1, 0, 1, 2, 0, 1})
	block, err := aes.NewCipher(kdf.Sum(nil)[16:])
	if err != nil {
		t.Fatal(err)
	}
	want := make([]byte, len(plain))
	cipher.NewCTR(block, []byte{0, 0, 1, 2, 1 << 2, 15: 0}).XORKeyStream(want, plain)
	if b[0] != 0x27 || b[5] != 2 || !bytes.Equal(b[6:], want) {
		t.Errorf("downlink message 0x102 is %x, want body %x", b, want)
	}
}

func TestUnknownAlgorithmsAreRefused(t *testing.T) {
	for _, algorithms := range []nassec.Algorithms{{EEA: 4}, {EIA: 7}} {
		if _, err := nassec.New(root, algorithms, nas.Uplink); err == nil {
			t.Errorf("%v accepted", algorithms)
		}
	}
}
