package nas

import "fmt"

// Type is a message type of clause 9.8.
type Type uint16

// The EMM message types.
const (
	TypeAttachRequest          Type = 0x41
	TypeAttachAccept           Type = 0x42
	TypeAttachComplete         Type = 0x43
	TypeAttachReject           Type = 0x44
	TypeDetachRequest          Type = 0x45
	TypeDetachAccept           Type = 0x46
	TypeTAURequest             Type = 0x48
	TypeTAUAccept              Type = 0x49
	TypeTAUComplete            Type = 0x4a
	TypeTAUReject              Type = 0x4b
	TypeExtendedServiceRequest Type = 0x4c
	TypeServiceReject          Type = 0x4e
	TypeAuthenticationRequest  Type = 0x52
	TypeAuthenticationResponse Type = 0x53
	TypeAuthenticationReject   Type = 0x54
	TypeIdentityRequest        Type = 0x55
	TypeIdentityResponse       Type = 0x56
	TypeAuthenticationFailure  Type = 0x5c
	TypeSecurityModeCommand    Type = 0x5d
	TypeSecurityModeComplete   Type = 0x5e
	TypeSecurityModeReject     Type = 0x5f
	TypeEMMStatus              Type = 0x60
	TypeEMMInformation         Type = 0x61

	// TypeServiceRequest is not on the wire: the security header marks that message.
	TypeServiceRequest Type = 0x100
)

// The ESM message types.
const (
	TypeActivateDefaultBearerRequest   Type = 0xc1
	TypeActivateDefaultBearerAccept    Type = 0xc2
	TypeActivateDefaultBearerReject    Type = 0xc3
	TypeActivateDedicatedBearerRequest Type = 0xc5
	TypeActivateDedicatedBearerAccept  Type = 0xc6
	TypeActivateDedicatedBearerReject  Type = 0xc7
	TypeModifyBearerRequest            Type = 0xc9
	TypeModifyBearerAccept             Type = 0xca
	TypeModifyBearerReject             Type = 0xcb
	TypeDeactivateBearerRequest        Type = 0xcd
	TypeDeactivateBearerAccept         Type = 0xce
	TypePDNConnectivityRequest         Type = 0xd0
	TypePDNConnectivityReject          Type = 0xd1
	TypePDNDisconnectRequest           Type = 0xd2
	TypePDNDisconnectReject            Type = 0xd3
	TypeBearerAllocationRequest        Type = 0xd4
	TypeBearerAllocationReject         Type = 0xd5
	TypeBearerModificationRequest      Type = 0xd6
	TypeBearerModificationReject       Type = 0xd7
	TypeESMInformationRequest          Type = 0xd9
	TypeESMInformationResponse         Type = 0xda
	TypeESMStatus                      Type = 0xe8
)

// kind is the name of a message type and a way to make such a message.
type kind struct {
	name string
	make func() Message
}

func kindOf[T any, P interface {
	*T
	Message
}](name string) kind {
	return kind{name: name, make: func() Message { return P(new(T)) }}
}

