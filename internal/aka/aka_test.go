package aka

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"testing"

	"github.com/mcxemu/mcxemu/internal/testenv"
)

func block(t *testing.T, s string) [16]byte {
	t.Helper()
	b, err := hex.DecodeString(s)
	if err != nil {
		t.Fatal(err)
	}
	return [16]byte(b)
}

func TestMilenageTestSets(t *testing.T) {
	var sets []map[string]string
	if err := json.Unmarshal(testenv.ReadShared(t, "data/vectors/milenage.json"), &sets); err != nil || len(sets) == 0 {
		t.Fatalf("%d sets, %v", len(sets), err)
	}
	for _, set := range sets {
		k, rand := block(t, set["K"]), block(t, set["RAND"])
		sqn, _ := strconv.ParseUint(set["SQN"], 16, 48)
		amf, _ := strconv.ParseUint(set["AMF"], 16, 16)
		opc := OPc(k, block(t, set["OP"]))
		alg := Milenage(k, opc)
		macA, macS := alg.macs(rand, SQN(sqn), AMF(amf))
		ak, resyncAK := alg.anonymityKeys(rand)
		r := alg.respond(rand)
		for name, got := range map[string][]byte{
			"OPc": opc[:], "f1": macA[:], "f1star": macS[:], "f2": r.RES, "f3": r.CK[:], "f4": r.IK[:], "f5": ak[:], "f5star": resyncAK[:],
		} {
			if hex.EncodeToString(got) != set[name] {
				t.Errorf("%s: %s is %x, want %s", set["name"], name, got, set[name])
			}
		}
	}
}

// With a RAND of zero, XDOUT is K, so each output can be read off clause 8.1.2.1.
func TestXORAlgorithm(t *testing.T) {
	v := NewVector(XOR(block(t, "000102030405060708090a0b0c0d0e0f"), 8), RAND{}, 0x20, 0x8000)
	const want = "RES 0001020304050607 CK 0102030405060708090a0b0c0d0e0f00 IK 02030405060708090a0b0c0d0e0f0001 " +
		"AUTN 030405060728" + "8000" + "0001020304258607"
	if got := fmt.Sprintf("RES %x CK %x IK %x AUTN %x", v.RES, v.CK, v.IK, v.AUTN); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestCard(t *testing.T) {
	for name, keyed := range map[string]func(Key) Algorithm{
		"Milenage": func(k Key) Algorithm { return Milenage(k, Key{9}) },
		"XOR":      func(k Key) Algorithm { return XOR(k, 16) },
	} {
		t.Run(name, func(t *testing.T) {
			alg, rand := keyed(Key{1}), RAND{2}
			card := NewCard(alg, 0x1000)
			older, newer := SQN(0x1000).Next(1), SQN(0x1000).Next(1).Next(0)
			for _, sqn := range []SQN{newer, older} {
				v := NewVector(alg, rand, sqn, 0)
				if got, err := card.Authenticate(rand, v.AUTN); err != nil || !reflect.DeepEqual(got, v.Response) {
					t.Fatalf("SQN %x: got %x, %v; want %x", sqn, got, err, v.Response)
				}
			}
			if _, err := card.Authenticate(rand, NewVector(keyed(Key{3}), rand, newer.Next(0), 0).AUTN); !errors.Is(err, ErrMAC) {
				t.Errorf("another key: %v", err)
			}
			for what, sqn := range map[string]SQN{"replayed": older, "stale": 0x22, "too far ahead": 1 << 47} {
				_, err := card.Authenticate(rand, NewVector(alg, rand, sqn, 0).AUTN)
				stale, ok := errors.AsType[*SyncError](err)
				if !ok {
					t.Fatalf("%s: %v", what, err)
				}
				if got, err := Resynchronise(alg, rand, stale.AUTS); err != nil || got != newer {
					t.Errorf("%s: AUTS gives %x, %v; want %x", what, got, err, newer)
				}
				stale.AUTS[13] ^= 1
				if _, err := Resynchronise(alg, rand, stale.AUTS); !errors.Is(err, ErrMAC) {
					t.Errorf("%s: altered AUTS: %v", what, err)
				}
			}
		})
	}
}
