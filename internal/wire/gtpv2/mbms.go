package gtpv2

import (
	"encoding/binary"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/ident"
)

// The messages of Sm (clause 7.13).
const (
	TypeMBMSSessionStartRequest  MessageType = 231
	TypeMBMSSessionStartResponse MessageType = 232
	TypeMBMSSessionStopRequest   MessageType = 235
	TypeMBMSSessionStopResponse  MessageType = 236
)

// The ends of Sm.
const (
	SmGateway Interface = 24
	SmMME     Interface = 26
)

var (
	sessionDurationIE = element[ident.SessionDuration]{138, 3,
		func(d ident.SessionDuration) []byte { return d[:] },
		func(b []byte) (ident.SessionDuration, error) { return ident.SessionDuration(b), nil }}
	serviceAreaIE = element[ident.ServiceAreas]{139, 3, ident.ServiceAreas.Octets, ident.ServiceAreasFromOctets}
	multicastIE   = element[ident.MulticastTunnel]{142, 4, writeMulticast, readMulticast}
	tmgiIE        = element[ident.TMGI]{158, 6, ident.TMGI.Octets,
		func(b []byte) (ident.TMGI, error) { return ident.TMGIFromOctets(b[:6]) }}
)

// writeMulticast is clause 8.73.
func writeMulticast(t ident.MulticastTunnel) []byte {
	const ipv6, uncompressed = 0x40, 0
	b := binary.BigEndian.AppendUint32(nil, uint32(t.TEID))
	for _, addr := range []netip.Addr{t.Group, t.Source} {
		kind := byte(addr.BitLen() / 8)
		if addr.Is6() {
			kind |= ipv6
		}
		b = append(append(b, kind), addr.AsSlice()...)
	}
	return append(b, uncompressed)
}

func readMulticast(b []byte) (ident.MulticastTunnel, error) {
	t := ident.MulticastTunnel{TEID: ident.TEID(binary.BigEndian.Uint32(b))}
	b = b[4:]
	for _, addr := range []*netip.Addr{&t.Group, &t.Source} {
		if len(b) == 0 || len(b) <= int(b[0]&0x3f) {
			return t, errCutShort
		}
		end := 1 + b[0]&0x3f
		if *addr, _ = netip.AddrFromSlice(b[1:end]); !addr.IsValid() {
			return t, errCutShort
		}
		b = b[end:]
	}
	return t, nil
}

// MBMSSessionStartRequest is clause 7.13.1.
type MBMSSessionStartRequest struct {
	Sender   FTEID
	TMGI     ident.TMGI
	Duration ident.SessionDuration
	Areas    ident.ServiceAreas
	QoS      ident.BearerQoS
	Tunnel   ident.MulticastTunnel
}

func (m *MBMSSessionStartRequest) elements(c *coder) {
	mandatory(c, fteidIE, 0, &m.Sender)
	mandatory(c, tmgiIE, 0, &m.TMGI)
	mandatory(c, sessionDurationIE, 0, &m.Duration)
	mandatory(c, serviceAreaIE, 0, &m.Areas)
	mandatory(c, bearerQoSIE, 0, &m.QoS)
	mandatory(c, multicastIE, 0, &m.Tunnel)
}

// MBMSSessionStartResponse is clause 7.13.2.
type MBMSSessionStartResponse struct {
	Cause  Cause
	Sender FTEID
}

func (m *MBMSSessionStartResponse) elements(c *coder) {
	mandatory(c, causeIE, 0, &m.Cause)
	optional(c, fteidIE, 0, &m.Sender)
}

// MBMSSessionStopRequest is clause 7.13.5. The header's TEID names the session.
type MBMSSessionStopRequest struct{}

func (*MBMSSessionStopRequest) elements(*coder) {}

// MBMSSessionStopResponse is clause 7.13.6.
type MBMSSessionStopResponse struct {
	Cause Cause
}

func (m *MBMSSessionStopResponse) elements(c *coder) { mandatory(c, causeIE, 0, &m.Cause) }

func (*MBMSSessionStartRequest) Type() MessageType  { return TypeMBMSSessionStartRequest }
func (*MBMSSessionStartResponse) Type() MessageType { return TypeMBMSSessionStartResponse }
func (*MBMSSessionStopRequest) Type() MessageType   { return TypeMBMSSessionStopRequest }
func (*MBMSSessionStopResponse) Type() MessageType  { return TypeMBMSSessionStopResponse }
