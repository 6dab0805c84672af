package mckey

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/eccsi"
	"github.com/mcxemu/mcxemu/internal/sakke"
	"github.com/mcxemu/mcxemu/internal/testenv"
)

// wolfRounds is how often each exchange is made, with new keys each time.
const wolfRounds = 8

// wolfPeer is the path of testdata/wolfpeer.c, compiled.
type wolfPeer string

func (w wolfPeer) do(t *testing.T, command string, args ...[]byte) (results [][]byte) {
	t.Helper()
	words := []string{command}
	for _, arg := range args {
		words = append(words, hex.EncodeToString(arg))
	}
	for line := range strings.FieldsSeq(string(testenv.Run(t, string(w), words...))) {
		results = append(results, checked(hex.DecodeString(line))(t))
	}
	return results
}

func checked[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func randomOctets(n int) []byte {
	b := make([]byte, n)
	rand.Read(b)
	return b
}

func TestAgainstWolfSSL(t *testing.T) {
	testenv.Library(t, "wolfssl/wolfcrypt/sakke.h")
	wolf := wolfPeer(filepath.Join(t.TempDir(), "wolfpeer"))
	testenv.Run(t, "cc", "-o", string(wolf), "testdata/wolfpeer.c", "-lwolfssl")

	for name, exchange := range map[string]func(t *testing.T, id []byte){
		"it opens our SAKKE payload":      wolf.opens,
		"we open its SAKKE payload":       wolf.wraps,
		"it verifies our ECCSI signature": wolf.verifies,
		"we verify its ECCSI signature":   wolf.signs,
	} {
		t.Run(name, func(t *testing.T) {
			for range wolfRounds {
				// An identifier is a UID of TS 33.180 annex F.2.1: a SHA-256 hash.
				exchange(t, randomOctets(32))
			}
		})
	}
}

func (w wolfPeer) opens(t *testing.T, id []byte) {
	kms, ssv := checked(sakke.GenerateMasterKey(rand.Reader))(t), randomOctets(16)
	rsk := checked(kms.Issue(id))(t)
	payload := kms.Public().Encapsulate(id, sakke.SSV(ssv))
	if got := w.do(t, "open", kms.Public().Bytes(), id, rsk.Bytes(), payload)[0]; !bytes.Equal(got, ssv) {
		t.Errorf("payload %x opens to %x, want %x", payload, got, ssv)
	}
}

func (w wolfPeer) wraps(t *testing.T, id []byte) {
	ssv := randomOctets(16)
	out := w.do(t, "wrap", id, ssv)
	public := checked(sakke.ParsePublicKey(out[0]))(t)
	rsk := checked(public.ParseReceiverKey(id, out[1]))(t)
	if got := checked(rsk.Decapsulate(out[2]))(t); got != sakke.SSV(ssv) {
		t.Errorf("payload %x opens to %x, want %x", out[2], got, ssv)
	}
}

func (w wolfPeer) verifies(t *testing.T, id []byte) {
	kms, message := checked(eccsi.GenerateMasterKey(rand.Reader))(t), randomOctets(500)
	signature := kms.Issue(id).Sign(message)
	if w.do(t, "verify", kms.Public().Bytes(), id, message, signature)[0][0] != 1 {
		t.Errorf("signature %x is refused", signature)
	}
	if w.do(t, "verify", kms.Public().Bytes(), id, message[1:], signature)[0][0] != 0 {
		t.Error("the signature is accepted for another message")
	}
}

func (w wolfPeer) signs(t *testing.T, id []byte) {
	message := randomOctets(500)
	out := w.do(t, "sign", id, message)
	public := checked(eccsi.ParsePublicKey(out[0]))(t)
	checked(public.ParseSigningKey(id, out[1], out[2]))(t)
	if err := public.Verify(id, message, out[3]); err != nil {
		t.Errorf("signature %x: %v", out[3], err)
	}
	if public.Verify(id, message[1:], out[3]) == nil {
		t.Error("the signature is accepted for another message")
	}
}
