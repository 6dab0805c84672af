// Package mcxml encodes and decodes the XML bodies of Mission Critical SIP
// messages (TS 36.579-1 clause 5.5.3).
//
// Everything here is in clear. Package mcbody encrypts the sensitive parts after
// Marshal and decrypts them before Parse. Parsers match elements by local name
// and skip what they do not know, since each release adds elements and clients
// choose their own prefixes.
package mcxml

import (
	"errors"
	"fmt"
	"strings"

	"github.com/beevik/etree"
)

// ErrEncrypted says that a body still holds encrypted content.
var ErrEncrypted = errors.New("content is still encrypted")

func newRoot(name, namespace string) *etree.Element {
	root := etree.NewElement(name)
	root.CreateAttr("xmlns", namespace)
	return root
}

func serialise(root *etree.Element) []byte {
	doc := etree.NewDocument()
	doc.WriteSettings.CanonicalText = true // or a carriage return would be read back as a line feed
	doc.WriteSettings.CanonicalAttrVal = true
	doc.CreateProcInst("xml", `version="1.0" encoding="UTF-8"`)
	doc.SetRoot(root)
	b, _ := doc.WriteToBytes() // writing to memory cannot fail
	return b
}

func parseRoot(b []byte, name string) (*etree.Element, error) {
	doc := etree.NewDocument()
	if err := doc.ReadFromBytes(b); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	root := doc.Root()
	if root == nil || root.Tag != name {
		return nil, fmt.Errorf("%s: the root element is missing or has another name", name)
	}
	if root.FindElement(".//EncryptedData") != nil {
		return nil, fmt.Errorf("%s: %w", name, ErrEncrypted)
	}
	return root, nil
}

// descend follows a path of local names. It returns nil if e is nil or the path ends early.
func descend(e *etree.Element, path ...string) *etree.Element {
	for _, name := range path {
		if e == nil {
			return nil
		}
		e = e.SelectElement(name)
	}
	return e
}

// textAt is the trimmed text at a path, or "".
func textAt(e *etree.Element, path ...string) string {
	if e = descend(e, path...); e == nil {
		return ""
	}
	return strings.TrimSpace(e.Text())
}

// parseBoolean reads an xs:boolean.
func parseBoolean(s string) (bool, error) {
	switch s {
	case "true", "1":
		return true, nil
	case "false", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is not a boolean", s)
}

// setAttr sets an attribute, unless its value is empty.
func setAttr(e *etree.Element, name, value string) {
	if value != "" {
		e.CreateAttr(name, value)
	}
}

// textsOf lists the values of the children of a name. It returns nil if e is nil.
func textsOf(e *etree.Element, name string) (texts []string) {
	if e != nil {
		for _, child := range e.SelectElements(name) {
			texts = append(texts, protectableText(child))
		}
	}
	return texts
}
