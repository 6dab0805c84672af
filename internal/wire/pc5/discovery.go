package pc5

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/wire/octets"
)

// DiscoveryType is the first octet of a PC5_DISCOVERY message.
type DiscoveryType uint8

// The messages of group member discovery: one of model A, two of model B.
const (
	Announcement DiscoveryType = 0x99
	Solicitation DiscoveryType = 0x9e
	Response     DiscoveryType = 0x9a
)

func (t DiscoveryType) String() string {
	switch t {
	case Announcement:
		return "Group Member Discovery Announcement"
	case Solicitation:
		return "Group Member Discovery Solicitation"
	case Response:
		return "Group Member Discovery Response"
	}
	return fmt.Sprintf("discovery type %#x", uint8(t))
}

// A PC5_DISCOVERY message is its type and body, then a MIC, then an octet with
// the low bits of the UTC-based counter.
const (
	DiscoveryContentSize = 24
	DiscoverySize        = DiscoveryContentSize + 4 + 1
)

// The bits of a solicitation's composition, which say what targets it has.
const (
	ForUser  = 0x80
	ForGroup = 0x40
)

// Discovery is the content of a PC5_DISCOVERY message.
type Discovery struct {
	Type DiscoveryType
	// UE is the sender's ProSe UE ID. A solicitation has none.
	UE Layer2ID
	// User is the sender's 48-bit User Info ID.
	User uint64
	// Group is the 24-bit Discovery Group ID.
	Group uint32

	Composition uint8
	TargetUser  uint64
	TargetGroup Layer2ID
}

// Encode returns the type and the body, filled with zeros.
func (d Discovery) Encode() ([]byte, error) {
	b, err := octets.Encode(d.layout)
	return append(b, make([]byte, DiscoveryContentSize-len(b))...), err
}

// DecodeDiscovery parses a message that is in clear.
func DecodeDiscovery(b []byte) (d Discovery, err error) {
	if err = octets.Decode(b, d.layout); err != nil {
		return Discovery{}, fmt.Errorf("pc5: PC5_DISCOVERY: %w", err)
	}
	return d, nil
}

func (d *Discovery) layout(c *octets.Coder) {
	octets.Uint(c, &d.Type, 1)
	switch d.Type {
	case Announcement, Response:
		octets.Uint(c, &d.UE, 3)
		octets.Uint(c, &d.User, 6)
		octets.Uint(c, &d.Group, 3)
	case Solicitation:
		octets.Uint(c, &d.User, 6)
		octets.Uint(c, &d.Group, 3)
		octets.Uint(c, &d.Composition, 1)
		octets.Uint(c, &d.TargetUser, 6)
		octets.Uint(c, &d.TargetGroup, 3)
	default:
		c.Fail(fmt.Errorf("%v is unknown", d.Type))
	}
}
