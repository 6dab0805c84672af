package mcbody

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

// Protection is what a client and a server do to the XML they exchange. The zero
// value leaves it in clear. Encrypt and Sign need a Key.
type Protection struct {
	Key     xmlsec.Key // derived from the CSK
	Encrypt bool       // what is sent
	Sign    bool       // what is sent, and require the same of what is received

	former *xmlsec.Key
}

// Seal gives m a multipart body of the parts, in their order, followed by the
// signatures if there are any. It fails only on an XML part that is not well-formed.
func (p Protection) Seal(m *sipmsg.Message, random rand.Source, parts ...sipmsg.Part) error {
	sealed := make([]sipmsg.Part, 0, len(parts)+1)
	for _, part := range parts {
		if isXML(part) {
			part.Header = slices.Clone(part.Header)
			part.Set("Content-ID", fmt.Sprintf("<%016x@mcxemu.invalid>", random.Uint64()))
			if err := p.encrypt(&part, random); err != nil {
				return fmt.Errorf("%s: %w", part.MediaType(), err)
			}
		}
		sealed = append(sealed, part)
	}
	if signed := toSign(sealed); p.Sign && len(signed) > 0 {
		signatures, err := xmlsec.SignParts(signed, p.Key)
		if err != nil {
			return err
		}
		sealed = append(sealed, sipmsg.NewPart(xmlsec.SignedContentType, signatures))
	}
	m.SetParts(sealed...)
	return nil
}

func toSign(parts []sipmsg.Part) []xmlsec.Part {
	var signed []xmlsec.Part
	for _, part := range parts {
		if isXML(part) {
			signed = append(signed, xmlsec.Part{ContentID: part.Get("Content-ID"), Body: part.Body})
		}
	}
	return signed
}

// encrypt hides all of a resource list or an xcap-diff. Other bodies mark what is
// sensitive with a type attribute (TS 24.379 clause 6.6.2.3).
func (p Protection) encrypt(part *sipmsg.Part, random rand.Source) error {
	if !p.Encrypt {
		return nil
	}
	root, err := xmlsec.Parse(part.Body)
	if err != nil {
		return err
	}
	if t := typeOf(*part); t == mcxml.ResourceListsType || t == mcxml.XCAPDiffType {
		xmlsec.EncryptContent(root, p.Key, random)
	}
	if typeOf(*part) == mcxml.ConferenceType {
		for _, e := range append(root.FindElements("users/user"), root) {
			e.CreateAttr("entity", xmlsec.EncryptURI(e.SelectAttrValue("entity", ""), p.Key, random))
		}
	}
	p.hideIdentities(root, random)
	for _, e := range root.FindElements(".//*[@type='Normal']") {
		e.CreateAttr("type", "Encrypted")
		xmlsec.EncryptContent(e, p.Key, random)
	}
	part.Body = xmlsec.Serialize(root)
	return nil
}

func (p Protection) open(m *sipmsg.Message) (Body, error) {
	body, err := Split(m)
	if err != nil {
		return nil, err
	}
	if err := p.verify(body); err != nil {
		return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.IntegrityCheckFailed, "%w", err)
	}
	for i, part := range body {
		if !isXML(part) {
			continue
		}
		root, err := xmlsec.Parse(part.Body)
		if err != nil {
			return nil, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "%s: %w", part.MediaType(), err)
		}
		if err := p.decrypt(root); err != nil {
			return nil, mcservice.Refuse(sipmsg.StatusForbidden, mcservice.CannotDecrypt, "%s: %w", part.MediaType(), err)
		}
		body[i].Body = xmlsec.Serialize(root)
	}
	return body, nil
}

func (p Protection) verify(body Body) error {
	signed := toSign(body)
	switch {
	case !p.Sign || len(signed) == 0:
		return nil
	case !body.Signed():
		return errors.New("the XML is not signed")
	}
	return xmlsec.VerifyParts(body.Find(xmlsec.SignedContentType), signed, p.Key)
}

var errNoKey = errors.New("the XML is encrypted, but there is no CSK")

// decrypt undoes each of the ways in which a peer may have encrypted e and its
// descendants (note 1 of Table 5.5.3.3.1A-1).
func (p Protection) decrypt(e *etree.Element) error {
	for i, attr := range e.Attr {
		if !xmlsec.IsEncryptedURI(attr.Value) {
			continue
		}
		if p.Key.Cipher == nil {
			return errNoKey
		}
		uri, err := xmlsec.DecryptURI(attr.Value, p.Key)
		if err != nil {
			return err
		}
		e.Attr[i].Value = uri
	}
	if xmlsec.IsEncrypted(e) {
		if p.Key.Cipher == nil {
			return errNoKey
		}
		if err := xmlsec.DecryptContent(e, p.Key); err != nil {
			return err
		}
		if marker := e.SelectAttr("type"); marker != nil && marker.Value == "Encrypted" {
			marker.Value = "Normal"
		}
	}
	for _, child := range e.ChildElements() {
		if err := p.decrypt(child); err != nil {
			return err
		}
	}
	return nil
}

// Rekeyed returns p under a new key. It still opens what is on its way under the old one.
func (p Protection) Rekeyed(key xmlsec.Key) Protection {
	p.former, p.Key = new(p.Key), key
	return p
}

// Open checks the signatures of m's body and returns its parts in clear. Its
// error is a [*mcservice.Refusal] with the warning of TS 24.379 clause 6.6.
func (p Protection) Open(m *sipmsg.Message) (Body, error) {
	body, err := p.open(m)
	if err != nil && p.former != nil {
		p.Key = *p.former
		if body, formerErr := p.open(m); formerErr == nil {
			return body, nil
		}
	}
	return body, err
}
