package gtpu

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// The elements of clause 8.
const (
	ieRecovery          = 14
	ieTEID              = 16
	iePeerAddress       = 133
	ieExtensionTypeList = 141
)

// NewEchoResponse answers an echo request (clause 7.2.2).
func NewEchoResponse(request Message) Message {
	return Message{Type: EchoResponse, HasSequence: true, Sequence: request.Sequence, Payload: []byte{ieRecovery, 0}}
}

// NewErrorIndication answers a G-PDU that came to address local with an unknown
// TEID (clause 7.3.1). It goes to the sender's [Port], whatever port that used.
func NewErrorIndication(teid ident.TEID, local netip.Addr) Message {
	b := binary.BigEndian.AppendUint32([]byte{ieTEID}, uint32(teid))
	b = append(append(b, iePeerAddress, 0, byte(local.BitLen()/8)), local.AsSlice()...)
	return Message{Type: ErrorIndication, HasSequence: true, Payload: b}
}

// FailedTunnel returns the tunnel end that an error indication reports unknown.
func (m Message) FailedTunnel() (ident.TEID, netip.Addr, error) {
	// Elements come in ascending order of type, so these two are first.
	b := m.Payload
	if len(b) < 8 || b[0] != ieTEID || b[5] != iePeerAddress {
		return 0, netip.Addr{}, errors.New("error indication lacks its TEID or peer address")
	}
	length := int(binary.BigEndian.Uint16(b[6:]))
	if length != 4 && length != 16 || len(b) < 8+length {
		return 0, netip.Addr{}, fmt.Errorf("error indication has a bad peer address of %d octets", length)
	}
	addr, _ := netip.AddrFromSlice(b[8 : 8+length])
	return ident.TEID(binary.BigEndian.Uint32(b[1:])), addr, nil
}

// Incomprehensible reports whether m has an extension header that the receiver
// must understand and this package does not. Such a message is dropped and
// answered with [NewSupportedExtensionHeaders] (clause 5.2.1).
func (m Message) Incomprehensible() bool {
	const comprehensionRequired = 0x80
	for _, e := range m.Extensions {
		if e.Type&comprehensionRequired != 0 && e.Type != PDCPPDUNumber && e.Type != LongPDCPPDUNumber {
			return true
		}
	}
	return false
}

// NewSupportedExtensionHeaders is the notification of clause 7.2.3.
func NewSupportedExtensionHeaders() Message {
	list := []byte{ieExtensionTypeList, 3, byte(UDPPort), byte(LongPDCPPDUNumber), byte(PDCPPDUNumber)}
	return Message{Type: SupportedExtensionHeaders, HasSequence: true, Payload: list}
}
