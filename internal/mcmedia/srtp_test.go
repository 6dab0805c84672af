package mcmedia

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/speech"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func speechPacket(sequence uint16) []byte {
	return must(Format{PayloadType: 99}.Encode(Packet{SSRC: 0x01020304, Sequence: sequence, Frames: speech.Clip()[10:11]}))
}

// openGCM deciphers as RFC 3711 clause 4.3 and RFC 7714 say, without the SRTP library.
func openGCM(masterKey, masterSalt []byte, label byte, iv, ciphertext, associated []byte) ([]byte, error) {
	derive := func(label byte, n int) []byte {
		block := make([]byte, aes.BlockSize)
		copy(block, masterSalt)
		block[7] ^= label
		must(aes.NewCipher(masterKey)).Encrypt(block, block)
		return block[:n]
	}
	nonce := derive(label+2, 12)
	subtle.XORBytes(nonce, nonce, iv)
	return must(cipher.NewGCM(must(aes.NewCipher(derive(label, 16))))).Open(nil, nonce, ciphertext, associated)
}

// The keys, IDs and derived values are test vectors of Streamwide's MIKEY-SAKKE library.
func TestPacketsOpenWithPublishedKeys(t *testing.T) {
	octets := func(s string) []byte { return must(hex.DecodeString(s)) }

	gmk := mckey.Key{ID: 0x09bf9d37, Value: [16]byte(octets("fcfe65cd967c58d260b603ccb9a887a9")), RAND: octets("6819e679461120e10ac458cce67b8024")}
	plain := speechPacket(0x0506)
	p := must(GroupSRTP(gmk, "sip:p25user01@etherstack.com").Protect(plain))
	end := len(p) - 12
	if want := octets("09bf9d37" + "01c8de7b" + "00000000"); !bytes.Equal(p[end:], want) {
		t.Errorf("SRTP ends in %x, want GMK-ID, GUK-ID and rollover counter %x", p[end:], want)
	}
	got, err := openGCM(octets("64837d2b4d69a266e4489d3807353ad9"), octets("8b2f081ce8e8bdab1f8d9eb8"), 0,
		octets("0000"+"01020304"+"00000000"+"0506"), p[12:end], p[:12])
	if err != nil || !bytes.Equal(got, plain[12:]) {
		t.Errorf("SRTP: %v, %x", err, got)
	}

	csk := mckey.Key{ID: 0x1c5f7886, Value: [16]byte(octets("28ba74447f037dcc09ad7f2576dc2def")), RAND: octets("30333032343661303730646133333265")}
	plain = octets("84cc0002" + "01020304" + "4d435054")
	p = must(ControlSRTCP(csk).Protect(plain))
	end = len(p) - 8
	if want := octets("80000001" + "1c5f7886"); !bytes.Equal(p[end:], want) {
		t.Errorf("SRTCP ends in %x, want index and CSK-ID %x", p[end:], want)
	}
	got, err = openGCM(octets("185d08cb5a226d19d71679adf5e415be"), octets("d1d648b2a0040633a3dd72e5"), 3,
		octets("0000"+"01020304"+"0000"+"00000001"), p[8:end], slices.Concat(p[:8], p[end:end+4]))
	if err != nil || !bytes.Equal(got, plain[8:]) {
		t.Errorf("SRTCP: %v, %x", err, got)
	}
}

func TestListenerJoinsAfterTheSequenceWraps(t *testing.T) {
	gmk := mckey.NewKey(mckey.GMK, rand.NewPCG(1, 1))
	talker, early, late := GroupSRTP(gmk, "a"), GroupSRTP(gmk, "b"), GroupSRTP(gmk, "c")
	for _, sequence := range []uint16{65534, 65535, 0, 1} {
		listeners := []Protection{early}
		if sequence == 1 {
			listeners = append(listeners, late)
		}
		protected := must(talker.Protect(speechPacket(sequence)))
		for _, listener := range listeners {
			if got, err := listener.Unprotect(protected); err != nil || !bytes.Equal(got, speechPacket(sequence)) {
				t.Errorf("packet %d: %v", sequence, err)
			}
		}
	}
}

func TestDamagedAndRepeatedPacketsAreRefused(t *testing.T) {
	random := rand.NewPCG(1, 2)
	key, other := mckey.NewKey(mckey.GMK, random), mckey.NewKey(mckey.GMK, random)
	other.ID = key.ID
	for name, test := range map[string]struct {
		make  func(mckey.Key) Protection
		plain []byte
	}{
		"SRTP":  {func(k mckey.Key) Protection { return GroupSRTP(k, "a") }, speechPacket(1)},
		"SRTCP": {ControlSRTCP, []byte("\x84\xcc\x00\x02ssrcMCPT")},
	} {
		protected, receiver := must(test.make(key).Protect(test.plain)), test.make(key)
		refuse := func(what string, p Protection, packet []byte) {
			if _, err := p.Unprotect(packet); err == nil {
				t.Errorf("%s: accepted %s: %x", name, what, packet)
			}
		}
		refuse("under another key", test.make(other), protected)
		refuse("in clear", receiver, test.plain)
		for i := range protected {
			damaged := bytes.Clone(protected)
			damaged[i] ^= 0x81
			refuse("damaged", receiver, damaged)
			refuse("cut short", receiver, protected[:i])
		}
		if _, err := receiver.Unprotect(protected); err != nil {
			t.Errorf("%s: the true packet after false ones: %v", name, err)
		}
		refuse("twice", receiver, protected)
	}
}

func FuzzUnprotect(f *testing.F) {
	key := mckey.NewKey(mckey.GMK, rand.NewPCG(1, 3))
	f.Add(must(GroupSRTP(key, "a").Protect(speechPacket(1))))
	f.Add(must(ControlSRTCP(key).Protect([]byte("\x84\xcc\x00\x02ssrcMCPT"))))
	f.Add(speechPacket(1))
	f.Fuzz(func(_ *testing.T, b []byte) {
		_, _ = GroupSRTP(key, "b").Unprotect(b)
		_, _ = ControlSRTCP(key).Unprotect(b)
		_, _ = Format{PayloadType: 99}.Decode(b)
	})
}