var kinds = map[Type]kind{
	TypeAttachRequest:                  kindOf[AttachRequest]("ATTACH REQUEST"),
	TypeAttachAccept:                   kindOf[AttachAccept]("ATTACH ACCEPT"),
	TypeAttachComplete:                 kindOf[AttachComplete]("ATTACH COMPLETE"),
	TypeAttachReject:                   kindOf[AttachReject]("ATTACH REJECT"),
	TypeDetachRequest:                  kindOf[DetachRequest]("DETACH REQUEST"),
	TypeDetachAccept:                   kindOf[DetachAccept]("DETACH ACCEPT"),
	TypeTAURequest:                     kindOf[TAURequest]("TRACKING AREA UPDATE REQUEST"),
	TypeTAUAccept:                      kindOf[TAUAccept]("TRACKING AREA UPDATE ACCEPT"),
	TypeTAUComplete:                    kindOf[TAUComplete]("TRACKING AREA UPDATE COMPLETE"),
	TypeTAUReject:                      kindOf[TAUReject]("TRACKING AREA UPDATE REJECT"),
	TypeExtendedServiceRequest:         kindOf[ExtendedServiceRequest]("EXTENDED SERVICE REQUEST"),
	TypeServiceReject:                  kindOf[ServiceReject]("SERVICE REJECT"),
	TypeAuthenticationRequest:          kindOf[AuthenticationRequest]("AUTHENTICATION REQUEST"),
	TypeAuthenticationResponse:         kindOf[AuthenticationResponse]("AUTHENTICATION RESPONSE"),
	TypeAuthenticationReject:           kindOf[AuthenticationReject]("AUTHENTICATION REJECT"),
	TypeIdentityRequest:                kindOf[IdentityRequest]("IDENTITY REQUEST"),
	TypeIdentityResponse:               kindOf[IdentityResponse]("IDENTITY RESPONSE"),
	TypeAuthenticationFailure:          kindOf[AuthenticationFailure]("AUTHENTICATION FAILURE"),
	TypeSecurityModeCommand:            kindOf[SecurityModeCommand]("SECURITY MODE COMMAND"),
	TypeSecurityModeComplete:           kindOf[SecurityModeComplete]("SECURITY MODE COMPLETE"),
	TypeSecurityModeReject:             kindOf[SecurityModeReject]("SECURITY MODE REJECT"),
	TypeEMMStatus:                      kindOf[EMMStatus]("EMM STATUS"),
	TypeEMMInformation:                 kindOf[EMMInformation]("EMM INFORMATION"),
	TypeServiceRequest:                 kindOf[ServiceRequest]("SERVICE REQUEST"),
	TypeActivateDefaultBearerRequest:   kindOf[ActivateDefaultBearerRequest]("ACTIVATE DEFAULT EPS BEARER CONTEXT REQUEST"),
	TypeActivateDefaultBearerAccept:    kindOf[ActivateDefaultBearerAccept]("ACTIVATE DEFAULT EPS BEARER CONTEXT ACCEPT"),
	TypeActivateDefaultBearerReject:    kindOf[ActivateDefaultBearerReject]("ACTIVATE DEFAULT EPS BEARER CONTEXT REJECT"),
	TypeActivateDedicatedBearerRequest: kindOf[ActivateDedicatedBearerRequest]("ACTIVATE DEDICATED EPS BEARER CONTEXT REQUEST"),
	TypeActivateDedicatedBearerAccept:  kindOf[ActivateDedicatedBearerAccept]("ACTIVATE DEDICATED EPS BEARER CONTEXT ACCEPT"),
	TypeActivateDedicatedBearerReject:  kindOf[ActivateDedicatedBearerReject]("ACTIVATE DEDICATED EPS BEARER CONTEXT REJECT"),
	TypeModifyBearerRequest:            kindOf[ModifyBearerRequest]("MODIFY EPS BEARER CONTEXT REQUEST"),
	TypeModifyBearerAccept:             kindOf[ModifyBearerAccept]("MODIFY EPS BEARER CONTEXT ACCEPT"),
	TypeModifyBearerReject:             kindOf[ModifyBearerReject]("MODIFY EPS BEARER CONTEXT REJECT"),
	TypeDeactivateBearerRequest:        kindOf[DeactivateBearerRequest]("DEACTIVATE EPS BEARER CONTEXT REQUEST"),
	TypeDeactivateBearerAccept:         kindOf[DeactivateBearerAccept]("DEACTIVATE EPS BEARER CONTEXT ACCEPT"),
	TypePDNConnectivityRequest:         kindOf[PDNConnectivityRequest]("PDN CONNECTIVITY REQUEST"),
	TypePDNConnectivityReject:          kindOf[PDNConnectivityReject]("PDN CONNECTIVITY REJECT"),
	TypePDNDisconnectRequest:           kindOf[PDNDisconnectRequest]("PDN DISCONNECT REQUEST"),
	TypePDNDisconnectReject:            kindOf[PDNDisconnectReject]("PDN DISCONNECT REJECT"),
	TypeBearerAllocationRequest:        kindOf[BearerAllocationRequest]("BEARER RESOURCE ALLOCATION REQUEST"),
	TypeBearerAllocationReject:         kindOf[BearerAllocationReject]("BEARER RESOURCE ALLOCATION REJECT"),
	TypeBearerModificationRequest:      kindOf[BearerModificationRequest]("BEARER RESOURCE MODIFICATION REQUEST"),
	TypeBearerModificationReject:       kindOf[BearerModificationReject]("BEARER RESOURCE MODIFICATION REJECT"),
	TypeESMInformationRequest:          kindOf[ESMInformationRequest]("ESM INFORMATION REQUEST"),
	TypeESMInformationResponse:         kindOf[ESMInformationResponse]("ESM INFORMATION RESPONSE"),
	TypeESMStatus:                      kindOf[ESMStatus]("ESM STATUS"),
}

