package kmsxml

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

// Response is a KmsResponse. It holds a certificate, key sets or an error.
type Response struct {
	Header
	Certificate *Certificate
	KeySets     []KeySet
	Error       *Error
}

// Certificate is a KMS's root certificate (Table 5.5.4.10.6-1).
type Certificate struct {
	CertURI              string // optional
	KMSURI               string
	Revoked              bool
	KeyPeriod, KeyOffset uint64 // seconds
	EncryptionKey        []byte // SAKKE's Z_T
	AuthenticationKey    []byte // ECCSI's KPAK
}

// hashedUserIDs is the only UserIdFormat in use: that of TS 33.180 F.2.1.
const hashedUserIDs = 2

// KeySet is the keys of one identity for one key period (Table 5.5.4.10.8-1).
type KeySet struct {
	KMSURI        string
	UserURI       string
	UID           []byte
	Period        uint64
	Revoked       bool
	RSK, SSK, PVT []byte
}

type secret struct {
	tag   string
	value *[]byte
}

func (s *KeySet) secrets() []secret {
	return []secret{{"UserDecryptKey", &s.RSK}, {"UserSigningKeySSK", &s.SSK}, {"UserPubTokenPVT", &s.PVT}}
}

// Error is a KmsError. Its code is an HTTP status.
type Error struct {
	Code    uint64
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("KMS error %d: %s", e.Code, e.Message) }

// Encode returns the SignedKmsResponse, or with nil keys the bare KmsResponse.
func (p *Response) Encode(keys *Keys) ([]byte, error) {
	el := p.encode("KmsResponse", "1.0.0")
	message := func(tag string) *etree.Element {
		return addVersioned(el.CreateElement("KmsMessage"), tag, "1.0.0")
	}
	switch {
	case p.Error != nil:
		failure := el.CreateElement("KmsError")
		addNumber(failure, "ErrorCode", p.Error.Code)
		add(failure, "ErrorMsg", p.Error.Message)
	case p.Certificate != nil:
		p.Certificate.encode(message("KmsInit"))
	default:
		provision := message("KmsKeyProv")
		for _, set := range p.KeySets {
			if err := set.encode(provision, keys); err != nil {
				return nil, err
			}
		}
	}
	return finish(el, "kmsResponse", keys)
}

func addVersioned(parent *etree.Element, tag, version string) *etree.Element {
	el := parent.CreateElement(tag)
	el.CreateAttr("Version", version)
	return el
}

func (c *Certificate) encode(parent *etree.Element) {
	el := addVersioned(parent, "KmsCertificate", "1.1.0")
	el.CreateAttr("Role", "Root")
	if c.CertURI != "" {
		add(el, "CertUri", c.CertURI)
	}
	add(el, "KmsUri", c.KMSURI)
	add(el, "Revoked", strconv.FormatBool(c.Revoked))
	addNumber(el, "UserIdFormat", hashedUserIDs)
	addNumber(el, "UserKeyPeriod", c.KeyPeriod)
	addNumber(el, "UserKeyOffset", c.KeyOffset)
	addHex(el, "PubEncKey", c.EncryptionKey)
	addHex(el, "PubAuthKey", c.AuthenticationKey)
}

func (s *KeySet) encode(parent *etree.Element, keys *Keys) error {
	el := addVersioned(parent, "KmsKeySet", "1.1.0")
	add(el, "KmsUri", s.KMSURI)
	add(el, "UserUri", s.UserURI)
	addHex(el, "UserID", s.UID)
	addNumber(el, "KeyPeriodNo", s.Period)
	add(el, "Revoked", strconv.FormatBool(s.Revoked))
	for _, secret := range s.secrets() {
		if keys == nil {
			addHex(el, secret.tag, *secret.value).CreateAttr("xsi:type", "KeyContentType")
			continue
		}
		wrapped := el.CreateElement(secret.tag)
		wrapped.CreateAttr("xsi:type", "EncKeyContentType")
		if err := xmlsec.WrapKey(wrapped, *secret.value, keys.Transport); err != nil {
			return err
		}
	}
	return nil
}

// DecodeResponse verifies and reads a response, and unwraps its keys.
func DecodeResponse(data []byte, keys *Keys) (*Response, error) {
	el, err := open(data, "KmsResponse", keys)
	if err != nil {
		return nil, err
	}
	var (
		p Response
		r reader
	)
	p.decode(&r, el)
	if failure := el.SelectElement("KmsError"); failure != nil {
		p.Error = &Error{r.number(failure, "ErrorCode"), optional(failure, "ErrorMsg")}
	} else if message := r.child(el, "KmsMessage"); message.SelectElement("KmsInit") != nil {
		p.Certificate = decodeCertificate(&r, r.child(message.SelectElement("KmsInit"), "KmsCertificate"))
	} else {
		for set := range r.child(message, "KmsKeyProv").SelectElementsSeq("KmsKeySet") {
			p.KeySets = append(p.KeySets, decodeKeySet(&r, set, keys))
		}
	}
	if r.err != nil {
		return nil, fmt.Errorf("KmsResponse: %w", r.err)
	}
	return &p, nil
}

func decodeCertificate(r *reader, el *etree.Element) *Certificate {
	c := &Certificate{
		CertURI:           optional(el, "CertUri"),
		KMSURI:            r.text(el, "KmsUri"),
		Revoked:           isRevoked(el),
		KeyPeriod:         r.number(el, "UserKeyPeriod"),
		KeyOffset:         r.number(el, "UserKeyOffset"),
		EncryptionKey:     r.hex(el, "PubEncKey"),
		AuthenticationKey: r.hex(el, "PubAuthKey"),
	}
	if format := r.number(el, "UserIdFormat", "UserIDFormat"); format != hashedUserIDs {
		r.note("UserIdFormat", fmt.Errorf("%d is not supported", format))
	}
	if c.KeyPeriod == 0 {
		r.note("UserKeyPeriod", errors.New("must not be zero"))
	}
	return c
}

func decodeKeySet(r *reader, el *etree.Element, keys *Keys) KeySet {
	s := KeySet{
		KMSURI:  r.text(el, "KmsUri"),
		UserURI: r.text(el, "UserUri"),
		Period:  r.number(el, "KeyPeriodNo"),
		Revoked: isRevoked(el),
	}
	// Servers write the UID in base64 or in hex; the length tells which.
	var err error
	if s.UID, err = base64.StdEncoding.DecodeString(r.text(el, "UserID")); err != nil || len(s.UID) != sha256.Size {
		s.UID = r.hex(el, "UserID")
	}
	for _, secret := range s.secrets() {
		if keys == nil {
			*secret.value = r.hex(el, secret.tag)
			continue
		}
		*secret.value, err = xmlsec.UnwrapKey(r.child(el, secret.tag), keys.Transport)
		r.note(secret.tag, err)
	}
	return s
}
