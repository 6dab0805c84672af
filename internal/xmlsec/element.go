package xmlsec

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/beevik/etree"
)

// SignElement signs el, which has an Id attribute and a parent, and appends the
// <Signature> to that parent. This is the shape of a signed KMS message
// (TS 33.180 D.2.2 and D.3.1).
func SignElement(el *etree.Element, key Key) error {
	canonical, err := canonicalize(detach(el), inclusiveC14N)
	if err != nil {
		return err
	}
	_, err = addSignature(el.Parent(), "#"+el.SelectAttrValue("Id", ""), canonical, key)
	return err
}

// VerifyElement checks that the <Signature> next to el covers it, by referring
// to el or to their parent. It starts from the element that the caller will read,
// not from the reference, so a signed copy hidden elsewhere proves nothing.
func VerifyElement(el *etree.Element, key Key) error {
	return because(ErrIntegrity, verifyElement(el, key))
}

func verifyElement(el *etree.Element, key Key) error {
	parent := el.Parent().NotNil()
	signature := find(parent, namespaceSignature, "Signature")
	if signature == nil {
		return fmt.Errorf("<%s> is not signed", el.Tag)
	}
	references, err := verifiedReferences(signature, key)
	if err != nil {
		return err
	}
	if len(references) != 1 {
		return errors.New("the signature must have one reference")
	}
	enveloped, form := transforms(references[0])
	var target *etree.Element
	switch uri := references[0].SelectAttrValue("URI", ""); uri {
	case "#" + el.SelectAttrValue("Id", ""):
		target = detach(el)
	case "#" + parent.SelectAttrValue("Id", ""), "":
		target = detach(parent)
		if enveloped {
			target.RemoveChildAt(signature.Index())
		}
	default:
		return fmt.Errorf("the signature refers to %q, not to <%s>", uri, el.Tag)
	}
	canonical, err := canonicalize(target, cmp.Or(form, inclusiveC14N))
	if err != nil {
		return err
	}
	return checkDigest(references[0], canonical)
}
