// Package pco codes the protocol configuration options of TS 24.008 clause
// 10.5.6.3, by which a UE asks its PDN gateway for DNS servers, P-CSCFs and
// the link MTU.
//
// The options cross the MME and the SGW untouched, so NAS and GTP hold them as
// bytes: the value of the element, from its configuration protocol octet on.
// The UE makes a [Request], the gateway builds its [Answer] from what was
// asked, and the UE reads that with [ParseAnswer].
package pco

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
)

// ID names a protocol or a container. A container has the same ID in the
// request, where it is empty, and in the answer.
type ID uint16

// The options that this package acts on.
const (
	PCSCFv6         ID = 0x0001
	IMSSignalling   ID = 0x0002
	DNSv6           ID = 0x0003
	BearerControl   ID = 0x0005
	AddressByNAS    ID = 0x000a
	PCSCFv4         ID = 0x000c
	DNSv4           ID = 0x000d
	LinkMTU         ID = 0x0010
	IPControlPacket ID = 0x8021
	PAP             ID = 0xc023
	CHAP            ID = 0xc223
)

const (
	// header is the extension bit above configuration protocol 0, PPP.
	header = 0x80
	// maxLength is the most that fits the element in a NAS message.
	maxLength = 251
	// networkAndUE is the bearer control mode in which either may ask for a bearer.
	networkAndUE = 2
)

// Option is one entry of the list.
type Option struct {
	ID   ID
	Data []byte
}

// Decode splits b into its options. Empty input has none.
func Decode(b []byte) ([]Option, error) {
	if len(b) == 0 {
		return nil, nil
	}
	var options []Option
	for b = b[1:]; len(b) > 0; {
		if len(b) < 3 {
			return nil, errors.New("PCO ends inside the header of an option")
		}
		id, end := ID(binary.BigEndian.Uint16(b)), 3+int(b[2])
		if end > len(b) {
			return nil, fmt.Errorf("PCO option %#04x runs past the end", uint16(id))
		}
		options, b = append(options, Option{ID: id, Data: b[3:end:end]}), b[end:]
	}
	return options, nil
}

// Encode joins options, leaving out those for which the element has no room.
// No options give nil, an absent element.
func Encode(options []Option) []byte {
	if len(options) == 0 {
		return nil
	}
	b := []byte{header}
	for _, o := range options {
		if len(b)+3+len(o.Data) <= maxLength {
			b = binary.BigEndian.AppendUint16(b, uint16(o.ID))
			b = append(append(b, byte(len(o.Data))), o.Data...)
		}
	}
	return b
}

// Request asks for each of ids.
func Request(ids ...ID) []byte {
	options := make([]Option, len(ids))
	for i, id := range ids {
		options[i].ID = id
		if id == IPControlPacket {
			options[i].Data = ipcpRequest()
		}
	}
	return Encode(options)
}

// Settings is what a gateway can tell a UE about a PDN. Addresses of both
// families share a list, the preferred first. An MTU of zero is not told.
type Settings struct {
	DNS   []netip.Addr
	PCSCF []netip.Addr
	MTU   uint16
}

// Answer gives those of s that request asks for, or nil if there are none.
func Answer(request []byte, s Settings) ([]byte, error) {
	asked, err := Decode(request)
	if err != nil {
		return nil, err
	}
	var options []Option
	for _, o := range asked {
		for _, data := range s.answers(o) {
			options = append(options, Option{ID: o.ID, Data: data})
		}
	}
	return Encode(options), nil
}

func (s Settings) answers(o Option) [][]byte {
	switch {
	case o.ID == DNSv4:
		return family(s.DNS, 4)
	case o.ID == DNSv6:
		return family(s.DNS, 16)
	case o.ID == PCSCFv4:
		return family(s.PCSCF, 4)
	case o.ID == PCSCFv6:
		return family(s.PCSCF, 16)
	case o.ID == IMSSignalling && len(s.PCSCF) > 0:
		return [][]byte{nil}
	case o.ID == BearerControl:
		return [][]byte{{networkAndUE}}
	case o.ID == LinkMTU && s.MTU != 0:
		return [][]byte{binary.BigEndian.AppendUint16(nil, s.MTU)}
	case o.ID == PAP || o.ID == CHAP:
		return authenticationAnswers(o)
	case o.ID == IPControlPacket:
		return ipcpAnswers(o.Data, family(s.DNS, 4))
	}
	return nil
}

// family returns the octets of those addresses that are size octets long.
func family(addrs []netip.Addr, size int) [][]byte {
	var found [][]byte
	for _, a := range addrs {
		if b := a.AsSlice(); len(b) == size {
			found = append(found, b)
		}
	}
	return found
}

// ParseAnswer reads the settings in a gateway's answer. DNS servers given by
// IPCP count only if no container gives one.
func ParseAnswer(b []byte) (Settings, error) {
	options, err := Decode(b)
	if err != nil {
		return Settings{}, err
	}
	var s Settings
	var byIPCP []netip.Addr
	for _, o := range options {
		addr, isAddr := netip.AddrFromSlice(o.Data)
		switch {
		case (o.ID == DNSv4 || o.ID == DNSv6) && isAddr:
			s.DNS = append(s.DNS, addr)
		case (o.ID == PCSCFv4 || o.ID == PCSCFv6) && isAddr:
			s.PCSCF = append(s.PCSCF, addr)
		case o.ID == LinkMTU && len(o.Data) == 2:
			s.MTU = binary.BigEndian.Uint16(o.Data)
		case o.ID == IPControlPacket:
			byIPCP = append(byIPCP, ipcpServers(o.Data)...)
		}
	}
	if s.DNS == nil {
		s.DNS = byIPCP
	}
	return s, nil
}
