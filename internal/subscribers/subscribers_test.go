package subscribers

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/config"
)

// Test set 1 of TS 35.207.
const (
	imsi = "001010123456789"
	k    = "465b5ce8b199b49faa5f0a2ee238a6bc"
	op   = "cdc202d5123e20f62b6d676ac72cb318"
	opc  = "cd63cb71954a9f4e48a5994e37a02baf"
)

func load(t *testing.T, text string) ([]config.User, error) {
	t.Helper()
	cfg := config.Default()
	cfg.Serve.SubscriberFiles = []string{filepath.Join(t.TempDir(), "sims.csv")}
	text = strings.NewReplacer("$I", imsi, "$K", k, "$OPC", opc, "$OP", op).Replace(text)
	if utf8, ok := strings.CutPrefix(text, "UTF-16 "); ok {
		text, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(utf8)
	}
	if err := os.WriteFile(cfg.Serve.SubscriberFiles[0], []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(cfg)
}

func TestFormsOfOneCard(t *testing.T) {
	want := config.USIM{Algorithm: "milenage"}
	_, _ = want.K.UnmarshalText([]byte(k)), want.OPc.UnmarshalText([]byte(opc))
	vector := func(u config.USIM) aka.Vector { return aka.NewVector(u.AKA(), aka.RAND{1}, 32, 0) }
	for _, text := range []string{
		"imsi,k,opc,sqn\n$I,$K,$OPC,1234\n",
		"\ufeffOur cards\r\n\r\nICCID; Ki ;OP;IMSI;SQN\r\n89; $K ;$OP;=\"$I\";0x1234\r\n;;;;\r\n",
		"UTF-16 IMSI\tKey\tOPc\tsqn\r\n$I\t$K\t$OPC\t1234",
		"note,imsi,k,opc,sqn\n\"two\nlines\",$I,$K,$OPC,1234",
		"# Name,Auth,IMSI,Key\nue1,mil,$I,$K,opc,$OPC,8000,000000001234,7,dynamic\n",
		"Caf\xe9,mil,$I,$K,op,$OP,8000,000000001234,7,172.16.0.9",
	} {
		users, err := load(t, text)
		if err != nil || len(users) != 1 {
			t.Errorf("%q: %d users, %v", text, len(users), err)
		} else if u := users[0]; u.IMSI != imsi || u.USIM.SQN != 0x1234 || !cmp.Equal(vector(u.USIM), vector(want)) {
			t.Errorf("%q: %+v", text, u)
		}
	}
}

func TestErrorsNameTheLineAndNoKey(t *testing.T) {
	for text, want := range map[string]string{
		"imsi,k,opc\n1010123456789,$K,$OPC":        "sims.csv:2: the IMSI is not 15 digits",
		"imsi,k,opc\n\n$I,$K0,$OPC":                "sims.csv:3: k is not 32",
		"imsi,k,opc\n$K,$I,$OPC":                   "sims.csv:2: the IMSI",
		"imsi,k\n$I,$K":                            "sims.csv:2: one of op and opc",
		"imsi,k,opc\n$I,$K,$OPC\n$I,$K,$OPC":       "sims.csv:3: IMSI " + imsi + " is also",
		"imsi,k,opc\n001010000000001,$K,$OPC":      "user A",
		"$I,$K,$OPC":                               "sims.csv:1: neither",
		"ue,tuak,$I,$K,opc,$OPC,8000,0,7,dynamic":  "sims.csv:1: the algorithm",
		"ue,mil,$I,$K,opc,$OPC,8000,xyz,7,dynamic": "sims.csv:1: sqn",
		"":                   "no subscribers",
		"imsi,k\r\r\n$I,$K":  "sims.csv:2: one of op and opc",
		"PK\x03\x04\x00\xff": "not text",
		"imsi,k,opc,msisdn\n$I,$K,$OPC,+77\n001019999999999,$K,$OPC,77": "sims.csv:3: the number 77 is also",
		"a shopping list": "no header",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), k) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParseCSV(f *testing.F) {
	f.Add([]byte("imsi,k,opc\n" + imsi + "," + k + "," + opc))
	f.Add([]byte("ue,xor," + imsi + "," + k + ",op," + op + ",0,0"))
	f.Fuzz(func(_ *testing.T, data []byte) {
		rows, _ := parseCSV("f", data)
		for _, r := range rows {
			r.USIM.AKA() // panics on a key of the wrong length
		}
	})
}
