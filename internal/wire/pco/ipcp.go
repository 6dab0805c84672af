package pco

import (
	"encoding/binary"
	"net/netip"
)

// Packet codes of RFC 1661 and the DNS options of RFC 1877.
const (
	configureRequest = 1
	configureAck     = 2
	configureNak     = 3

	primaryDNS   = 129
	secondaryDNS = 131
)

// dnsOption is one of the two DNS options in an IPCP packet.
type dnsOption struct {
	kind byte
	addr [4]byte
}

// ipcpPacket is an IPCP packet reduced to its DNS options.
type ipcpPacket struct {
	code, id byte
	dns      []dnsOption
}

// parseIPCP reads as much of b as is well formed.
func parseIPCP(b []byte) ipcpPacket {
	if len(b) < 4 {
		return ipcpPacket{}
	}
	p := ipcpPacket{code: b[0], id: b[1]}
	for b = b[4:]; len(b) >= 2 && b[1] >= 2 && int(b[1]) <= len(b); b = b[b[1]:] {
		if (b[0] == primaryDNS || b[0] == secondaryDNS) && b[1] == 6 {
			p.dns = append(p.dns, dnsOption{kind: b[0], addr: [4]byte(b[2:6])})
		}
	}
	return p
}

func (p ipcpPacket) encode() []byte {
	b := binary.BigEndian.AppendUint16([]byte{p.code, p.id}, uint16(4+6*len(p.dns)))
	for _, o := range p.dns {
		b = append(append(b, o.kind, 6), o.addr[:]...)
	}
	return b
}

func ipcpRequest() []byte {
	return ipcpPacket{code: configureRequest, dns: []dnsOption{{kind: primaryDNS}, {kind: secondaryDNS}}}.encode()
}

// ipcpAnswers corrects the addresses of a Configure-Request with a
// Configure-Nak, which is how RFC 1877 hands them out. A lone server is both
// primary and secondary.
func ipcpAnswers(request []byte, servers [][]byte) [][]byte {
	p := parseIPCP(request)
	if p.code != configureRequest || len(p.dns) == 0 || len(servers) == 0 {
		return nil
	}
	p.code = configureNak
	for i, o := range p.dns {
		server := servers[0]
		if o.kind == secondaryDNS && len(servers) > 1 {
			server = servers[1]
		}
		p.dns[i].addr = [4]byte(server)
	}
	return [][]byte{p.encode()}
}

// ipcpServers also reads a Configure-Ack, in which some gateways put the addresses.
func ipcpServers(answer []byte) []netip.Addr {
	p := parseIPCP(answer)
	if p.code != configureNak && p.code != configureAck {
		return nil
	}
	var servers []netip.Addr
	for _, o := range p.dns {
		if addr := netip.AddrFrom4(o.addr); !addr.IsUnspecified() {
			servers = append(servers, addr)
		}
	}
	return servers
}
