package call

import "github.com/mcxemu/mcxemu/internal/mcmedia"

// plane is the media plane of one call: who may send, and the relay of what they do.
type plane interface {
	// join returns the stream of a new leg, whose media session is open.
	join(*leg) stream
	// urgencyChanged follows a change of the call's urgency or of who declared it.
	urgencyChanged()
	close()
}

// stream is one leg's part of a plane. It describes and uses the leg's media
// session, but does not own it.
type stream interface {
	// offer returns the SDP that invites the client.
	offer() []byte
	// answer returns the SDP that answers a client's first or later offer. It
	// passes over an implicit request in the offer unless mayRequest is set.
	answer(offer *mcmedia.Description, mayRequest bool) []byte
	// start sets the keys and starts to listen, once SDP is agreed.
	start()
	// confirm says that the client has the server's latest SDP, and whether an
	// implicit request of the client's is now to be served.
	confirm(implicitRequest bool)
	close()
}

// newPlane returns the plane of the server's service, for a call with that offer.
func (c *call) newPlane(offer *mcmedia.Description) plane {
	if offer.Video != nil {
		return newVideoPlane(c, offer)
	}
	return newSpeechPlane(c, offer)
}
