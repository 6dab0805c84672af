package mckey

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/eccsi"
	"github.com/mcxemu/mcxemu/internal/sakke"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/mikey"
)

const (
	alice, bob = "sip:alice@mc.test", "sip:bob@mc.test"
	day        = 24 * 60 * 60
)

var noon = time.Date(2030, 1, 2, 12, 0, 0, 0, time.UTC)

// testPair returns Alice's and Bob's identities under one KMS.
func testPair(seed byte) (a, b *Identity) {
	random := rand.NewChaCha8([32]byte{seed})
	encryption, authentication := must(sakke.GenerateMasterKey(random)), must(eccsi.GenerateMasterKey(random))
	domain := &Domain{"kms.test", day, 0, encryption.Public(), authentication.Public()}
	issue := func(uri string) *Identity {
		period := domain.PeriodAt(noon)
		uid := domain.UID(uri, period)
		return &Identity{domain, uri, period, must(encryption.Issue(uid[:])), authentication.Issue(uid[:])}
	}
	return issue(alice), issue(bob)
}

func testKey(purpose Purpose) Key { return NewKey(purpose, rand.NewPCG(1, uint64(purpose))) }

func TestKeysArrive(t *testing.T) {
	a, b := testPair(1)
	parameters := Parameters{true, noon, noon.Add(time.Hour), "shift 2", []string{"sip:g1@mc.test", "sip:g2@mc.test"}}
	for _, purpose := range []Purpose{GMK, PCK, CSK, MSCCK, MuSiK} {
		key, wantParameters := testKey(purpose), Parameters{}
		data := must(a.Seal(key, bob, noon))
		if purpose == GMK {
			data, wantParameters = must(a.SealGroupKey(key, parameters, bob, noon)), parameters
		}
		got, err := b.Open(data)
		if err != nil {
			t.Fatalf("%v: %v", purpose, err)
		}
		if diff := cmp.Diff(key, got.Key) + cmp.Diff(wantParameters, got.Parameters); diff != "" {
			t.Errorf("%v: %s", purpose, diff)
		}
		if got.Key.ID.Purpose() != purpose || got.From != alice || !got.SentBy(alice) || !got.Time.Equal(noon) {
			t.Errorf("%v: got %+v", purpose, got)
		}
	}
}

func TestTsharkReadsOurIMessages(t *testing.T) {
	a, _ := testPair(1)
	csk, gmk := testKey(CSK), testKey(GMK)
	common := map[string]string{
		"mikey.type": "26", "mikey.prf_func": "1", "mikey.cs_count": "0", "mikey.cs_id_map_type": "1",
		"mikey.t.ntp":   "Jan  2, 2030 12:00:00.000000000 UTC",
		"mikey.id.role": "1 2 6 7", "mikey.id.data": alice + " " + bob + " kms.test kms.test",
		"mikey.sakke.params": "1", "mikey.sakke.idscheme": "2", "mikey.sakke.len": "273",
		"mikey.sign.type": "2", "mikey.sign.len": "129",
	}
	wants := []map[string]string{
		{"mikey.csb_id": "0x" + csk.ID.String(), "mikey.rand.data": hex.EncodeToString(csk.RAND), "mikey.ext.type": ""},
		{"mikey.csb_id": "0x" + gmk.GUKID(bob).String(), "mikey.rand.data": hex.EncodeToString(gmk.RAND), "mikey.ext.type": "7"},
	}
	fields := []string{"mikey.csb_id", "mikey.rand.data", "mikey.ext.type"}
	for field := range common {
		fields = append(fields, field)
	}
	rows := testenv.Dissect(t, []trace.Frame{
		{Protocol: "mikey", Data: must(a.Seal(csk, bob, noon))},
		{Protocol: "mikey", Data: must(a.SealGroupKey(gmk, Parameters{Groups: []string{"sip:g@mc.test"}}, bob, noon))},
	}, fields...)
	for i, row := range rows {
		for _, field := range fields {
			if got, want := strings.Join(row[field], " "), common[field]+wants[i][field]; got != want {
				t.Errorf("message %d, %s = %q, want %q", i, field, got, want)
			}
		}
	}
}

