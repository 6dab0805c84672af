// Package rrc encodes and decodes the E-UTRA Radio Resource Control messages
// of TS 36.331 that idle mode, connection control, NAS transport, handover and
// MBMS need.
//
// An RRC message does not say what it is by itself: its first bits choose among
// the messages of the logical channel it came on, so [Decode] is told the
// channel. Messages are written in their Release 8 form, and later extensions
// are skipped when read. The emulator has no MAC or PHY, so their parameters
// are written with fixed values, and dedicated ones are refused by name.
package rrc

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// Channel is a logical channel and a direction. Its value is the name of the
// Wireshark dissector, so the protocol of a traced frame converts to it.
type Channel string

// The channels of clause 6.2.1.
const (
	BCH          Channel = "lte-rrc.bcch.bch"
	BCCH         Channel = "lte-rrc.bcch.dl.sch"
	PCCH         Channel = "lte-rrc.pcch"
	MCCH         Channel = "lte-rrc.mcch"
	DownlinkCCCH Channel = "lte-rrc.dl.ccch"
	UplinkCCCH   Channel = "lte-rrc.ul.ccch"
	DownlinkDCCH Channel = "lte-rrc.dl.dcch"
	UplinkDCCH   Channel = "lte-rrc.ul.dcch"
)

// Message is a pointer to one of the message structs.
type Message interface {
	// Name returns the name in the specification, such as "RRCConnectionSetup".
	Name() string
	place() (ch Channel, index int)
	describe(c coder)
}

// alternatives is how many messages the channel's c1 CHOICE has.
func (ch Channel) alternatives() int {
	switch ch {
	case BCCH, UplinkCCCH:
		return 2
	case DownlinkCCCH:
		return 4
	case DownlinkDCCH, UplinkDCCH:
		return 16
	}
	return 1
}

// messages returns an empty one of each message that the channel has here.
func (ch Channel) messages() []Message {
	switch ch {
	case BCH:
		return []Message{new(MIB)}
	case BCCH:
		return []Message{new(SystemInformation), new(SIB1)}
	case PCCH:
		return []Message{new(Paging)}
	case MCCH:
		return []Message{new(MBSFNAreaConfiguration)}
	case DownlinkCCCH:
		return []Message{new(ConnectionReject), new(ConnectionSetup)}
	case UplinkCCCH:
		return []Message{new(ConnectionRequest)}
	case DownlinkDCCH:
		return []Message{
			new(DLInformationTransfer), new(Reconfiguration), new(ConnectionRelease),
			new(SecurityModeCommand), new(CapabilityEnquiry),
		}
	case UplinkDCCH:
		return []Message{
			new(ReconfigurationComplete), new(ConnectionSetupComplete), new(SecurityModeComplete),
			new(SecurityModeFailure), new(CapabilityInformation), new(ULInformationTransfer), new(MeasurementReport),
		}
	}
	return nil
}

// ChannelOf returns the channel that m travels on.
func ChannelOf(m Message) Channel {
	ch, _ := m.place()
	return ch
}

// Encode returns m as a message of its channel.
func Encode(m Message) ([]byte, error) {
	b, err := encode(func(c coder) {
		c.messageType(m.place())
		m.describe(c)
	})
	if err != nil {
		return nil, fmt.Errorf("encode %s: %w", m.Name(), err)
	}
	return b, nil
}

// Decode reads a message that came on ch.
func Decode(ch Channel, b []byte) (Message, error) {
	var m Message
	err := decode(b, func(c coder) {
		index := c.messageType(ch, 0)
		for _, candidate := range ch.messages() {
			if _, i := candidate.place(); i == index && c.Err() == nil {
				m = candidate
				m.describe(c)
				return
			}
		}
		c.Failf("type %d is not supported", index)
	})
	switch {
	case err == nil:
		return m, nil
	case m == nil:
		return nil, fmt.Errorf("undecodable %s message: %w", ch, err)
	}
	return nil, fmt.Errorf("undecodable %s: %w", m.Name(), err)
}

// NAS returns the NAS messages that m carries, as they travelled.
func NAS(m Message) [][]byte {
	switch m := m.(type) {
	case *ConnectionSetupComplete:
		return [][]byte{m.NAS}
	case *ULInformationTransfer:
		return [][]byte{m.NAS}
	case *DLInformationTransfer:
		return [][]byte{m.NAS}
	case *Reconfiguration:
		return m.NAS
	}
	return nil
}

// coder is a pass over one message. Its methods describe the types of clause 6.3.
type coder struct{ *per.Codec }

func encode(describe func(coder)) ([]byte, error) {
	return per.Encode(per.Unaligned, func(c *per.Codec) { describe(coder{c}) })
}

func decode(b []byte, describe func(coder)) error {
	return per.Decode(per.Unaligned, b, func(c *per.Codec) { describe(coder{c}) })
}

func (c coder) messageType(ch Channel, index int) int {
	if ch != BCH {
		c.Absent("messageClassExtension")
	}
	return c.Choice(index, ch.alternatives())
}

// TransactionID pairs a response with its command. It is 0 to 3.
type TransactionID uint8

// Next returns the identifier that follows t.
func (t TransactionID) Next() TransactionID { return (t + 1) % 4 }

func (c coder) transaction(v *TransactionID) { per.Int(c.Codec, v, 0, 3) }

// release8 visits a criticalExtensions CHOICE and picks the Release 8 form. Its
// c1 has that many alternatives; a message without a c1 counts as having one.
func (c coder) release8(alternatives int) {
	c.Absent("criticalExtensionsFuture")
	c.first("a critical extension", alternatives)
}

// first visits a CHOICE of n, of which only the first alternative is described.
func (c coder) first(others string, n int) {
	if c.Choice(0, n) != 0 {
		c.Failf("%s is not supported", others)
	}
}

// fixed visits n presence bits and CHOICE indices, of which only one
// combination is described.
func (c coder) fixed(others string, value uint16, n int) {
	got := value
	if per.Bits(c.Codec, &got, n); got != value {
		c.Failf("%s is not supported", others)
	}
}

// trailing visits the presence bits of n optional components that end the
// message, such as nonCriticalExtension, and so can be left unread.
func (c coder) trailing(n int) {
	for range n {
		c.Present(false)
	}
}

// preset visits an INTEGER (lo..hi) that means nothing to the emulator. It
// writes value, and discards what it reads.
func (c coder) preset(value, lo, hi int64) { per.Int(c.Codec, &value, lo, hi) }

// presetEnum is preset for the index of an ENUMERATED of n values.
func (c coder) presetEnum(index, n int64) { c.preset(index, 0, n-1) }

// oneOf visits an ENUMERATED whose values stand for quantities.
func oneOf[T comparable](c coder, v *T, values ...T) {
	index := -1
	for i, value := range values {
		if value == *v {
			index = i
		}
	}
	if index < 0 && !c.Decoding() {
		c.Failf("%v is none of %v", *v, values)
	}
	if index = c.Choice(index, len(values)); c.Decoding() {
		*v = values[index]
	}
}
