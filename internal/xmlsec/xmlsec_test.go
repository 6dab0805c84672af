package xmlsec

import (
	"bytes"
	"crypto/aes"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/beevik/etree"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var (
	testKey  = Key{0x2ddd5bf0, []byte("cipher key of 16"), []byte("integrity key 16")}
	wrongKey = Key{testKey.ID, []byte("another 16 bytes"), []byte("and 16 more here")}
	otherID  = Key{1, testKey.Cipher, testKey.Integrity}

	testParts = []Part{
		{"<info@mc.test>", []byte("<?xml version=\"1.0\"?>\r\n<info a='1'><b/></info>\r\n")},
		{"list@mc.test", []byte("<list/>")},
	}
)

const (
	clearContent = `<uri kind="a&#x9;b">sip:&lt;é&gt;&amp;@mc.test&#xD;</uri> tail`
	clearInfo    = `<id xmlns="urn:info">` + clearContent + `</id>`
	// The inner declarations override the outer, which canonical forms must honour.
	clearMessage = `<Signed xmlns="urn:outer" xmlns:x="urn:x" xmlns:unused="urn:u">` +
		`<Body xmlns="urn:inner" x:b="2" Id="body" a="1">one&#xD;<!-- note --><Empty/></Body></Signed>`
)

func parse(text string) *etree.Element { return must(Parse([]byte(text))) }

func encryptedInfo() string {
	el := parse(clearInfo)
	EncryptContent(el, testKey, rand.NewPCG(1, 2))
	return string(Serialize(el))
}

func signedMessage() string {
	root := parse(clearMessage)
	if err := SignElement(root.SelectElement("Body"), testKey); err != nil {
		panic(err)
	}
	return string(Serialize(root))
}

// changed replaces the first match of a pattern, which must occur.
func changed(text, pattern, replacement string) string {
	at := regexp.MustCompile(pattern).FindStringIndex(text)
	return text[:at[0]] + replacement + text[at[1]:]
}

func wantRefusal(t *testing.T, err, kind error, cause string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want %v: %s", err, kind, cause)
	}
}

func TestContentComesBack(t *testing.T) {
	sealed := encryptedInfo()
	bare := changed(sealed, `<EncryptionMethod.*</KeyInfo>`, "")
	for _, text := range []string{sealed, bare} {
		el := parse(text)
		if !IsEncrypted(el) || strings.Contains(text, "mc.test") {
			t.Fatalf("not encrypted: %s", text)
		}
		if err := DecryptContent(el, testKey); err != nil {
			t.Fatal(err)
		}
		if got := string(appendTokens(nil, el)); got != clearInfo || el.SelectElement("uri").NamespaceURI() != "urn:info" {
			t.Errorf("got %s", got)
		}
	}
}

func TestDecryptionRefusals(t *testing.T) {
	sealed := encryptedInfo()
	notXML := encode(testKey.seal([]byte("</content><content>"), rand.NewPCG(1, 2)))
	wantRefusal(t, DecryptContent(parse(sealed), wrongKey), ErrDecrypt, "authentication failed")
	wantRefusal(t, DecryptContent(parse(sealed), otherID), ErrDecrypt, "is unknown")
	for cause, text := range map[string]string{
		"holds no":      clearInfo,
		"not supported": changed(sealed, "aes128-gcm", "aes128-cbc"),
		"cut short":     changed(sealed, `<CipherValue>[^<]*`, "<CipherValue>AAAA"),
		"base64":        changed(sealed, `<CipherValue>.`, "<CipherValue>!"),
		"one root":      changed(sealed, `<CipherValue>[^<]*`, "<CipherValue>"+notXML),
	} {
		wantRefusal(t, DecryptContent(parse(text), testKey), ErrDecrypt, cause)
	}
}

func TestURIs(t *testing.T) {
	const uri = "sip:group@mc.test"
	sealed := EncryptURI(uri, testKey, rand.NewPCG(1, 2))
	form := regexp.MustCompile(`^sip:[\w+/=]+;iv=[\w+/]{16};key-id=Ld1b8A==;alg=128-aes-gcm@mc1-encryption\.3gppnetwork\.org$`)
	if !form.MatchString(sealed) || !IsEncryptedURI(sealed) || IsEncryptedURI(uri) {
		t.Errorf("got %s", sealed)
	}
	for _, text := range []string{sealed, strings.ReplaceAll(sealed, "==", "%3D%3D")} {
		if got, err := DecryptURI(text, testKey); err != nil || got != uri {
			t.Errorf("%s: got %q, %v", text, got, err)
		}
	}
	for cause, text := range map[string]string{
		"not an encrypted URI":  uri,
		"not supported":         changed(sealed, "alg=128", "alg=256"),
		"is unknown":            changed(sealed, "Ld1b", "AAAA"),
		"not 96 bits":           changed(sealed, "iv=", "iv=AAAA"),
		"authentication failed": changed(sealed, "sip:", "sip:AAAA"),
	} {
		_, err := DecryptURI(text, testKey)
		wantRefusal(t, err, ErrDecrypt, cause)
	}
}

