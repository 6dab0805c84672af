package fault

import (
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// All returns the faults, in the order of their procedures.
func All() []Fault {
	return append([]Fault{
		{"wrong-res", "AUTHENTICATION RESPONSE has a wrong RES", "5.4.2", "5.4.2.3-1", "6",
			onNAS(func(m *nas.AuthenticationResponse) nas.Message { m.RES[0]++; return m })},
		{"security-mode-failure", "SecurityModeFailure is sent for SecurityModeComplete", "5.4.2", "5.4.2.3-1", "11",
			onRRC(func(m *rrc.SecurityModeComplete) rrc.Message {
				return &rrc.SecurityModeFailure{Transaction: m.Transaction}
			})},
		{"no-capability", "UECapabilityInformation is not sent", "5.4.2", "5.4.2.3-1", "13",
			onRRC(func(*rrc.CapabilityInformation) rrc.Message { return nil })},

		{"wrong-grant-type", "The token request has a wrong grant_type", "5.3.2", "5.3.2.3.1-1", "9",
			Hooks{HTTP: replace(`grant_type=authorization_code`, `grant_type=client_credentials`)}},
		{"register-without-path", "REGISTER does not support path", "5.3.2", "5.3.2.4.1-1", "1",
			onSIP(sipmsg.Register, 0, func(m *sipmsg.Message) *sipmsg.Message { m.DelToken("Supported", "path"); return m })},
		{"no-message-answer", "The location configuration is not answered", "5.3.2", "5.3.2.2.1-1", "7",
			onSIP(sipmsg.Instant, 200, drop)},

		{"wrong-mo-cause", "RRCConnectionRequest has mo-Signalling for mo-Data", "5.4.3", "5.4.3.3-1", "2",
			swapCause(rrc.MOData, rrc.MOSignalling)},
		{"dedicated-bearer-rejected", "The dedicated bearer is rejected", "5.4.3", "5.4.3.3-1", "16a3",
			onNAS(func(m *nas.ActivateDedicatedBearerAccept) nas.Message {
				return &nas.ActivateDedicatedBearerReject{ESMHeader: m.ESMHeader, Cause: nas.ESMInsufficientResources}
			})},
		{"wrong-mt-cause", "RRCConnectionRequest has mo-Data for mt-Access", "5.4.4", "5.4.4.3-1", "2",
			swapCause(rrc.MTAccess, rrc.MOData)},

		{"accept-contact-not-explicit", "INVITE has Accept-Contact without require and explicit", "5.3A.1", "5.3A.1.3-1", "2",
			onSIP(sipmsg.Invite, 0, func(m *sipmsg.Message) *sipmsg.Message {
				for i, field := range m.Header {
					m.Header[i].Value = strings.ReplaceAll(field.Value, ";require;explicit", "")
				}
				return m
			})},
		{"wrong-session-type", "INVITE asks for a chat session", "5.3A.1", "5.3A.1.3-1", "2",
			Hooks{Body: replace(`>prearranged<`, `>chat<`)}},
		{"no-ack", "ACK is not sent", "5.3A.1", "5.3A.1.3-1", "5",
			onSIP(sipmsg.Ack, 0, drop)},
		{"busy-here", "INVITE is answered with 486", "5.3.4", "5.3.4.3-1", "4",
			onSIP(sipmsg.Invite, 200, refuse(486))},
		{"progress-without-contact", "183 has no Contact", "5.3.5", "5.3.5.3-1", "5a1",
			onSIP(sipmsg.Invite, 183, func(m *sipmsg.Message) *sipmsg.Message { m.Del("Contact"); return m })},
		{"no-ringing", "180 is not sent", "5.3.6", "5.3.6.3-1", "4a1",
			onSIP(sipmsg.Invite, 180, drop)},
		{"private-call-without-key", "The offer of a private call has no PCK", "5.3.35", "5.3.35.3-1", "2",
			Hooks{Body: replace(`a=key-mgmt:.*\r\n`, ``)}},
		{"upgrade-without-priority", "The emergency re-INVITE has no Resource-Priority", "5.3A.6", "5.3A.6.3-1", "1",
			onSIP(sipmsg.Invite, 0, func(m *sipmsg.Message) *sipmsg.Message { m.Del("Resource-Priority"); return m })},

		{"no-floor-request", "Floor Request is not sent", "5.3A.11", "5.3A.11.3-1", "1",
			onFloor(floor.Request, drop)},
		{"release-for-request", "Floor Release is sent for Floor Request", "5.3A.11", "5.3A.11.3-1", "1",
			onFloor(floor.Request, func(m *floor.Message) *floor.Message { m.Type = floor.Release; return m })},
		{"no-floor-ack", "Floor Ack is not sent", "5.3A.11", "5.3A.11.3-1", "3",
			onFloor(floor.Ack, drop)},
		{"request-with-user-id", "Floor Request has the off-network User ID field", "5.3A.12", "5.3A.12.3-1", "1",
			onFloor(floor.Request, func(m *floor.Message) *floor.Message { m.UserID = "sip:someone@mc.test"; return m })},
		{"no-position-request", "Floor Queue Position Request is not sent", "5.3A.13", "5.3A.13.3-1", "1",
			onFloor(floor.QueuePositionRequest, drop)},
		{"wrong-floor-indicator", "Floor Release marks no normal call", "5.3A.15", "5.3A.15.3-1", "1",
			onFloor(floor.Release, func(m *floor.Message) *floor.Message { m.Indicator = new(floor.NormalCall >> 1); return m })},

		{"no-ice-candidates", "The INVITE of a pre-established session has no candidates", "5.3.3", "5.3.3.3-1", "8",
			onSIP(sipmsg.Invite, 0, func(m *sipmsg.Message) *sipmsg.Message {
				m.Body = replace(`a=candidate:.*\n`, "")(m.Body)
				return m
			})},
		{"refer-with-subscription", "REFER has no Refer-Sub", "5.3A.3", "5.3A.3.3-1", "2",
			onSIP(sipmsg.Refer, 0, func(m *sipmsg.Message) *sipmsg.Message { m.Del("Refer-Sub"); return m })},
		{"no-acknowledge", "Connect is not acknowledged", "5.3A.8", "5.3A.8.3-1", "3",
			Hooks{Floor: func(data []byte) []byte {
				if floor.IsCallControl(data) {
					return nil
				}
				return data
			}}},

		{"alias-without-publication-id", "The alias PUBLISH has no p-id-fa", "5.3.37", "5.3.37.3-1", "3",
			Hooks{Body: replace(`<\w+:p-id-fa>\w+</\w+:p-id-fa>`, "")}},
		{"wrong-affiliation-command", "The command de-affiliates", "5.3.32", "5.3.32.3-1", "2",
			Hooks{Body: replace(`(</?)affiliate>`, "${1}de-affiliate>")}},
		{"wrong-group-type", "The new group's document has a wrong Content-Type", "5.3.26", "5.3.26.3-1", "1",
			Hooks{HTTP: replace(`oma\.poc\.groups`, "oma.poc.others")}},

		{"no-bye", "BYE is not sent", "5.3.10", "5.3.10.3-1", "1",
			onSIP(sipmsg.Bye, 0, drop)},
		{"bye-refused", "BYE is answered with 481", "5.3.12", "5.3.12.3-1", "2",
			onSIP(sipmsg.Bye, 200, refuse(481))},
	}, slices.Concat(ofVideo(), cellsAndMBMS(), proseFaults(), dataFaults())...)
}

func swapCause(right, wrong rrc.EstablishmentCause) Hooks {
	return onRRC(func(m *rrc.ConnectionRequest) rrc.Message {
		if m.Cause == right {
			m.Cause = wrong
		}
		return m
	})
}

func refuse(status int) func(*sipmsg.Message) *sipmsg.Message {
	return func(m *sipmsg.Message) *sipmsg.Message { return sipmsg.NewResponse(m, status) }
}
