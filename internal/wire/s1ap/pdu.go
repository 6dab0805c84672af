// Package s1ap encodes and decodes the S1 Application Protocol of TS 36.413.
//
// Each message is a struct with a table of its IEs, which gives their
// identity, criticality and presence as clause 9.1 does. The one table drives
// both directions and the error handling of clause 10, so that a receiver is:
//
//	msg, err := s1ap.Decode(pdu)
//	if reply := s1ap.ReplyTo(err); reply != nil {
//		send(reply)
//	}
//	switch msg := msg.(type) {
//	case *s1ap.InitialUEMessage:
//	}
//
// An optional IE is a pointer, a slice or a string, and is absent when zero.
package s1ap

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// Message is a pointer to one of the message structs.
type Message interface {
	kind() kind
	fields(c *coder) []field
}

// UEMessage is a message that names its UE by both identities.
type UEMessage interface {
	Message
	IDs() UEIDs
	SetIDs(UEIDs)
}

// ProcedureCode identifies an elementary procedure.
type ProcedureCode uint8

const (
	procHandoverPreparation      ProcedureCode = 0
	procHandoverAllocation       ProcedureCode = 1
	procHandoverNotification     ProcedureCode = 2
	procPathSwitch               ProcedureCode = 3
	procHandoverCancel           ProcedureCode = 4
	procERABSetup                ProcedureCode = 5
	procERABModify               ProcedureCode = 6
	procERABRelease              ProcedureCode = 7
	procERABReleaseIndication    ProcedureCode = 8
	procInitialContextSetup      ProcedureCode = 9
	procPaging                   ProcedureCode = 10
	procDownlinkNASTransport     ProcedureCode = 11
	procInitialUEMessage         ProcedureCode = 12
	procUplinkNASTransport       ProcedureCode = 13
	procReset                    ProcedureCode = 14
	procErrorIndication          ProcedureCode = 15
	procNASNonDelivery           ProcedureCode = 16
	procS1Setup                  ProcedureCode = 17
	procUEContextReleaseRequest  ProcedureCode = 18
	procUECapabilityInfo         ProcedureCode = 22
	procUEContextRelease         ProcedureCode = 23
	procENBStatusTransfer        ProcedureCode = 24
	procMMEStatusTransfer        ProcedureCode = 25
	procENBConfigurationUpdate   ProcedureCode = 29
	procENBConfigurationTransfer ProcedureCode = 40
	procMMEConfigurationTransfer ProcedureCode = 41
)

// Role is the part that a message plays in its procedure.
type Role uint8

// The alternatives of S1AP-PDU.
const (
	Initiating Role = iota
	Successful
	Unsuccessful
)

// Criticality tells a receiver what to do with something it does not know.
type Criticality uint8

// The criticalities of clause 10.3.2.
const (
	Reject Criticality = iota
	Ignore
	Notify
)

func (c Criticality) String() string { return nameIn("reject ignore notify", int(c)) }

// kind is what the PDU's header says about a message, and the message's name.
type kind struct {
	procedure   ProcedureCode
	role        Role
	criticality Criticality
	name        string
}

