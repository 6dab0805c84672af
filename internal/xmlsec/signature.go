package xmlsec

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/beevik/etree"
	dsig "github.com/russellhaering/goxmldsig"
)

const (
	methodHMACSHA256 = "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"
	digestSHA256     = namespaceEncryption + "sha256"
	// digestSHA256More is how Table 5.5.4.10.9-1 spells it.
	digestSHA256More = "http://www.w3.org/2001/04/xmldsig-more#sha256"

	inclusiveC14N      = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
	inclusiveC14N11    = "http://www.w3.org/2006/12/xml-c14n11"
	exclusiveC14N      = "http://www.w3.org/2001/10/xml-exc-c14n#"
	transformEnveloped = namespaceSignature + "enveloped-signature"

	// maxSignedInfo bounds the work that a sender without the key can cause,
	// since canonicalisation is quadratic at worst.
	maxSignedInfo = 8 << 10
)

// addSignature appends to parent a <Signature> with one reference, whose target
// has the given octets.
func addSignature(parent *etree.Element, uri string, target []byte, key Key) (*etree.Element, error) {
	signature := parent.CreateElement("Signature")
	signature.CreateAttr("xmlns", namespaceSignature)
	info := signature.CreateElement("SignedInfo")
	addAlgorithm(info, "CanonicalizationMethod", inclusiveC14N)
	addAlgorithm(info, "SignatureMethod", methodHMACSHA256)
	reference := info.CreateElement("Reference")
	reference.CreateAttr("URI", uri)
	addAlgorithm(reference, "DigestMethod", digestSHA256)
	digest := sha256.Sum256(target)
	reference.CreateElement("DigestValue").SetText(encode(digest[:]))

	value, err := key.authenticate(info)
	if err != nil {
		return nil, err
	}
	signature.CreateElement("SignatureValue").SetText(encode(value))
	key.addInfo(signature)
	return signature, nil
}

// authenticate returns the HMAC of a <SignedInfo> in the canonical form that it
// declares.
func (k Key) authenticate(info *etree.Element) ([]byte, error) {
	if len(k.Integrity) == 0 {
		return nil, errors.New("no integrity key")
	}
	info = detach(info)
	if len(appendTokens(nil, info)) > maxSignedInfo {
		return nil, errors.New("<SignedInfo> is too long")
	}
	canonical, err := canonicalize(info, algorithm(info, namespaceSignature, "CanonicalizationMethod"))
	if err != nil {
		return nil, err
	}
	mac := hmac.New(sha256.New, k.Integrity)
	mac.Write(canonical)
	return mac.Sum(nil), nil
}

// verifiedReferences checks the value of a <Signature>, and returns the
// references that can therefore be trusted.
func verifiedReferences(signature *etree.Element, key Key) ([]*etree.Element, error) {
	info := find(signature, namespaceSignature, "SignedInfo")
	if info == nil {
		return nil, errors.New("no <SignedInfo>")
	}
	if got := algorithm(info, namespaceSignature, "SignatureMethod"); got != methodHMACSHA256 {
		return nil, fmt.Errorf("signature method %q is not supported", got)
	}
	if err := key.checkInfo(signature); err != nil {
		return nil, err
	}
	got, err := binaryAt(signature, namespaceSignature, "SignatureValue")
	if err != nil {
		return nil, err
	}
	want, err := key.authenticate(info)
	if err != nil {
		return nil, err
	}
	if length := find(info, namespaceSignature, "SignatureMethod", "HMACOutputLength"); length != nil {
		// XML Signature 1.1 section 4.4.2 forbids less than half the hash.
		bits, err := strconv.Atoi(strings.TrimSpace(length.Text()))
		if err != nil || bits%8 != 0 || bits < 4*sha256.Size || bits > 8*sha256.Size {
			return nil, fmt.Errorf("an HMAC of %q bits is not accepted", length.Text())
		}
		want = want[:bits/8]
	}
	if !hmac.Equal(got, want) {
		return nil, errors.New("the signature value is wrong")
	}
	return children(info, namespaceSignature, "Reference"), nil
}

func checkDigest(reference *etree.Element, target []byte) error {
	if got := algorithm(reference, namespaceSignature, "DigestMethod"); got != digestSHA256 && got != digestSHA256More {
		return fmt.Errorf("digest method %q is not supported", got)
	}
	got, err := binaryAt(reference, namespaceSignature, "DigestValue")
	if err != nil {
		return err
	}
	if want := sha256.Sum256(target); !bytes.Equal(got, want[:]) {
		return fmt.Errorf("%q was changed after signing", reference.SelectAttrValue("URI", ""))
	}
	return nil
}

// transforms reads a reference's transforms: whether the signature is cut out of
// its target, and which canonical form is asked for, if any.
func transforms(reference *etree.Element) (enveloped bool, form string) {
	for _, transform := range children(find(reference, namespaceSignature, "Transforms").NotNil(), namespaceSignature, "Transform") {
		if uri := transform.SelectAttrValue("Algorithm", ""); uri == transformEnveloped {
			enveloped = true
		} else {
			// Two forms in a row make a name that canonicalize refuses.
			form += uri
		}
	}
	return enveloped, form
}

// detach copies el together with the namespace declarations that it inherits.
// The library's own way lets an ancestor's declaration override the element's.
func detach(el *etree.Element) *etree.Element {
	detached := el.Copy()
	declared := make(map[string]bool)
	for scope := el; scope != nil; scope = scope.Parent() {
		for _, attr := range scope.Attr {
			if name := attr.FullKey(); (name == "xmlns" || attr.Space == "xmlns") && !declared[name] {
				declared[name] = true
				detached.CreateAttr(name, attr.Value)
			}
		}
	}
	return detached
}

// canonicalize may change el, which must be detached.
func canonicalize(el *etree.Element, form string) ([]byte, error) {
	switch form {
	case inclusiveC14N, inclusiveC14N11:
		// The two differ only in how they inherit xml: attributes.
		return dsig.MakeC14N11Canonicalizer().Canonicalize(el)
	case inclusiveC14N + "#WithComments", inclusiveC14N11 + "#WithComments":
		return dsig.MakeC14N11WithCommentsCanonicalizer().Canonicalize(el)
	case exclusiveC14N:
		return dsig.MakeC14N10ExclusiveCanonicalizerWithPrefixList("").Canonicalize(el)
	}
	return nil, fmt.Errorf("canonical form or transform %q is not supported", form)
}
