// Package mcbody builds and opens the multipart bodies of Mission Critical SIP
// messages, with the XML protection of TS 24.379 clause 6.6 (TS 36.579-1 clause 5.5.13).
//
// A sender hands clear parts to [Protection.Seal], which encrypts what is
// sensitive in each XML part and then signs them all in one further part. A
// receiver gets the clear parts back from [Protection.Open].
package mcbody

import (
	"bytes"
	"encoding/base64"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

// MIKEYType is the MIME type of a part that holds an I_MESSAGE.
const MIKEYType = "application/mikey"

// InfoPart makes the mcptt-info part, or its like in another service.
func InfoPart(s mcservice.Service, info mcxml.Info) sipmsg.Part {
	return sipmsg.NewPart(s.InfoType(), info.Marshal(s))
}

// Body is the parts of a message.
type Body []sipmsg.Part

// Split returns the parts of m as they travelled. Its error is a [*mcservice.Refusal].
func Split(m *sipmsg.Message) (Body, error) {
	parts, err := m.Parts()
	if err != nil {
		return nil, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "body: %w", err)
	}
	return parts, nil
}

// Find returns the first part of a media type, or nil.
func (b Body) Find(mediaType string) []byte {
	for _, part := range b {
		if strings.EqualFold(typeOf(part), mediaType) {
			return part.Body
		}
	}
	return nil
}

// Info decodes the info part of an opened body. Its error is a [*mcservice.Refusal].
func (b Body) Info(s mcservice.Service) (mcxml.Info, error) {
	return Decode(b, s.InfoType(), func(part []byte) (mcxml.Info, error) { return mcxml.ParseInfo(s, part) })
}

// Decode parses a part that the body must have. Its error is a [*mcservice.Refusal].
func Decode[T any](b Body, mediaType string, parse func([]byte) (T, error)) (T, error) {
	var none T
	part := b.Find(mediaType)
	if part == nil {
		return none, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "the body has no %s part", mediaType)
	}
	value, err := parse(part)
	if err != nil {
		return none, mcservice.Refuse(sipmsg.StatusBadRequest, 0, "%w", err)
	}
	return value, nil
}

// MIKEY returns the I_MESSAGE of the body, or nil. It is binary, but some
// clients send it in base64, as they would in SDP.
func (b Body) MIKEY() []byte {
	part := b.Find(MIKEYType)
	if decoded, err := base64.StdEncoding.DecodeString(string(bytes.TrimSpace(part))); err == nil && part != nil {
		return decoded
	}
	return part
}

// Signed reports whether a body that has not been opened carries signatures.
func (b Body) Signed() bool { return b.Find(xmlsec.SignedContentType) != nil }

// Encrypted reports whether a body that has not been opened has encrypted XML.
func (b Body) Encrypted() bool {
	for _, part := range b {
		if isXML(part) && bytes.Contains(part.Body, []byte("EncryptedData")) {
			return true
		}
	}
	return false
}

// typeOf is the media type of a part. Earlier releases of TS 36.579-1 have
// clients leave the suffix off that of resource lists.
func typeOf(part sipmsg.Part) string {
	if t := part.MediaType(); t+"+xml" != mcxml.ResourceListsType {
		return t
	}
	return mcxml.ResourceListsType
}

// isXML reports whether a part is one that signatures must cover.
func isXML(part sipmsg.Part) bool {
	t := typeOf(part)
	return strings.HasSuffix(t, "+xml") && t != xmlsec.SignedContentType
}
