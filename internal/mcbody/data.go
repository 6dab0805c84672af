package mcbody

import (
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// MaxDataEnvelope bounds all of a short message in MSRP but its data.
const MaxDataEnvelope = 2 << 10

// AsksForData reports whether Accept-Contact names either capability of MCData.
func AsksForData(req *sipmsg.Message) bool {
	return AsksFor(mcservice.SDS, req) || AsksFor(mcservice.FD, req)
}

// IsShortData reports whether an MSRP message of that type can be a short message or a notification.
func IsShortData(contentType string) bool {
	t := sipmsg.NewPart(contentType, nil).MediaType()
	return t == "multipart/mixed" || strings.EqualFold(t, mcdata.SignallingType)
}

// SplitContent is [Split] for the content of an MSRP message.
func SplitContent(contentType string, content []byte) (Body, error) {
	var m sipmsg.Message
	m.SetBody(contentType, content)
	return Split(&m)
}

// AnswerMode is the value of the Answer-Mode field (RFC 5373).
func AnswerMode(manual bool) string {
	if manual {
		return "Manual"
	}
	return "Auto"
}