// newMessage returns an empty message of the given kind, or nil.
func newMessage(p ProcedureCode, r Role) Message {
	var roles [3]Message
	switch p {
	case procHandoverPreparation:
		roles = [3]Message{new(HandoverRequired), new(HandoverCommand), new(HandoverPreparationFailure)}
	case procHandoverAllocation:
		roles = [3]Message{new(HandoverRequest), new(HandoverRequestAcknowledge), new(HandoverFailure)}
	case procHandoverNotification:
		roles = [3]Message{new(HandoverNotify)}
	case procPathSwitch:
		roles = [3]Message{new(PathSwitchRequest), new(PathSwitchRequestAcknowledge), new(PathSwitchRequestFailure)}
	case procHandoverCancel:
		roles = [3]Message{new(HandoverCancel), new(HandoverCancelAcknowledge)}
	case procERABSetup:
		roles = [3]Message{new(ERABSetupRequest), new(ERABSetupResponse)}
	case procERABModify:
		roles = [3]Message{new(ERABModifyRequest), new(ERABModifyResponse)}
	case procERABRelease:
		roles = [3]Message{new(ERABReleaseCommand), new(ERABReleaseResponse)}
	case procERABReleaseIndication:
		roles = [3]Message{new(ERABReleaseIndication)}
	case procInitialContextSetup:
		roles = [3]Message{new(InitialContextSetupRequest), new(InitialContextSetupResponse), new(InitialContextSetupFailure)}
	case procPaging:
		roles = [3]Message{new(Paging)}
	case procDownlinkNASTransport:
		roles = [3]Message{new(DownlinkNASTransport)}
	case procInitialUEMessage:
		roles = [3]Message{new(InitialUEMessage)}
	case procUplinkNASTransport:
		roles = [3]Message{new(UplinkNASTransport)}
	case procReset:
		roles = [3]Message{new(Reset), new(ResetAcknowledge)}
	case procErrorIndication:
		roles = [3]Message{new(ErrorIndication)}
	case procNASNonDelivery:
		roles = [3]Message{new(NASNonDeliveryIndication)}
	case procS1Setup:
		roles = [3]Message{new(S1SetupRequest), new(S1SetupResponse), new(S1SetupFailure)}
	case procUEContextReleaseRequest:
		roles = [3]Message{new(UEContextReleaseRequest)}
	case procUECapabilityInfo:
		roles = [3]Message{new(UECapabilityInfoIndication)}
	case procUEContextRelease:
		roles = [3]Message{new(UEContextReleaseCommand), new(UEContextReleaseComplete)}
	case procENBConfigurationUpdate:
		roles = [3]Message{new(ENBConfigurationUpdate), new(ENBConfigurationUpdateAcknowledge), new(ENBConfigurationUpdateFailure)}
	case procENBStatusTransfer:
		roles = [3]Message{new(ENBStatusTransfer)}
	case procMMEStatusTransfer:
		roles = [3]Message{new(MMEStatusTransfer)}
	case procENBConfigurationTransfer:
		roles = [3]Message{new(ENBConfigurationTransfer)}
	case procMMEConfigurationTransfer:
		roles = [3]Message{new(MMEConfigurationTransfer)}
	}
	return roles[r]
}

// Name returns the name of m's ASN.1 type, such as "E-RABSetupRequest".
func Name(m Message) string { return m.kind().name }

// Encode returns the PDU that carries m. It fails if a value is out of range
// or a mandatory list is empty.
func Encode(m Message) ([]byte, error) {
	k := m.kind()
	b, err := per.Encode(per.Aligned, func(codec *per.Codec) {
		c := &coder{Codec: codec}
		c.header(&k)
		c.body(m)
	})
	if err != nil {
		return nil, fmt.Errorf("encode %s: %w", k.name, err)
	}
	return b, nil
}

// Decode reads one PDU. Unknown IEs that may be ignored are skipped. An error
// is always an [*Error]. It comes with a message in one case: the sender asked
// to be notified of an unknown IE, and the procedure is to go on without it.
func Decode(pdu []byte) (Message, error) {
	var (
		c coder
		k kind
		m Message
	)
	err := per.Decode(per.Aligned, pdu, func(codec *per.Codec) {
		c.Codec = codec
		if c.header(&k); c.Err() != nil {
			return
		}
		if m = newMessage(k.procedure, k.role); m == nil {
			c.Open(func() {})
			return
		}
		c.body(m)
	})
	switch {
	case err != nil:
		return nil, transferSyntaxError(m, err)
	case m == nil:
		return nil, unknownProcedure(k)
	case c.repeated:
		return nil, abstractSyntaxError(m, k, &c, CauseFalselyConstructedMessage)
	case c.mustReject():
		return nil, abstractSyntaxError(m, k, &c, CauseAbstractSyntaxErrorReject)
	case len(c.problems) > 0:
		return m, abstractSyntaxError(m, k, &c, CauseAbstractSyntaxErrorNotify)
	}
	return m, nil
}

func (c *coder) header(k *kind) {
	k.role = Role(c.rootChoice("S1AP-PDU", int(k.role), 3))
	per.Int(c.Codec, &k.procedure, 0, 255)
	c.criticality(&k.criticality)
}

func (c *coder) body(m Message) {
	c.Open(func() {
		c.Extensible(func() { c.container(m.fields(c)) })
	})
}