func TestOpenRefusals(t *testing.T) {
	a, b := testPair(1)
	stranger, _ := testPair(2)
	good := must(a.SealGroupKey(testKey(GMK), Parameters{}, bob, noon))
	// resigned changes a message as a faulty sender would: before signing it.
	resigned := func(change func(*mikey.Message)) []byte {
		message := must(mikey.Decode(bytes.Clone(good)))
		change(message)
		data := must(message.Encode())
		signed := data[:len(data)-eccsi.SignatureSize]
		return append(signed, a.Signing.Sign(signed)...)
	}
	for _, c := range []struct {
		want string
		data []byte
	}{
		{"does not verify", must(stranger.Seal(testKey(CSK), bob, noon))},
		{"does not verify", resigned(func(m *mikey.Message) { m.Payloads[2] = mikey.ID{Role: mikey.RoleInitiator, Data: []byte(bob)} })},
		{`is for "sip:alice`, must(a.Seal(testKey(CSK), alice, noon))},
		{"data type 0", resigned(func(m *mikey.Message) { m.DataType = 0 })},
		{"one timestamp", resigned(func(m *mikey.Message) { m.Payloads = m.Payloads[1:] })},
		{"RAND of 1 octets", resigned(func(m *mikey.Message) { m.Payloads[1] = mikey.RAND{1} })},
		{"name its initiator", resigned(func(m *mikey.Message) { m.Payloads[2] = m.Payloads[3] })},
		{"unknown KMS", resigned(func(m *mikey.Message) { mikey.All[mikey.ID](m)[2].Data[0] = 'x' })},
		{"ID scheme 0", resigned(func(m *mikey.Message) { m.Payloads[6] = mikey.SAKKE{} })},
		{"SAKKE data is damaged", resigned(func(m *mikey.Message) { mikey.All[mikey.SAKKE](m)[0].Data[270] ^= 1 })},
		{"key parameters", resigned(func(m *mikey.Message) { mikey.All[mikey.Extension](m)[0].Data[5] ^= 1 })},
	} {
		if _, err := b.Open(c.data); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	for i := range good {
		changed := bytes.Clone(good)
		changed[i] ^= 1
		if _, err := b.Domain.Verify(changed); err == nil {
			t.Errorf("accepted a change in octet %d", i)
		}
	}
}

func TestKeysServeOnePeriod(t *testing.T) {
	a, b := testPair(1)
	if _, err := a.Seal(testKey(CSK), bob, noon.Add(12*time.Hour)); err == nil {
		t.Error("sealed with the keys of the day before")
	}
	b.Period++
	if _, err := b.Open(must(a.Seal(testKey(CSK), bob, noon))); err == nil || !strings.Contains(err.Error(), "key period") {
		t.Errorf("got %v", err)
	}
}

func FuzzOpen(f *testing.F) {
	a, b := testPair(1)
	gmk, parameters := testKey(GMK), Parameters{Text: "text", Groups: []string{"sip:g@mc.test"}}
	plain := must(parameters.encode(GMK))
	f.Add(must(a.SealGroupKey(gmk, parameters, bob, noon)))
	f.Add(must(gmk.protect(plain, gmk.ID, noon)))
	f.Add(plain)
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, err := b.Open(data); err == nil && got.Key.Value != gmk.Value {
			t.Errorf("accepted %x", data)
		}
		// The signature keeps the fuzzer from these two, so it gets them directly.
		if got, err := gmk.unprotect(data); err == nil && !bytes.Equal(got, plain) {
			t.Errorf("accepted %x", data)
		}
		_ = new(Parameters).decode(data, GMK)
	})
}
