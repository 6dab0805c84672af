package mcxml

import "github.com/mcxemu/mcxemu/internal/mcservice"

// The request types of MCData (TS 24.282 clause D.1.3).
const (
	OneToOneSDS        SessionType = "one-to-one-sds"
	GroupSDS           SessionType = "group-sds"
	OneToOneSDSSession SessionType = "one-to-one-sds-session"
	GroupSDSSession    SessionType = "group-sds-session"
	OneToOneFD         SessionType = "one-to-one-fd"
	GroupFD            SessionType = "group-fd"
	StorageRequest     SessionType = "msf-disc-req"
	StorageResponse    SessionType = "msf-disc-res"
)

// The states of a communication over a pre-established session.
const (
	CommunicationEstablished = "establish-success"
	CommunicationFailed      = "establish-fail"
	CommunicationTerminated  = "terminated"
)

// IsGroupData reports whether an MCData request is to a group.
func (t SessionType) IsGroupData() bool { return t == GroupSDS || t == GroupSDSSession || t == GroupFD }

// IsSDSSession reports whether it opens a session in which all may send.
func (t SessionType) IsSDSSession() bool { return t == OneToOneSDSSession || t == GroupSDSSession }

// IsStandaloneSDS reports whether it brings one short message.
func (t SessionType) IsStandaloneSDS() bool { return t == OneToOneSDS || t == GroupSDS }

// IsFD reports whether it brings a file.
func (t SessionType) IsFD() bool { return t == OneToOneFD || t == GroupFD }

// Capability returns the half of MCData that serves the request.
func (t SessionType) Capability() mcservice.Capability {
	if t.IsFD() {
		return mcservice.FD
	}
	return mcservice.SDS
}
