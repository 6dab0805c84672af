package gtpv2

import "fmt"

// MessageType is the second octet of the header.
type MessageType uint8

// The types of Table 6.1-1.
const (
	TypeEchoRequest                               MessageType = 1
	TypeEchoResponse                              MessageType = 2
	TypeVersionNotSupported                       MessageType = 3
	TypeCreateSessionRequest                      MessageType = 32
	TypeCreateSessionResponse                     MessageType = 33
	TypeModifyBearerRequest                       MessageType = 34
	TypeModifyBearerResponse                      MessageType = 35
	TypeDeleteSessionRequest                      MessageType = 36
	TypeDeleteSessionResponse                     MessageType = 37
	TypeDeleteBearerCommand                       MessageType = 66
	TypeDeleteBearerFailureIndication             MessageType = 67
	TypeDownlinkDataNotificationFailureIndication MessageType = 70
	TypeCreateBearerRequest                       MessageType = 95
	TypeCreateBearerResponse                      MessageType = 96
	TypeUpdateBearerRequest                       MessageType = 97
	TypeUpdateBearerResponse                      MessageType = 98
	TypeDeleteBearerRequest                       MessageType = 99
	TypeDeleteBearerResponse                      MessageType = 100
	TypeReleaseAccessBearersRequest               MessageType = 170
	TypeReleaseAccessBearersResponse              MessageType = 171
	TypeDownlinkDataNotification                  MessageType = 176
	TypeDownlinkDataNotificationAcknowledge       MessageType = 177
)

type messageKind struct {
	name  string
	reply MessageType
	new   func() Message
}

func kindOf[M any, P interface {
	*M
	Message
}](name string, reply MessageType) messageKind {
	return messageKind{name: name, reply: reply, new: func() Message { return P(new(M)) }}
}

var messageKinds = map[MessageType]messageKind{
	TypeEchoRequest:                               kindOf[EchoRequest]("Echo Request", TypeEchoResponse),
	TypeEchoResponse:                              kindOf[EchoResponse]("Echo Response", 0),
	TypeVersionNotSupported:                       kindOf[VersionNotSupported]("Version Not Supported", 0),
	TypeCreateSessionRequest:                      kindOf[CreateSessionRequest]("Create Session Request", TypeCreateSessionResponse),
	TypeCreateSessionResponse:                     kindOf[CreateSessionResponse]("Create Session Response", 0),
	TypeModifyBearerRequest:                       kindOf[ModifyBearerRequest]("Modify Bearer Request", TypeModifyBearerResponse),
	TypeModifyBearerResponse:                      kindOf[ModifyBearerResponse]("Modify Bearer Response", 0),
	TypeDeleteSessionRequest:                      kindOf[DeleteSessionRequest]("Delete Session Request", TypeDeleteSessionResponse),
	TypeDeleteSessionResponse:                     kindOf[DeleteSessionResponse]("Delete Session Response", 0),
	TypeDeleteBearerCommand:                       kindOf[DeleteBearerCommand]("Delete Bearer Command", TypeDeleteBearerFailureIndication),
	TypeDeleteBearerFailureIndication:             kindOf[DeleteBearerFailureIndication]("Delete Bearer Failure Indication", 0),
	TypeDownlinkDataNotificationFailureIndication: kindOf[DownlinkDataNotificationFailureIndication]("Downlink Data Notification Failure Indication", 0),
	TypeCreateBearerRequest:                       kindOf[CreateBearerRequest]("Create Bearer Request", TypeCreateBearerResponse),
	TypeCreateBearerResponse:                      kindOf[CreateBearerResponse]("Create Bearer Response", 0),
	TypeUpdateBearerRequest:                       kindOf[UpdateBearerRequest]("Update Bearer Request", TypeUpdateBearerResponse),
	TypeUpdateBearerResponse:                      kindOf[UpdateBearerResponse]("Update Bearer Response", 0),
	TypeDeleteBearerRequest:                       kindOf[DeleteBearerRequest]("Delete Bearer Request", TypeDeleteBearerResponse),
	TypeDeleteBearerResponse:                      kindOf[DeleteBearerResponse]("Delete Bearer Response", 0),
	TypeReleaseAccessBearersRequest:               kindOf[ReleaseAccessBearersRequest]("Release Access Bearers Request", TypeReleaseAccessBearersResponse),
	TypeReleaseAccessBearersResponse:              kindOf[ReleaseAccessBearersResponse]("Release Access Bearers Response", 0),
	TypeDownlinkDataNotification:                  kindOf[DownlinkDataNotification]("Downlink Data Notification", TypeDownlinkDataNotificationAcknowledge),
	TypeDownlinkDataNotificationAcknowledge:       kindOf[DownlinkDataNotificationAcknowledge]("Downlink Data Notification Acknowledge", 0),

	TypeMBMSSessionStartRequest:  kindOf[MBMSSessionStartRequest]("MBMS Session Start Request", TypeMBMSSessionStartResponse),
	TypeMBMSSessionStartResponse: kindOf[MBMSSessionStartResponse]("MBMS Session Start Response", 0),
	TypeMBMSSessionStopRequest:   kindOf[MBMSSessionStopRequest]("MBMS Session Stop Request", TypeMBMSSessionStopResponse),
	TypeMBMSSessionStopResponse:  kindOf[MBMSSessionStopResponse]("MBMS Session Stop Response", 0),
}

