// Package kmsxml encodes and decodes the XML that a key management server and
// its clients exchange (TS 33.180 annex D, TS 36.579-1 clause 5.5.4.10).
//
// Both ends hold two keys from provisioning. With [Keys] derived from them, a
// message is signed and its secrets are wrapped, and a reader accepts nothing
// less. With nil Keys, TLS is the only protection.
//
// Where the tables of TS 36.579-1 and the schema differ in spelling or order,
// the schema's form is written and both are read.
package kmsxml

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

// ContentType is the media type of requests and responses.
const ContentType = "application/xml"

// The resources of a KMS (TS 33.180 D.2.3 and D.2.4).
const (
	PathRoot      = "/keymanagement/identity/v1/"
	PathInit      = PathRoot + "init"
	PathProvision = PathRoot + "keyprov"
)

const namespace = "urn:3gpp:ns:mcsecKMSInterface:1.0"

// Keys protects the messages of one user.
type Keys struct {
	Transport xmlsec.Key // from the TrK
	Integrity xmlsec.Key // from the InK
}

// Header is what requests and responses have in common.
type Header struct {
	UserURI string
	KMSURI  string
	Time    time.Time
	URL     string // where the request was sent
}

func (h Header) encode(tag, version string) *etree.Element {
	el := etree.NewElement(tag)
	el.CreateAttr("Version", version)
	add(el, "UserUri", h.UserURI)
	add(el, "KmsUri", h.KMSURI)
	add(el, "Time", h.Time.UTC().Format(time.RFC3339))
	add(el, "ClientReqUrl", h.URL)
	return el
}

func (h *Header) decode(r *reader, el *etree.Element) {
	h.UserURI = r.text(el, "UserUri")
	h.KMSURI = r.text(el, "KmsUri")
	h.Time = r.time(el, "Time")
	h.URL = r.text(el, "ClientReqUrl", "ClientReqUri")
}

// Request is a KmsRequest (Table 5.5.4.10.9-1). It exists only to be signed: a
// client that does not sign sends no body.
type Request struct{ Header }

// Encode returns the SignedKmsRequest.
func (q Request) Encode(keys *Keys) ([]byte, error) {
	return finish(q.encode("KmsRequest", "1.1.0"), "kmsRequest", keys)
}

// DecodeRequest verifies and reads a request.
func DecodeRequest(data []byte, keys *Keys) (Request, error) {
	el, err := open(data, "KmsRequest", keys)
	if err != nil {
		return Request{}, err
	}
	var (
		q Request
		r reader
	)
	q.decode(&r, el)
	return q, r.err
}

// finish serialises a message, inside its signed wrapper if there are keys.
func finish(el *etree.Element, id string, keys *Keys) ([]byte, error) {
	root := el
	if keys != nil {
		root = etree.NewElement("Signed" + el.Tag)
		root.AddChild(el)
	}
	root.CreateAttr("xmlns", namespace)
	root.CreateAttr("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
	if keys != nil {
		el.CreateAttr("Id", id)
		if err := xmlsec.SignElement(el, keys.Integrity); err != nil {
			return nil, err
		}
	}
	return xmlsec.Serialize(root), nil
}

// open returns the message with the given tag, verified if there are keys.
func open(data []byte, tag string, keys *Keys) (*etree.Element, error) {
	el, err := xmlsec.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", tag, err)
	}
	if el.Tag == "Signed"+tag {
		el = el.SelectElement(tag).NotNil()
	}
	if el.Tag != tag || el.NamespaceURI() != namespace {
		return nil, fmt.Errorf("the document holds no <%s> of %s", tag, namespace)
	}
	if keys != nil {
		if err := xmlsec.VerifyElement(el, keys.Integrity); err != nil {
			return nil, fmt.Errorf("%s: %w", tag, err)
		}
	}
	return el, nil
}

func add(parent *etree.Element, tag, text string) *etree.Element {
	el := parent.CreateElement(tag)
	el.SetText(text)
	return el
}

func addNumber(parent *etree.Element, tag string, n uint64) {
	add(parent, tag, strconv.FormatUint(n, 10))
}

func addHex(parent *etree.Element, tag string, data []byte) *etree.Element {
	return add(parent, tag, strings.ToUpper(hex.EncodeToString(data)))
}

// reader reads child elements and keeps the first error.
type reader struct{ err error }

func (r *reader) note(tag string, err error) {
	if r.err == nil && err != nil {
		r.err = fmt.Errorf("<%s>: %w", tag, err)
	}
}

// child returns the child with one of the spellings, or an empty element.
func (r *reader) child(parent *etree.Element, spellings ...string) *etree.Element {
	for _, tag := range spellings {
		if el := parent.SelectElement(tag); el != nil {
			return el
		}
	}
	r.note(parent.Tag, fmt.Errorf("<%s> is missing", spellings[0]))
	return etree.NewElement(spellings[0])
}

func (r *reader) text(parent *etree.Element, spellings ...string) string {
	return strings.TrimSpace(r.child(parent, spellings...).Text())
}

func (r *reader) number(parent *etree.Element, spellings ...string) uint64 {
	n, err := strconv.ParseUint(r.text(parent, spellings...), 10, 64)
	r.note(spellings[0], err)
	return n
}

func (r *reader) hex(parent *etree.Element, tag string) []byte {
	data, err := hex.DecodeString(r.text(parent, tag))
	if len(data) == 0 {
		err = errors.New("holds no hexadecimal digits")
	}
	r.note(tag, err)
	return data
}

// time takes a value with no zone, as in the example of clause 5.6.2, for UTC.
func (r *reader) time(parent *etree.Element, tag string) time.Time {
	text := r.text(parent, tag)
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		t, err = time.Parse(time.RFC3339, text+"Z")
	}
	r.note(tag, err)
	return t
}

func optional(parent *etree.Element, tag string) string {
	return strings.TrimSpace(parent.SelectElement(tag).NotNil().Text())
}

func isRevoked(el *etree.Element) bool {
	text := optional(el, "Revoked")
	return text == "true" || text == "1"
}
