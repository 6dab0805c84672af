package content

import (
	"errors"
	"net/url"
	"strings"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

var errNoCSK = errors.New("not readable: the UE has sent no usable CSK")

// xmlReader turns XML into elements. An XML element keeps its local name and
// has its namespace in a child "xmlns"; an attribute's name starts with "@".
// An element that was encrypted has its deciphered content next to its
// EncryptedData.
type xmlReader struct {
	key *xmlsec.Key // nil without a CSK
	// deciphered is set once something has been.
	deciphered bool
}

// read adds el to parent, and leaves el deciphered.
func (r *xmlReader) read(parent *element, el *etree.Element) {
	e := parent.add(el.Tag, "")
	e.add("xmlns", el.NamespaceURI())
	for i := range el.Attr {
		if attr := &el.Attr[i]; attr.Space != "xmlns" && attr.Key != "xmlns" {
			r.readAttribute(e.add("@"+attr.Key, attr.Value), attr)
		}
	}
	if xmlsec.IsEncrypted(el) {
		r.read(e, el.SelectElement("EncryptedData"))
		err := errNoCSK
		if r.key != nil {
			err = xmlsec.DecryptContent(el, *r.key)
		}
		if err != nil {
			e.find("EncryptedData/CipherData/CipherValue").fail(err)
			return
		}
		r.deciphered = true
	}
	e.value = strings.TrimSpace(el.Text())
	for _, child := range el.ChildElements() {
		r.read(e, child)
	}
}

// readAttribute gives an encrypted URI its clear value, and a child with the
// fields of Table 5.5.13.3-1.
func (r *xmlReader) readAttribute(e *element, attr *etree.Attr) {
	user, host, _ := strings.Cut(attr.Value, "@")
	if !strings.Contains(user, ";key-id=") {
		return
	}
	uri := e.add("SIP URI", "")
	scheme, user, _ := strings.Cut(user, ":")
	uri.add("scheme", scheme)
	uri.add("host", host)
	fields := strings.Split(unescaped(user), ";")
	ciphertext := uri.add("encrypted URI", fields[0])
	for _, field := range fields[1:] {
		name, value, _ := strings.Cut(field, "=")
		uri.add(name, value)
	}
	if r.key == nil {
		ciphertext.fail(errNoCSK)
		return
	}
	plain, err := xmlsec.DecryptURI(attr.Value, *r.key)
	if ciphertext.fail(err); err == nil {
		e.value, attr.Value, r.deciphered = plain, plain, true
	}
}

// unescaped returns text without percent escapes, or as it is if they are malformed.
func unescaped(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// document is the row for the root element of an XML document.
func document(root, namespace string, rows ...row) row {
	return group(root, at("xmlns", is(namespace)), together(rows...))
}