func TestPartRefusals(t *testing.T) {
	signatures := must(SignParts(testParts, testKey))
	if err := VerifyParts(signatures, testParts, testKey); err != nil {
		t.Fatal(err)
	}
	wantRefusal(t, VerifyParts(signatures, testParts, wrongKey), ErrIntegrity, "value is wrong")
	wantRefusal(t, VerifyParts(signatures, testParts, otherID), ErrIntegrity, "is unknown")
	for cause, parts := range map[string][]Part{
		"was changed":         {testParts[0], {testParts[1].ContentID, []byte("<list></list>")}},
		"no part is left":     testParts[:1],
		`"x" is not signed`:   {testParts[0], testParts[1], {"x", nil}},
		`test" is not signed`: {testParts[0], testParts[1], {testParts[1].ContentID, []byte("<twin/>")}},
	} {
		wantRefusal(t, VerifyParts(signatures, parts, testKey), ErrIntegrity, cause)
	}
	text := string(signatures)
	for cause, text := range map[string]string{
		"is not signed":    "<signatures/>",
		"DTD":              "<!DOCTYPE signatures><signatures/>",
		"value is wrong":   changed(text, "<DigestValue>", "<DigestValue>AAAA"),
		"signature method": changed(text, "hmac-sha256", "hmac-md5"),
		"too long":         changed(text, "<Reference", strings.Repeat("<a/>", maxSignedInfo)+"<Reference"),
		"canonical form":   changed(text, "REC-xml-c14n", "unknown"),
		"no <SignedInfo>":  changed(text, "<SignedInfo>.*?</SignedInfo>", ""),
		`"0" bits`:         changed(text, `hmac-sha256"/>`, `hmac-sha256"><HMACOutputLength>0</HMACOutputLength></SignatureMethod>`),
	} {
		wantRefusal(t, VerifyParts([]byte(text), testParts, testKey), ErrIntegrity, cause)
	}
}

func TestElementRefusals(t *testing.T) {
	signed := signedMessage()
	verify := func(text string, key Key) error { return VerifyElement(parse(text).SelectElement("Body"), key) }
	if err := verify(signed, testKey); err != nil {
		t.Fatal(err)
	}
	wantRefusal(t, verify(signed, wrongKey), ErrIntegrity, "value is wrong")
	wantRefusal(t, verify(clearMessage, testKey), ErrIntegrity, "is not signed")
	wantRefusal(t, verify(changed(signed, "one", "two"), testKey), ErrIntegrity, "was changed")
	wantRefusal(t, verify(changed(signed, "<Body", `<Body Id="body"/><Body`), testKey), ErrIntegrity, "was changed")
	wantRefusal(t, verify(changed(signed, "<Body", `<Body/><Body`), testKey), ErrIntegrity, "refers to")
}

// RFC 3394 section 4.6.
func TestKeyWrapExample(t *testing.T) {
	block := must(aes.NewCipher(must(hex.DecodeString("000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"))))
	plain := must(hex.DecodeString("00112233445566778899aabbccddeeff000102030405060708090a0b0c0d0e0f"))
	wrapped := must(hex.DecodeString("28c9f404c4b810f4cbccb35cfb87f8263f5786e2d80ed326cbc7f0e71a99f43bfb988b9b7a02dd21"))
	if got := wrap(block, plain); !bytes.Equal(got, wrapped) {
		t.Errorf("wrap = %x", got)
	}
	if got, err := unwrap(block, wrapped); err != nil || !bytes.Equal(got, plain) {
		t.Errorf("unwrap = %x, %v", got, err)
	}
}

func TestWrappedKeysComeBack(t *testing.T) {
	for _, size := range []int{32, 65, 257} {
		secret, parent := bytes.Repeat([]byte{3}, size), etree.NewElement("Key")
		if err := WrapKey(parent, secret, testKey); err != nil {
			t.Fatal(err)
		}
		if got, err := UnwrapKey(parent, testKey); err != nil || !bytes.Equal(got, secret) {
			t.Errorf("%d octets: got %x, %v", size, got, err)
		}
		_, err := UnwrapKey(parent, wrongKey)
		wantRefusal(t, err, ErrDecrypt, "under another key")
	}
}

func FuzzReaders(f *testing.F) {
	f.Add(encryptedInfo())
	f.Add(signedMessage())
	f.Add(string(must(SignParts(testParts, testKey))))
	f.Add(EncryptURI("sip:a@b", testKey, rand.NewPCG(1, 2)))
	f.Fuzz(func(t *testing.T, text string) {
		_, err := DecryptURI(text, wrongKey)
		results := []error{err, VerifyParts([]byte(text), testParts, wrongKey)}
		if root, err := Parse([]byte(text)); err == nil {
			_, err := UnwrapKey(root, wrongKey)
			results = append(results, err, DecryptContent(root, wrongKey), VerifyElement(root.SelectElement("Body").NotNil(), wrongKey))
		}
		for i, err := range results {
			if err == nil {
				t.Errorf("reader %d accepted %q under a key that made none of it", i, text)
			}
		}
	})
}
