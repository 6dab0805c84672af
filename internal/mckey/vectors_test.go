package mckey

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/eccsi"
	"github.com/mcxemu/mcxemu/internal/sakke"
	"github.com/mcxemu/mcxemu/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func unhex(digits string) []byte { return must(hex.DecodeString(digits)) }

func number(digits string) uint64 { return must(strconv.ParseUint(digits, 10, 64)) }

func vector[T any](t *testing.T, name string) (value T) {
	t.Helper()
	var file map[string]json.RawMessage
	err := json.Unmarshal(testenv.ReadShared(t, "data/vectors/mikey_sakke.json"), &file)
	if err == nil {
		err = json.Unmarshal(file[name], &value)
	}
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func TestOutsideUIDs(t *testing.T) {
	vectors := vector[[]struct {
		URI, UID string
		KMS      string `json:"kms_uri"`
		Period   uint64 `json:"key_period"`
		Offset   uint64 `json:"key_period_offset"`
		Number   uint64 `json:"key_period_no"`
	}](t, "uid")
	if len(vectors) == 0 {
		t.Fatal("no vectors")
	}
	for _, v := range vectors {
		domain := Domain{KMSURI: v.KMS, KeyPeriod: v.Period, KeyOffset: v.Offset}
		if got := domain.UID(v.URI, v.Number); got != UID(unhex(v.UID)) {
			t.Errorf("%+v: got %x", v, got)
		}
	}
}

func TestOutsideIMessages(t *testing.T) {
	cert := vector[map[string]string](t, "KMS Init")
	domain := &Domain{
		KMSURI:         cert["KmsUri"],
		KeyPeriod:      number(cert["UserKeyPeriod"]),
		KeyOffset:      number(cert["UserKeyOffset"]),
		Encryption:     must(sakke.ParsePublicKey(unhex(cert["PubEncKey"]))),
		Authentication: must(eccsi.ParsePublicKey(unhex(cert["PubAuthKey"]))),
	}
	identities := map[string]*Identity{}
	for _, name := range []string{"GMS", "Alice", "Bob"} {
		set := vector[map[string]string](t, "KMS KeyProv for "+name)
		id, err := domain.ParseIdentity(set["UserUri"], number(set["KeyPeriodNo"]),
			unhex(set["UserDecryptKey"]), unhex(set["UserSigningKeySSK"]), unhex(set["UserPubTokenPVT"]))
		if err != nil || id.UID() != UID(unhex(set["UserID"])) {
			t.Fatalf("key set of %s: %v", name, err)
		}
		identities[id.URI] = id
	}
	for _, purpose := range []Purpose{GMK, CSK, PCK} {
		name := purpose.String()
		v := vector[map[string]string](t, name)
		from, to := v["Initiator URI"], v["Responder URI"]
		got, err := identities[to].Open(must(base64.StdEncoding.DecodeString(strings.TrimPrefix(v["I-MESSAGE"], "mikey "))))
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		key := fmt.Sprintf("%v %x %x", got.Key, got.Key.Value, got.Key.RAND)
		if want := strings.Join([]string{name, v[name+"-ID"], v[name], v[name+"-RAND"]}, " "); key != want {
			t.Errorf("got %s, want %s", key, want)
		}
		if !got.SentBy(from) || got.SentBy(to) || got.Parameters.Revoked {
			t.Errorf("%s: wrong sender, or revoked: %+v", name, got)
		}
		if purpose == GMK && got.Key.GUKID(to).String() != v["GUK-ID"] {
			t.Errorf("GUK-ID = %v, want %s", got.Key.GUKID(to), v["GUK-ID"])
		}
	}
}

// The values are published test vectors of another implementation.
func TestDerivations(t *testing.T) {
	key := func(id KeyID, value, rand string) Key { return Key{id, [keySize]byte(unhex(value)), unhex(rand)} }
	gmk := key(0x09bf9d37, "fcfe65cd967c58d260b603ccb9a887a9", "6819e679461120e10ac458cce67b8024")
	control := key(0x1c5f7886, "28ba74447f037dcc09ad7f2576dc2def", "30333032343661303730646133333265")
	for want, got := range map[string]SRTPKey{
		"{64837d2b4d69a266e4489d3807353ad9 8b2f081ce8e8bdab1f8d9eb8 09bf9d3701c8de7b}": gmk.GroupSRTP(MCPTTGroup, gmk.GUKID("sip:p25user01@etherstack.com")),
		"{185d08cb5a226d19d71679adf5e415be d1d648b2a0040633a3dd72e5 1c5f7886}":         control.SRTP(MCPTTControl),
	} {
		if fmt.Sprintf("%x", got) != want {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

// No vector is published, so the input strings of TS 33.180 F.1.4 are spelled out.
func TestXPK(t *testing.T) {
	csk := Key{ID: 0x2ddd5bf0, Value: [keySize]byte(unhex("e06e65106183547342d3e8a6ce2540a8"))}
	got := csk.XPK("sip:a@b")
	const parameters = "sip:a@b\x00\x07\x2d\xdd\x5b\xf0\x00\x04"
	for fc, derived := range map[string][]byte{"\x51": got.Cipher, "\x52": got.Integrity} {
		if want := mac(csk.Value[:], []byte(fc+parameters))[16:]; string(derived) != string(want) {
			t.Errorf("FC %x: got %x, want %x", fc, derived, want)
		}
	}
	if got.Name() != "Ld1b8A==" {
		t.Errorf("key name %s", got.Name())
	}
}
