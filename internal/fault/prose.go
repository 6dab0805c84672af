package fault

import "github.com/mcxemu/mcxemu/internal/wire/pc5"

// proseFaults are those of the off-network procedures.
func proseFaults() []Fault {
	return []Fault{
		{"wrong-pc5-signature", "DIRECT_COMMUNICATION_REQUEST has a wrong signature", "5.4.5", "5.4.5.3-1", "4",
			onPC5(pc5.Request, func(m *pc5.Message) *pc5.Message { m.Signature[0]++; return m })},
		{"wrong-keepalive-counter", "DIRECT_COMMUNICATION_KEEPALIVE_ACK has another counter", "5.4.6", "5.4.6.3-1", "9",
			onPC5(pc5.KeepaliveAck, func(m *pc5.Message) *pc5.Message { m.Counter++; return m })},
		{"no-release-accept", "DIRECT_COMMUNICATION_RELEASE_ACCEPT is not sent", "5.4.7", "5.4.7.3-1", "2",
			onPC5(pc5.ReleaseAccept, drop)},
		{"wrong-release-reason", "DIRECT_COMMUNICATION_RELEASE says that the link is no longer allowed", "5.4.8", "5.4.8.3-1", "1",
			onPC5(pc5.Release, func(m *pc5.Message) *pc5.Message { m.Reason = pc5.NoLongerAllowed; return m })},
		{"wrong-discovery-group", "PC5_DISCOVERY announces another discovery group", "5.4.10", "5.4.10.3-1", "3a2",
			Hooks{PC5: func(data []byte) []byte {
				m, err := pc5.DecodeDiscovery(data)
				if err != nil {
					return data
				}
				m.Group++
				return encoded(m.Encode())
			}}},
		{"wrong-off-network-sdp", "GROUP CALL ANNOUNCEMENT does not ask for the floor", "5.4.11", "5.4.11.3-1", "4",
			Hooks{OffNetwork: replace(`mc_implicit_request`, `mc_explicit_request`)}},
	}
}

func onPC5(t pc5.Type, change func(*pc5.Message) *pc5.Message) Hooks {
	return Hooks{PC5: func(data []byte) []byte {
		m, err := pc5.Decode(data)
		if err != nil || m.Type != t {
			return data
		}
		if m = change(m); m != nil {
			return encoded(m.Encode())
		}
		return nil
	}}
}
