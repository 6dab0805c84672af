// Package reginfo codes the registration state document of RFC 3680, which the
// S-CSCF sends to those who subscribe to the "reg" event.
package reginfo

import (
	"encoding/xml"
	"fmt"
)

// The event package and the type of its documents.
const (
	Event       = "reg"
	ContentType = "application/reginfo+xml"
)

// State is that of a registration or a contact.
type State string

// The states.
const (
	Active     State = "active"
	Terminated State = "terminated"
)

// Change is what last happened to a contact.
type Change string

// The changes.
const (
	Registered   Change = "registered"
	Refreshed    Change = "refreshed"
	Expired      Change = "expired"
	Unregistered Change = "unregistered"
	Rejected     Change = "rejected"
)

// Document is the state of the identities that were registered together.
type Document struct {
	XMLName xml.Name `xml:"urn:ietf:params:xml:ns:reginfo reginfo"`
	// Version counts the documents of one subscription, from 0.
	Version       uint32         `xml:"version,attr"`
	Extent        string         `xml:"state,attr"` // "full" or "partial"
	Registrations []Registration `xml:"registration"`
}

// Registration is the state of one address of record.
type Registration struct {
	AOR      string    `xml:"aor,attr"`
	ID       string    `xml:"id,attr"`
	State    State     `xml:"state,attr"`
	Contacts []Contact `xml:"contact"`
}

// Contact is one binding.
type Contact struct {
	ID      string  `xml:"id,attr"`
	State   State   `xml:"state,attr"`
	Change  Change  `xml:"event,attr"`
	Expires uint32  `xml:"expires,attr,omitempty"` // seconds left
	URI     string  `xml:"uri"`
	Params  []Param `xml:"unknown-param"`
}

// Param is a parameter of a Contact field, such as a feature tag.
type Param struct {
	Name  string `xml:"name,attr"`
	Value string `xml:",chardata"`
}

// Encode returns d with an XML declaration.
func (d *Document) Encode() []byte {
	text, _ := xml.Marshal(d) // strings and numbers always marshal
	return append([]byte(xml.Header), text...)
}

// Decode reads a document.
func Decode(b []byte) (*Document, error) {
	var d Document
	if err := xml.Unmarshal(b, &d); err != nil {
		return nil, fmt.Errorf("reginfo: %w", err)
	}
	return &d, nil
}
