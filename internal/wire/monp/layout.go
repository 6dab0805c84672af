package monp

import "github.com/mcxemu/mcxemu/internal/wire/octets"

// Other implementations disagree on whether the specification's 78, 80 and 81
// are hexadecimal. The hexadecimal reading is sent, and both are accepted.
const (
	ieiConfirm, ieiConfirmDecimal             = 0x80, 80
	ieiProbeResponse, ieiProbeResponseDecimal = 0x81, 81
	ieiLocation, ieiLocationDecimal           = 0x78, 78

	ieiReason         = 0x20
	ieiSource         = 0x79
	ieiRecipientUser  = 0x7a
	ieiRecipientGroup = 0x7b
)

func (m *Message) layout(c *octets.Coder) {
	texts := func(values ...*string) {
		for _, v := range values {
			octets.Sized(c, v, 2)
		}
	}
	location := octets.TLV(c, &m.Location, 2, ieiLocation, ieiLocationDecimal)
	if m.Type != Probe && (m.Type < Alert || m.Type > AlertCancelAck) {
		octets.Uint(c, &m.CallID, 2)
	}
	switch m.Type {
	case Probe:
		texts(&m.Group)
	case Announcement:
		octets.Uint(c, &m.CallType, 1)
		octets.Uint(c, &m.Refresh, 2)
		octets.Uint(c, &m.Started, 5)
		octets.Uint(c, &m.Changed, 5)
		texts(&m.Group)
		octets.Sized(c, &m.SDP, 2)
		texts(&m.Originator, &m.Changer)
		c.Options(c.Flag(&m.Confirm, ieiConfirm, ieiConfirmDecimal), c.Flag(&m.ProbeResponse, ieiProbeResponse, ieiProbeResponseDecimal))
	case GroupAccept:
		octets.Uint(c, &m.CallType, 1)
		texts(&m.Group, &m.Sender)
	case EmergencyEnd, ImminentPerilEnd:
		octets.Uint(c, &m.Changed, 5)
		texts(&m.Changer, &m.Group, &m.Originator)
	case Broadcast:
		octets.Uint(c, &m.CallType, 1)
		texts(&m.Originator, &m.Group)
		octets.Sized(c, &m.SDP, 2)
	case BroadcastEnd:
		texts(&m.Group, &m.Originator)
	case Setup:
		octets.Uint(c, &m.Mode, 1)
		octets.Uint(c, &m.CallType, 1)
		texts(&m.Caller, &m.Callee)
		octets.Sized(c, &m.SDP, 2)
		c.Options(location)
	case Accept:
		texts(&m.Caller, &m.Callee)
		octets.Sized(c, &m.SDP, 2)
	case Reject:
		if m.Reason == nil {
			m.Reason = new(Rejected)
		}
		octets.Uint(c, m.Reason, 1)
		texts(&m.Caller, &m.Callee)
	case Ringing, Release, ReleaseAck, AcceptAck, EmergencyCancel, EmergencyCancelAck:
		texts(&m.Caller, &m.Callee)
	case Alert:
		texts(&m.Group, &m.Originator, &m.Organization)
		c.Options(location)
	case AlertAck, AlertCancel, AlertCancelAck:
		texts(&m.Group, &m.Originator, &m.Sender)
	case PrivatePush:
		texts(&m.Sender, &m.Originator, &m.Callee)
		c.Options(m.source(c))
	case GroupPush:
		texts(&m.Sender, &m.Originator, &m.Group)
		c.Options(m.source(c))
	case PushNotify:
		octets.Uint(c, &m.Result, 1)
		texts(&m.Sender, &m.Notified)
		c.Options(
			octets.TLV(c, &m.Callee, 2, ieiRecipientUser), octets.TLV(c, &m.Group, 2, ieiRecipientGroup),
			octets.Number(c, &m.Reason, 1, ieiReason),
		)
	}
}

func (m *Message) source(c *octets.Coder) octets.Option {
	return octets.Option{IEIs: []byte{ieiSource}, Present: m.Source != nil, Code: func() {
		if m.Source == nil {
			m.Source = new(Source)
		}
		octets.Uint(c, &m.Source.Type, 1)
		octets.Sized(c, &m.Source.ID, 2)
	}}
}
