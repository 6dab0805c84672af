package mikey

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/mcxemu/mcxemu/internal/testenv"
)

var (
	example = &Message{
		DataType: DataTypeSAKKE, V: true, PRF: PRFHMACSHA256, CSBID: 0x20000001, MapType: MapGenericID,
		Sessions: []CryptoSession{{ID: 6, S: true, Policies: []uint8{3}, Data: []byte{0xdd}, SPI: []byte{0xee}}},
		Payloads: []Payload{
			Timestamp(0xec898da880000000),
			RAND{0xaa, 0xbb},
			ID{RoleResponder, IDTypeURI, []byte("b")},
			Policy{3, 0, []Parameter{{0, []byte{6}}, {20, []byte{16}}}},
			SAKKE{ParameterSet1, SchemeUID, []byte{0xcc}},
			Extension{ExtensionKeyParameters, []byte{0x99}},
		},
		SignatureType: SignatureECCSI, Signature: []byte{0x51, 0x52},
	}
	exampleOctets = fromHex(
		"01 1a 05 81 20000001 01 02",  // header
		"06 00 81 03 0001dd 01ee",     // crypto session
		"0b 00 ec898da880000000",      // T
		"0e 02 aabb",                  // RAND
		"0a 02 01 0001 62",            // IDRr
		"1a 03 00 0006 000106 140110", // SP
		"15 01 02 0001 cc",            // SAKKE
		"04 07 0001 99",               // general extension
		"2002 5152",                   // SIGN
	)
)

func fromHex(lines ...string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(strings.Join(lines, ""), " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

func TestBothWays(t *testing.T) {
	if data, err := example.Encode(); err != nil || !bytes.Equal(data, exampleOctets) {
		t.Errorf("Encode = %x, %v, want %x", data, err, exampleOctets)
	}
	got, err := Decode(exampleOctets)
	if diff := cmp.Diff(example, got, cmpopts.EquateEmpty()); err != nil || diff != "" {
		t.Errorf("Decode: %v\n%s", err, diff)
	}
}

func TestOutsideMessagesEncodeBackUnchanged(t *testing.T) {
	var file struct {
		GMK, CSK, PCK map[string]string
	}
	if err := json.Unmarshal(testenv.ReadShared(t, "data/vectors/mikey_sakke.json"), &file); err != nil {
		t.Fatal(err)
	}
	for _, vector := range []map[string]string{file.GMK, file.CSK, file.PCK} {
		data, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(vector["I-MESSAGE"], "mikey "))
		if err != nil {
			t.Fatal(err)
		}
		message, err := Decode(data)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := message.Encode(); err != nil || !bytes.Equal(again, data) {
			t.Errorf("Encode = %x, %v, want %x", again, err, data)
		}
	}
}

func TestDecodeRefusals(t *testing.T) {
	for length := range exampleOctets {
		if _, err := Decode(exampleOctets[:length]); err == nil {
			t.Errorf("accepted the first %d octets", length)
		}
	}
	for want, data := range map[string]string{
		"version 2":            "02 1a 04 01 00000000 00 01 2000",
		"not signed":           "01 1a 00 01 00000000 00 01",
		"payload type 1":       "01 1a 01 01 00000000 00 01 0400",
		"map of type 0":        "01 1a 04 01 00000000 01 00",
		"timestamp type 2":     "01 1a 05 01 00000000 00 01 04 02 00000001 2000",
		"follow the signature": "01 1a 04 01 00000000 00 01 2000 ff",
	} {
		if _, err := Decode(fromHex(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", data, err, want)
		}
	}
}

func TestEncodeRefusesWhatDoesNotFit(t *testing.T) {
	for _, m := range []Message{{Payloads: []Payload{make(RAND, 256)}}, {Signature: make([]byte, 4096)}} {
		if data, err := m.Encode(); err == nil {
			t.Errorf("encoded %d octets", len(data))
		}
	}
}

func TestTimestamps(t *testing.T) {
	for stamp, text := range map[Timestamp]string{
		0x83aa7e8080000000: "1970-01-01T00:00:00.5Z",
		0x0000000100000000: "2036-02-07T06:28:17Z",
	} {
		if got := stamp.Time(); got.Format(time.RFC3339Nano) != text || TimestampOf(got) != stamp {
			t.Errorf("%x is %v and then %x, want %s", stamp, got, TimestampOf(got), text)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(exampleOctets)
	f.Fuzz(func(t *testing.T, data []byte) {
		message, err := Decode(data)
		if err != nil {
			return
		}
		if again, err := message.Encode(); err != nil || !bytes.Equal(again, data) {
			t.Errorf("%x encodes back as %x, %v", data, again, err)
		}
	})
}
