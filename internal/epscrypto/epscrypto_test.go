package epscrypto

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/testenv"
)

func unhex(t *testing.T, s string) []byte {
	t.Helper()
	b, err := hex.DecodeString(s)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func firstBits(b []byte, bits int) []byte {
	b = b[:(bits+7)/8]
	b[len(b)-1] &= 0xff << (-bits & 7)
	return b
}

func TestAlgorithmTestSets(t *testing.T) {
	var sets []struct {
		Name, Key, Data, Output string
		Count                   uint32
		Bearer                  uint8
		Direct                  Direction
		BitLen                  int
	}
	if err := json.Unmarshal(testenv.ReadShared(t, "data/vectors/eea_eia.json"), &sets); err != nil || len(sets) == 0 {
		t.Fatalf("%d sets, %v", len(sets), err)
	}
	for _, set := range sets {
		family, _, _ := strings.Cut(set.Name, "_")
		number := map[string]uint8{"snow3g": 1, "aes": 2, "zuc": 3}[family]
		key, got, want := Key(unhex(t, set.Key)), firstBits(unhex(t, set.Data), set.BitLen), unhex(t, set.Output)
		if strings.Contains(set.Name, "EIA") {
			g, _ := NewIntegrity(EIA(number), key)
			got = binary.BigEndian.AppendUint32(nil, g.sum(set.Count, set.Bearer, set.Direct, got, set.BitLen))
		} else {
			c, _ := NewCipher(EEA(number), key)
			c.Apply(set.Count, set.Bearer, set.Direct, got)
			got, want = firstBits(got, set.BitLen), firstBits(want, set.BitLen)
		}
		if !bytes.Equal(got, want) {
			t.Errorf("%s: got %.20x, want %.20x", set.Name, got, want)
		}
	}
}

func TestEmptyAndNull(t *testing.T) {
	for number := range uint8(4) {
		c, _ := NewCipher(EEA(number), Key{1})
		c.Apply(1, 0, Uplink, nil)
		data := []byte("clear")
		if c.Apply(1, 0, Uplink, data); (string(data) == "clear") != (number == 0) {
			t.Errorf("EEA%d gives %q", number, data)
		}
		g, _ := NewIntegrity(EIA(number), Key{1})
		if mac := g.MAC(1, 0, Uplink, nil); (mac == [4]byte{}) != (number == 0) {
			t.Errorf("EIA%d of nothing is %x", number, mac)
		}
	}
	if _, err := NewCipher(4, Key{}); err == nil {
		t.Error("EEA4 accepted")
	}
	if _, err := NewIntegrity(4, Key{}); err == nil {
		t.Error("EIA4 accepted")
	}
}

// The capture's S6a shows KASME, so the rest of the hierarchy can be compared
// with what a real MME and phone derived from it.
func TestKeysOfARealAttach(t *testing.T) {
	capture := testenv.Shared(t, "data/captures/srsenb-attach.pcapng")
	rows := testenv.Fields(t, capture, "diameter.KASME || s1ap.SecurityKey || nas_eps.security_header_type >= 3",
		"diameter.KASME", "s1ap.NAS_PDU", "s1ap.SecurityKey")
	if len(rows) != 4 {
		t.Fatalf("want the vector, the security mode command and complete, and the context set-up; got %v", rows)
	}
	kasme := KASME(unhex(t, rows[0].First("diameter.KASME")))
	g, _ := kasme.NASIntegrity(EIA2)
	for i, dir := range []Direction{Downlink, Uplink} {
		pdu := unhex(t, rows[1+i].First("s1ap.NAS_PDU"))
		if mac := g.MAC(0, 0, dir, pdu[5:]); !bytes.Equal(mac[:], pdu[1:5]) {
			t.Errorf("MAC of %x is %x", pdu, mac)
		}
	}
	if got, want := fmt.Sprintf("%x", kasme.KeNB(0)), rows[3].First("s1ap.SecurityKey"); got != want {
		t.Errorf("KeNB is %s, want %s", got, want)
	}
}

func TestKASMEInput(t *testing.T) {
	ck, ik := Key{1}, Key{2}
	mac := hmac.New(sha256.New, append(ck[:], ik[:]...))
	mac.Write(unhex(t, "10"+"00f110"+"0003"+"010203040506"+"0006"))
	got := DeriveKASME(ck, ik, ident.PLMN{MCC: "001", MNC: "01"}, [16]byte{1, 2, 3, 4, 5, 6, 7, 8})
	if want := mac.Sum(nil); !bytes.Equal(got[:], want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func BenchmarkCipher(b *testing.B) {
	for alg := EEA1; alg <= EEA3; alg++ {
		b.Run(alg.String(), func(b *testing.B) {
			c, _ := NewCipher(alg, Key{})
			packet := make([]byte, 100)
			for b.Loop() {
				c.Apply(1, 3, Downlink, packet)
			}
		})
	}
}