func (t MessageType) String() string {
	if kind, ok := messageKinds[t]; ok {
		return kind.name
	}
	return fmt.Sprintf("message type %d", uint8(t))
}

// Reply returns the type that answers a request or refuses a command, and 0 for
// any other message.
func (t MessageType) Reply() MessageType { return messageKinds[t].reply }

// IsReply reports whether t is the [MessageType.Reply] of another type.
func (t MessageType) IsReply() bool { return (t-1).Reply() == t && t != 0 }

func (*EchoRequest) Type() MessageType                   { return TypeEchoRequest }
func (*EchoResponse) Type() MessageType                  { return TypeEchoResponse }
func (*VersionNotSupported) Type() MessageType           { return TypeVersionNotSupported }
func (*CreateSessionRequest) Type() MessageType          { return TypeCreateSessionRequest }
func (*CreateSessionResponse) Type() MessageType         { return TypeCreateSessionResponse }
func (*ModifyBearerRequest) Type() MessageType           { return TypeModifyBearerRequest }
func (*ModifyBearerResponse) Type() MessageType          { return TypeModifyBearerResponse }
func (*DeleteSessionRequest) Type() MessageType          { return TypeDeleteSessionRequest }
func (*DeleteSessionResponse) Type() MessageType         { return TypeDeleteSessionResponse }
func (*DeleteBearerCommand) Type() MessageType           { return TypeDeleteBearerCommand }
func (*DeleteBearerFailureIndication) Type() MessageType { return TypeDeleteBearerFailureIndication }
func (*DownlinkDataNotificationFailureIndication) Type() MessageType {
	return TypeDownlinkDataNotificationFailureIndication
}
func (*CreateBearerRequest) Type() MessageType          { return TypeCreateBearerRequest }
func (*CreateBearerResponse) Type() MessageType         { return TypeCreateBearerResponse }
func (*UpdateBearerRequest) Type() MessageType          { return TypeUpdateBearerRequest }
func (*UpdateBearerResponse) Type() MessageType         { return TypeUpdateBearerResponse }
func (*DeleteBearerRequest) Type() MessageType          { return TypeDeleteBearerRequest }
func (*DeleteBearerResponse) Type() MessageType         { return TypeDeleteBearerResponse }
func (*ReleaseAccessBearersRequest) Type() MessageType  { return TypeReleaseAccessBearersRequest }
func (*ReleaseAccessBearersResponse) Type() MessageType { return TypeReleaseAccessBearersResponse }
func (*DownlinkDataNotification) Type() MessageType     { return TypeDownlinkDataNotification }
func (*DownlinkDataNotificationAcknowledge) Type() MessageType {
	return TypeDownlinkDataNotificationAcknowledge
}
