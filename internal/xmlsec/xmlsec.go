// Package xmlsec protects XML as Mission Critical services do (TS 33.180 clause
// 9.3, TS 36.579-1 clause 5.5.13), with symmetric keys only:
//
//   - An element's content becomes an <EncryptedData> ([EncryptContent]).
//   - A URI in an attribute becomes another SIP URI ([EncryptURI]).
//   - The XML parts of a SIP body are signed in a further part ([SignParts]).
//   - A KMS message is signed in place ([SignElement]), and the keys in it are
//     wrapped ([WrapKey]).
//
// Every form names its key, and every reader refuses a name other than that of
// the [Key] it is given. Algorithms outside the profile are refused, and no
// reference is ever fetched.
package xmlsec

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/beevik/etree"
)

const (
	namespaceSignature  = "http://www.w3.org/2000/09/xmldsig#"
	namespaceEncryption = "http://www.w3.org/2001/04/xmlenc#"

	// maxDepth is far above what any MC document needs.
	maxDepth = 64
)

// Every failure to read protected XML wraps one of these, which stand for the
// warnings 140 and 139 of TS 24.379 clause 4.4.
var (
	ErrDecrypt   = errors.New("unable to decrypt XML content")
	ErrIntegrity = errors.New("integrity protection check failed")
)

// Key is the pair of keys derived from an XML protection key (XPK), and the ID
// of that key. Package mckey derives them.
type Key struct {
	ID        uint32
	Cipher    []byte // 16 or 32 octets
	Integrity []byte
}

// Name returns the ID as it appears in <KeyName>.
func (k Key) Name() string { return encode(binary.BigEndian.AppendUint32(nil, k.ID)) }

func (k Key) addInfo(parent *etree.Element) *etree.Element {
	info := parent.CreateElement("KeyInfo")
	info.CreateElement("KeyName").SetText(k.Name())
	return info
}

// checkInfo accepts a parent with no <KeyInfo>, which is optional.
func (k Key) checkInfo(parent *etree.Element) error {
	if name := find(parent, namespaceSignature, "KeyInfo", "KeyName"); name != nil {
		return k.checkName(strings.TrimSpace(name.Text()))
	}
	return nil
}

func (k Key) checkName(name string) error {
	if name != k.Name() {
		return fmt.Errorf("key %q is unknown, want %q", name, k.Name())
	}
	return nil
}

// Parse returns the root of an XML document. It refuses a DTD and absurd
// nesting.
func Parse(data []byte) (*etree.Element, error) {
	doc := etree.NewDocument()
	doc.ReadSettings.MaxDepth = maxDepth
	if err := doc.ReadFromBytes(data); err != nil {
		return nil, err
	}
	for _, token := range doc.Child {
		if _, ok := token.(*etree.Directive); ok {
			return nil, errors.New("XML with a DTD is not accepted")
		}
	}
	if len(doc.ChildElements()) != 1 {
		return nil, errors.New("XML must have one root element")
	}
	return doc.Root(), nil
}

// Serialize returns the document whose root is given. It escapes line ends and
// tabs where a parser would change them, which would break a signature.
func Serialize(root *etree.Element) []byte {
	return appendTokens([]byte(`<?xml version="1.0" encoding="UTF-8"?>`+"\n"), root)
}

func appendTokens(data []byte, tokens ...etree.Token) []byte {
	var out strings.Builder
	for _, token := range tokens {
		token.WriteTo(&out, &etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true})
	}
	return append(data, out.String()...)
}

func children(parent *etree.Element, namespace, tag string) []*etree.Element {
	var found []*etree.Element
	for child := range parent.ChildElementsSeq() {
		if child.Tag == tag && child.NamespaceURI() == namespace {
			found = append(found, child)
		}
	}
	return found
}

// find follows a path of child elements, and returns nil if one is missing.
func find(el *etree.Element, namespace string, path ...string) *etree.Element {
	for _, tag := range path {
		found := children(el, namespace, tag)
		if len(found) == 0 {
			return nil
		}
		el = found[0]
	}
	return el
}

// algorithm returns the Algorithm attribute of a child, or "".
func algorithm(parent *etree.Element, namespace, tag string) string {
	return find(parent, namespace, tag).NotNil().SelectAttrValue("Algorithm", "")
}

func addAlgorithm(parent *etree.Element, tag, uri string) {
	parent.CreateElement(tag).CreateAttr("Algorithm", uri)
}

// binaryAt returns the base64 content of the element at the end of a path.
func binaryAt(el *etree.Element, namespace string, path ...string) ([]byte, error) {
	tag := path[len(path)-1]
	if el = find(el, namespace, path...); el == nil {
		return nil, fmt.Errorf("no <%s>", tag)
	}
	data, err := decode(el.Text())
	if err != nil {
		return nil, fmt.Errorf("<%s>: %w", tag, err)
	}
	return data, nil
}

func encode(data []byte) string { return base64.StdEncoding.EncodeToString(data) }

func decode(text string) ([]byte, error) {
	return base64.StdEncoding.DecodeString(strings.Join(strings.Fields(text), ""))
}

// because files a cause, which may be nil, under ErrDecrypt or ErrIntegrity.
func because(kind, cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", kind, cause)
}
