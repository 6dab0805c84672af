package eccsi

import (
	"bytes"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mcxemu/mcxemu/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestRFC6507Example(t *testing.T) {
	octets := testenv.Vectors(t, "data/vectors/eccsi_sakke.json", "rfc6507")
	id, message := octets("ID"), octets("M")
	master := must(ParseMasterKey(octets("KSAK")))
	key := master.issue(id, new(big.Int).SetBytes(octets("v")))
	signature := key.sign(message, new(big.Int).SetBytes(octets("j")))
	for name, got := range map[string][]byte{
		"KPAK": master.Public().Bytes(),
		"PVT":  key.PVT(),
		"HS":   key.hs,
		"SSK":  key.SSK(),
		"r":    signature[:scalarSize],
		"s":    signature[scalarSize : 2*scalarSize],
		"HE":   hash(key.hs, signature[:scalarSize], message),
	} {
		if !bytes.Equal(got, octets(name)) {
			t.Errorf("%s = %x, want %x", name, got, octets(name))
		}
	}
	public := must(ParsePublicKey(octets("KPAK")))
	if err := public.Verify(id, message, slices.Concat(octets("r"), octets("s"), octets("PVT"))); err != nil {
		t.Error(err)
	}
	if _, err := public.ParseSigningKey(id, octets("SSK"), octets("PVT")); err != nil {
		t.Error(err)
	}
}

var testID, testMessage = []byte("alice"), []byte("message")

func testKeys(seed byte) (*PublicKey, *SigningKey) {
	master := must(GenerateMasterKey(rand.NewChaCha8([32]byte{seed})))
	return master.Public(), must(ParseMasterKey(master.Bytes())).Issue(testID)
}

func TestRefusals(t *testing.T) {
	public, key := testKeys(1)
	otherKMS, _ := testKeys(2)
	signature := key.Sign(testMessage)
	if err := public.Verify(testID, testMessage, signature); err != nil {
		t.Fatal(err)
	}
	_, wrongKey := public.ParseSigningKey([]byte("bob"), key.SSK(), key.PVT())
	for name, err := range map[string]error{
		"another signer":  public.Verify([]byte("bob"), testMessage, signature),
		"another message": public.Verify(testID, []byte("massage"), signature),
		"another KMS":     otherKMS.Verify(testID, testMessage, signature),
		"zero r and s":    public.Verify(testID, testMessage, append(make([]byte, 2*scalarSize), key.PVT()...)),
		"cut short":       public.Verify(testID, testMessage, signature[1:]),
		"another's key":   wrongKey,
	} {
		if err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	for i := range signature {
		changed := bytes.Clone(signature)
		changed[i] ^= 0x10
		if public.Verify(testID, testMessage, changed) == nil {
			t.Errorf("accepted a change in octet %d", i)
		}
	}
}

// Two signatures with the same r give the signing key away.
func TestEachMessageHasItsOwnEphemeralValue(t *testing.T) {
	_, key := testKeys(1)
	if bytes.Equal(key.Sign([]byte("a"))[:scalarSize], key.Sign([]byte("b"))[:scalarSize]) {
		t.Error("r repeats")
	}
}

func FuzzVerify(f *testing.F) {
	public, key := testKeys(1)
	f.Add(key.Sign(testMessage))
	f.Add(make([]byte, SignatureSize))
	f.Fuzz(func(t *testing.T, signature []byte) {
		if public.Verify(testID, []byte("never signed"), signature) == nil {
			t.Errorf("accepted %x", signature)
		}
	})
}

func BenchmarkSign(b *testing.B) {
	_, key := testKeys(1)
	for b.Loop() {
		key.Sign(testMessage)
	}
}

func BenchmarkVerify(b *testing.B) {
	public, key := testKeys(1)
	signature := key.Sign(testMessage)
	for b.Loop() {
		if err := public.Verify(testID, testMessage, signature); err != nil {
			b.Fatal(err)
		}
	}
}