// String returns the specification's name for the message.
func (t Type) String() string {
	if k, ok := kinds[t]; ok {
		return k.name
	}
	return fmt.Sprintf("NAS message type %#02x", uint16(t))
}

// newMessage returns an empty message of type t, or nil if there is no such type.
func newMessage(t Type, dir Direction) Message {
	if t == TypeDetachRequest && dir == Downlink {
		return new(NetworkDetachRequest)
	}
	if k, ok := kinds[t]; ok {
		return k.make()
	}
	return nil
}

func (*AttachRequest) Type() Type                  { return TypeAttachRequest }
func (*AttachAccept) Type() Type                   { return TypeAttachAccept }
func (*AttachComplete) Type() Type                 { return TypeAttachComplete }
func (*AttachReject) Type() Type                   { return TypeAttachReject }
func (*DetachRequest) Type() Type                  { return TypeDetachRequest }
func (*NetworkDetachRequest) Type() Type           { return TypeDetachRequest }
func (*DetachAccept) Type() Type                   { return TypeDetachAccept }
func (*TAURequest) Type() Type                     { return TypeTAURequest }
func (*TAUAccept) Type() Type                      { return TypeTAUAccept }
func (*TAUComplete) Type() Type                    { return TypeTAUComplete }
func (*TAUReject) Type() Type                      { return TypeTAUReject }
func (*ExtendedServiceRequest) Type() Type         { return TypeExtendedServiceRequest }
func (*ServiceReject) Type() Type                  { return TypeServiceReject }
func (*AuthenticationRequest) Type() Type          { return TypeAuthenticationRequest }
func (*AuthenticationResponse) Type() Type         { return TypeAuthenticationResponse }
func (*AuthenticationReject) Type() Type           { return TypeAuthenticationReject }
func (*IdentityRequest) Type() Type                { return TypeIdentityRequest }
func (*IdentityResponse) Type() Type               { return TypeIdentityResponse }
func (*AuthenticationFailure) Type() Type          { return TypeAuthenticationFailure }
func (*SecurityModeCommand) Type() Type            { return TypeSecurityModeCommand }
func (*SecurityModeComplete) Type() Type           { return TypeSecurityModeComplete }
func (*SecurityModeReject) Type() Type             { return TypeSecurityModeReject }
func (*EMMStatus) Type() Type                      { return TypeEMMStatus }
func (*EMMInformation) Type() Type                 { return TypeEMMInformation }
func (*ServiceRequest) Type() Type                 { return TypeServiceRequest }
func (*ActivateDefaultBearerRequest) Type() Type   { return TypeActivateDefaultBearerRequest }
func (*ActivateDefaultBearerAccept) Type() Type    { return TypeActivateDefaultBearerAccept }
func (*ActivateDefaultBearerReject) Type() Type    { return TypeActivateDefaultBearerReject }
func (*ActivateDedicatedBearerRequest) Type() Type { return TypeActivateDedicatedBearerRequest }
func (*ActivateDedicatedBearerAccept) Type() Type  { return TypeActivateDedicatedBearerAccept }
func (*ActivateDedicatedBearerReject) Type() Type  { return TypeActivateDedicatedBearerReject }
func (*ModifyBearerRequest) Type() Type            { return TypeModifyBearerRequest }
func (*ModifyBearerAccept) Type() Type             { return TypeModifyBearerAccept }
func (*ModifyBearerReject) Type() Type             { return TypeModifyBearerReject }
func (*DeactivateBearerRequest) Type() Type        { return TypeDeactivateBearerRequest }
func (*DeactivateBearerAccept) Type() Type         { return TypeDeactivateBearerAccept }
func (*PDNConnectivityRequest) Type() Type         { return TypePDNConnectivityRequest }
func (*PDNConnectivityReject) Type() Type          { return TypePDNConnectivityReject }
func (*PDNDisconnectRequest) Type() Type           { return TypePDNDisconnectRequest }
func (*PDNDisconnectReject) Type() Type            { return TypePDNDisconnectReject }
func (*BearerAllocationRequest) Type() Type        { return TypeBearerAllocationRequest }
func (*BearerAllocationReject) Type() Type         { return TypeBearerAllocationReject }
func (*BearerModificationRequest) Type() Type      { return TypeBearerModificationRequest }
func (*BearerModificationReject) Type() Type       { return TypeBearerModificationReject }
func (*ESMInformationRequest) Type() Type          { return TypeESMInformationRequest }
func (*ESMInformationResponse) Type() Type         { return TypeESMInformationResponse }
func (*ESMStatus) Type() Type                      { return TypeESMStatus }
