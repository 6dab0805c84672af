package xmlsec

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/beevik/etree"
)

// SignedContentType is the media type of what [SignParts] returns, for every MC
// service.
const SignedContentType = "application/vnd.3gpp.mcptt-signed+xml"

const namespaceSignedDocument = "urn:3gpp:ns:mcpttSignedDoc:1.0"

// Part is one XML part of a multipart body.
type Part struct {
	ContentID string // with or without its angle brackets
	Body      []byte
}

// bareID strips what a Content-ID and a cid: URL (RFC 2392) differ in.
func bareID(id string) string {
	id = strings.Trim(id, "<> ")
	if escaped, ok := strings.CutPrefix(id, "cid:"); ok {
		if unescaped, err := url.PathUnescape(escaped); err == nil {
			return unescaped
		}
	}
	return id
}

// SignParts returns the <signatures> document of Table 5.5.13.1-2, with one
// signature over the octets of each part.
func SignParts(parts []Part, key Key) ([]byte, error) {
	root := etree.NewElement("signatures")
	root.CreateAttr("xmlns", namespaceSignedDocument)
	for i, part := range parts {
		signature, err := addSignature(root, "cid:"+url.PathEscape(bareID(part.ContentID)), part.Body, key)
		if err != nil {
			return nil, err
		}
		signature.CreateAttr("Id", "signature"+strconv.Itoa(i+1))
	}
	return Serialize(root), nil
}

// VerifyParts checks that every signature in the document is right, and that
// each of the parts is covered by one. So the caller passes all XML parts of the
// body but the signatures.
func VerifyParts(signatures []byte, parts []Part, key Key) error {
	return because(ErrIntegrity, verifyParts(signatures, parts, key))
}

func verifyParts(signatures []byte, parts []Part, key Key) error {
	root, err := Parse(signatures)
	if err != nil {
		return err
	}
	unsigned := slices.Clone(parts)
	for _, signature := range children(root, namespaceSignature, "Signature") {
		references, err := verifiedReferences(signature, key)
		if err != nil {
			return err
		}
		for _, reference := range references {
			id := bareID(reference.SelectAttrValue("URI", ""))
			i := slices.IndexFunc(unsigned, func(p Part) bool { return bareID(p.ContentID) == id })
			if i < 0 {
				return fmt.Errorf("no part is left with the signed Content-ID %q", id)
			}
			if err := checkPart(reference, unsigned[i].Body); err != nil {
				return err
			}
			unsigned = slices.Delete(unsigned, i, i+1)
		}
	}
	if len(unsigned) > 0 {
		return fmt.Errorf("the part with Content-ID %q is not signed", unsigned[0].ContentID)
	}
	return nil
}

func checkPart(reference *etree.Element, body []byte) error {
	if _, form := transforms(reference); form != "" {
		root, err := Parse(body)
		if err != nil {
			return err
		}
		if body, err = canonicalize(detach(root), form); err != nil {
			return err
		}
	}
	return checkDigest(reference, body)
}
