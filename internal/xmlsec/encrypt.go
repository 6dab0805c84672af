package xmlsec

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"

	"github.com/beevik/etree"
)

const (
	typeContent = namespaceEncryption + "Content"
	ivSize      = 12

	// encryptedURIHost is the domain of TS 23.003 clause 26.2.
	encryptedURIHost = "@mc1-encryption.3gppnetwork.org"
)

func (k Key) contentAlgorithm() string {
	return fmt.Sprintf("http://www.w3.org/2009/xmlenc11#aes%d-gcm", 8*len(k.Cipher))
}

func (k Key) uriAlgorithm() string { return fmt.Sprintf("%d-aes-gcm", 8*len(k.Cipher)) }

func (k Key) gcm() (cipher.AEAD, error) {
	block, err := aes.NewCipher(k.Cipher)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}

// seal returns the IV, the ciphertext and the tag. It panics on a Key that was
// not derived from an XPK, which no peer can bring about.
func (k Key) seal(plain []byte, random rand.Source) []byte {
	aead, err := k.gcm()
	if err != nil {
		panic("xmlsec: " + err.Error())
	}
	iv := binary.BigEndian.AppendUint64(nil, random.Uint64())
	iv = binary.BigEndian.AppendUint32(iv, uint32(random.Uint64()))
	return append(iv, aead.Seal(nil, iv, plain, nil)...)
}

func (k Key) open(sealed []byte) ([]byte, error) {
	aead, err := k.gcm()
	if err != nil {
		return nil, err
	}
	if len(sealed) < ivSize {
		return nil, errors.New("the ciphertext is cut short")
	}
	return aead.Open(nil, sealed[:ivSize], sealed[ivSize:], nil)
}

// EncryptContent replaces all that el holds with an <EncryptedData>
// (Table 5.5.13.2-2). The element's own attributes stay as they are, so setting
// type="Encrypted" is up to the caller.
func EncryptContent(el *etree.Element, key Key, random rand.Source) {
	sealed := key.seal(appendTokens(nil, el.Child...), random)
	removeContent(el)
	addEncrypted(el, "EncryptedData", key.contentAlgorithm(), key, sealed).CreateAttr("Type", typeContent)
}

// IsEncrypted reports whether el holds an <EncryptedData>.
func IsEncrypted(el *etree.Element) bool {
	return find(el, namespaceEncryption, "EncryptedData") != nil
}

// DecryptContent undoes [EncryptContent]. On failure it leaves el alone.
func DecryptContent(el *etree.Element, key Key) error {
	return because(ErrDecrypt, decryptContent(el, key))
}

func decryptContent(el *etree.Element, key Key) error {
	sealed, err := cipherValue(el, "EncryptedData", key.contentAlgorithm(), key)
	if err != nil {
		return err
	}
	plain, err := key.open(sealed)
	if err != nil {
		return fmt.Errorf("<%s>: %w", el.Tag, err)
	}
	content, err := Parse(slices.Concat([]byte("<content>"), plain, []byte("</content>")))
	if err != nil {
		return fmt.Errorf("<%s>: %w", el.Tag, err)
	}
	removeContent(el)
	tokens := slices.Clone(content.Child)
	removeContent(content)
	for _, token := range tokens {
		el.AddChild(token)
	}
	return nil
}

func removeContent(el *etree.Element) {
	for i := len(el.Child) - 1; i >= 0; i-- {
		el.RemoveChildAt(i)
	}
}

// addEncrypted adds an <EncryptedData> or <EncryptedKey>, which share a form.
func addEncrypted(parent *etree.Element, tag, method string, key Key, value []byte) *etree.Element {
	el := parent.CreateElement(tag)
	el.CreateAttr("xmlns", namespaceEncryption)
	addAlgorithm(el, "EncryptionMethod", method)
	key.addInfo(el).CreateAttr("xmlns", namespaceSignature)
	el.CreateElement("CipherData").CreateElement("CipherValue").SetText(encode(value))
	return el
}

// cipherValue reads what addEncrypted wrote. The method may be left out.
func cipherValue(parent *etree.Element, tag, method string, key Key) ([]byte, error) {
	el := find(parent, namespaceEncryption, tag)
	if el == nil {
		return nil, fmt.Errorf("<%s> holds no <%s>", parent.Tag, tag)
	}
	if got := algorithm(el, namespaceEncryption, "EncryptionMethod"); got != "" && got != method {
		return nil, fmt.Errorf("encryption method %q is not supported, want %q", got, method)
	}
	if err := key.checkInfo(el); err != nil {
		return nil, err
	}
	return binaryAt(el, namespaceEncryption, "CipherData", "CipherValue")
}

// EncryptURI hides a URI in another, for use in an attribute
// (Table 5.5.13.3-1).
func EncryptURI(uri string, key Key, random rand.Source) string {
	sealed := key.seal([]byte(uri), random)
	return "sip:" + encode(sealed[ivSize:]) + ";iv=" + encode(sealed[:ivSize]) +
		";key-id=" + key.Name() + ";alg=" + key.uriAlgorithm() + encryptedURIHost
}

// IsEncryptedURI reports whether uri is in the domain of encrypted URIs.
func IsEncryptedURI(uri string) bool { return strings.HasSuffix(uri, encryptedURIHost) }

// DecryptURI undoes [EncryptURI].
func DecryptURI(uri string, key Key) (string, error) {
	plain, err := decryptURI(uri, key)
	return string(plain), because(ErrDecrypt, err)
}

func decryptURI(uri string, key Key) ([]byte, error) {
	user, isSIP := strings.CutPrefix(strings.TrimSuffix(uri, encryptedURIHost), "sip:")
	user, err := url.PathUnescape(user)
	if err != nil || !isSIP || !IsEncryptedURI(uri) {
		return nil, fmt.Errorf("%q is not an encrypted URI", uri)
	}
	fields := strings.Split(user, ";")
	parameters := make(map[string]string)
	for _, field := range fields[1:] {
		name, value, _ := strings.Cut(field, "=")
		parameters[name] = value
	}
	if got := parameters["alg"]; got != key.uriAlgorithm() {
		return nil, fmt.Errorf("URI algorithm %q is not supported, want %q", got, key.uriAlgorithm())
	}
	if err := key.checkName(parameters["key-id"]); err != nil {
		return nil, err
	}
	iv, err := decode(parameters["iv"])
	if err != nil || len(iv) != ivSize {
		return nil, fmt.Errorf("IV %q is not 96 bits in base64", parameters["iv"])
	}
	ciphertext, err := decode(fields[0])
	if err != nil {
		return nil, err
	}
	return key.open(append(iv, ciphertext...))
}
