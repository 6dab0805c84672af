package sakke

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

func TestRFC6508Example(t *testing.T) {
	octets := testenv.Vectors(t, "data/vectors/eccsi_sakke.json", "rfc6508", "rfc6509_params")
	id, ssv := octets("b"), SSV(octets("SSV"))
	master := must(ParseMasterKey(octets("z")))
	key := must(master.Issue(id))
	data := master.Public().Encapsulate(id, ssv)
	r := ephemeral(ssv, id)
	w, pairing := powerOfG(r), pair(&generator, &generator)
	hint := mask(SSV{}, &w)
	for _, c := range []struct {
		names []string
		got   []byte
	}{
		{[]string{"p"}, p.Bytes()},
		{[]string{"q"}, q.Bytes()},
		{[]string{"Px", "Py"}, generator.bytes()[1:]},
		{[]string{"g"}, pairing.bytes()},
		{[]string{"Zx", "Zy"}, master.Public().Bytes()[1:]},
		{[]string{"Kbx", "Kby"}, key.Bytes()[1:]},
		{[]string{"r"}, r.Bytes()},
		{[]string{"g_r"}, w.bytes()},
		{[]string{"mask"}, hint[:]},
		{[]string{"Rbx", "Rby", "H"}, data[1:]},
	} {
		if want := octets(c.names...); !bytes.Equal(c.got, want) {
			t.Errorf("%v = %x, want %x", c.names, c.got, want)
		}
	}
	parsed := must(must(ParsePublicKey(master.Public().Bytes())).ParseReceiverKey(id, key.Bytes()))
	if got, err := parsed.Decapsulate(data); err != nil || got != ssv {
		t.Errorf("Decapsulate = %x, %v, want %x", got, err, ssv)
	}
}

func TestFieldAgreesWithMathBig(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	values := []*big.Int{big.NewInt(0), big.NewInt(1), new(big.Int).Sub(p, big.NewInt(1)), q}
	for range 30 {
		octets := make([]byte, elementSize)
		must(random.Read(octets))
		values = append(values, new(big.Int).Mod(new(big.Int).SetBytes(octets), p))
	}
	for _, a := range values {
		for _, b := range values {
			x, y := elementOf(a), elementOf(b)
			for name, c := range map[string]struct {
				got  *element
				want *big.Int
			}{
				"+": {new(element).add(&x, &y), new(big.Int).Add(a, b)},
				"-": {new(element).sub(&x, &y), new(big.Int).Sub(a, b)},
				"*": {new(element).mul(&x, &y), new(big.Int).Mul(a, b)},
			} {
				if *c.got != elementOf(c.want) {
					t.Fatalf("%x %s %x = %x", a, name, b, c.got.bytes())
				}
			}
			fast, portable := y, y
			if addMul(&fast, &x, y[3]) != addMulPortable(&portable, &x, y[3]) || fast != portable {
				t.Fatalf("the two forms of addMul differ on %x and %x", a, b)
			}
		}
	}
}

func TestAdditionOfEqualAndOppositePoints(t *testing.T) {
	sum := generator.jacobian()
	sum.add(&generator)
	if want := sumOf(term{big.NewInt(2), generatorComb()}); sum.affine() != want.affine() {
		t.Error("P + P is not [2]P")
	}
	sum = sumOf(term{new(big.Int).Sub(q, big.NewInt(1)), generatorComb()})
	if sum.add(&generator); !sum.z.isZero() {
		t.Error("[q-1]P + P is not infinity")
	}
}

var (
	testID  = []byte("the thirty-two octets of one UID")
	testSSV = SSV([]byte("a sixteen secret"))
)

func testKeys() (*MasterKey, *ReceiverKey) {
	master := must(GenerateMasterKey(rand.NewChaCha8([32]byte{1})))
	return master, must(master.Issue(testID))
}

func TestRefusals(t *testing.T) {
	master, key := testKeys()
	good := master.Public().Encapsulate(testID, testSSV)
	flipped := func(i int) []byte {
		data := bytes.Clone(good)
		data[i] ^= 1
		return data
	}
	orderTwo := new(affine).bytes()
	for name, data := range map[string][]byte{
		"another identifier": master.Public().Encapsulate([]byte("other"), testSSV),
		"changed hint":       flipped(len(good) - 1),
		"point off curve":    flipped(40),
		"compressed point":   flipped(0),
		"point of order 2":   slices.Concat(orderTwo, testSSV[:]),
		"cut short":          good[:100],
	} {
		if _, err := key.Decapsulate(data); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	if _, err := master.Public().ParseReceiverKey([]byte("other"), key.Bytes()); err == nil {
		t.Error("accepted the receiver key of another identifier")
	}
	if _, err := ParsePublicKey(orderTwo); err == nil {
		t.Error("accepted a public key of order 2")
	}
	if _, err := ParseMasterKey(q.Bytes()); err == nil {
		t.Error("accepted q as a master secret")
	}
	if _, err := master.Issue(new(big.Int).Sub(q, master.z).Bytes()); err == nil {
		t.Error("issued a key for the identifier -z")
	}
}

func TestMasterKeySurvivesStorage(t *testing.T) {
	master, _ := testKeys()
	if again := must(ParseMasterKey(master.Bytes())); !bytes.Equal(again.Public().Bytes(), master.Public().Bytes()) {
		t.Error("the public key changed")
	}
}

func FuzzDecapsulate(f *testing.F) {
	master, key := testKeys()
	good := master.Public().Encapsulate(testID, testSSV)
	f.Add(good)
	f.Add(make([]byte, encapsulatedSize))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := key.Decapsulate(data); (err == nil) != bytes.Equal(data, good) {
			t.Errorf("Decapsulate(%x): %v", data, err)
		}
	})
}

func BenchmarkOperations(b *testing.B) {
	master, key := testKeys()
	public := master.Public()
	data := public.Encapsulate(testID, testSSV)
	for _, c := range []struct {
		name string
		run  func()
	}{
		{"Issue", func() { must(master.Issue(testID)) }},
		{"Validate", func() { must(public.ParseReceiverKey(testID, key.Bytes())) }},
		{"Encapsulate", func() { public.Encapsulate(testID, testSSV) }},
		{"FirstEncapsulate", func() { must(ParsePublicKey(public.Bytes())).Encapsulate(testID, testSSV) }},
		{"Decapsulate", func() { must(key.Decapsulate(data)) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				c.run()
			}
		})
	}
}
