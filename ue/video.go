package ue

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/ue/internal/mccall"
	"github.com/mcxemu/mcxemu/ue/internal/transmissionclient"
)

// What the user is told of transmission control in an MCVideo call.
const (
	TransmissionGranted    = EventKind(transmissionclient.Granted)
	TransmissionRejected   = EventKind(transmissionclient.Rejected)
	TransmissionRevoked    = EventKind(transmissionclient.Revoked)
	TransmissionQueued     = EventKind(transmissionclient.Queued)
	TransmissionCancelled  = EventKind(transmissionclient.Cancelled)
	TransmissionUnanswered = EventKind(transmissionclient.Unanswered)
	TransmissionWatched    = EventKind(transmissionclient.Watched)
	TransmissionIdle       = EventKind(transmissionclient.Idle)
	RemoteRequestAccepted  = EventKind(transmissionclient.RemoteAccepted)

	StreamOffered    = EventKind(transmissionclient.StreamOffered)
	StreamEnded      = EventKind(transmissionclient.StreamEnded)
	ReceptionGranted = EventKind(transmissionclient.ReceptionGranted)
	ReceptionRefused = EventKind(transmissionclient.ReceptionRefused)
	ReceptionEnded   = EventKind(transmissionclient.ReceptionEnded)
)

// VideoClient makes and takes MCVideo calls. Its PTT button starts and ends the
// user's transmission.
type VideoClient = mccall.Client

// Video does something with the MCVideo client. On a UE without MCPTT, the UE's
// own methods for calls reach that client too.
func (u *UE) Video(action func(*VideoClient) error) error {
	if u.clients == nil {
		return errNoService
	}
	return action(u.clients.video)
}

// Seen returns the video that the user has received.
func (u *UE) Seen() []mccall.Footage {
	if u.clients == nil {
		return nil
	}
	return u.clients.video.Seen()
}

// mainCalls returns the call client that the UE's own methods work.
func (u *UE) mainCalls() *mccall.Client {
	if services := u.user.ServiceList(); slices.Contains(services, mcservice.MCVideo) && !slices.Contains(services, mcservice.MCPTT) {
		return u.clients.video
	}
	return u.clients.calls
}
