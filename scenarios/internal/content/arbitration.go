package content

// The messages of clause 5.5.11 that only test cases have, and no step of clause 5.3B.
var (
	TransmissionRelease  = floorRule("Transmission Release", transmissionRelease).With(Uplink)
	RemoteRequest        = floorRule("Remote Transmission Request", remoteRequest).With(Uplink)
	RemoteCancelRequest  = floorRule("Remote Transmission Cancel Request", remoteCancelRequest).With(Uplink)
	ArbitrationTaken     = floorRule(arbitrationTakenName, arbitrationTaken)
	ArbitrationRelease   = floorRule(arbitrationReleaseName, arbitrationRelease)
	TransmissionRevoked  = floorRule("Transmission Revoked", transmissionRevoked)
	CancelRequestNotify  = floorRule("Transmission Cancel Request Notify", transmissionTable("5.5.11.2.11-1", "MCV1", "1010"))
	RemoteResponse       = floorRule("Remote Transmission Response", transmissionTable("5.5.11.2.12-1", "MCV1", "1011"))
	RemoteCancelResponse = floorRule("Remote Transmission Cancel Response", transmissionTable("5.5.11.2.13-1", "MCV1", "1100"))
	ReceptionOverridden  = floorRule("Media Reception Override Notification", receptionOverridden)
)

const (
	arbitrationTakenName   = "Transmission Arbitration Taken"
	arbitrationReleaseName = "Transmission Arbitration Release"
)

// userAOrB stands where a table gives Users A and B roles that depend on which of them acts.
var userAOrB = is("{ID_User_A}", "{called user}")

var (
	transmissionRelease = transmissionTable("5.5.11.1.2-1", "MCV0", "0010", at("User ID", absent), transmissionIndicator)
	// The Remote ID has no field ID in any source, and may be left out.
	remoteRequest       = transmissionTable("5.5.11.1.6-1", "MCV0", "0111", at("User ID[1]", userAOrB), at("User ID[2]", ifPresent(userAOrB)))
	remoteCancelRequest = transmissionTable("5.5.11.1.7-1", "MCV0", "1000", at("User ID", userAOrB))

	arbitrationTaken = transmissionTable("5.5.11.2.3-1", "MCV1", "0010",
		arbitrationRows(arbitrationTakenName), at("Permission to Request the Transmission", is("1")),
	)
	arbitrationRelease  = transmissionTable("5.5.11.2.4-1", "MCV1", "0011", arbitrationRows(arbitrationReleaseName))
	transmissionRevoked = transmissionTable("5.5.11.2.5-1", "MCV1", "0100", rejectCause("7", "Queue the transmission"), transmissionIndicator)
	receptionOverridden = transmissionTable("5.5.11.2.14-1", "MCV1", "1101",
		ownUserID, ssrcOf("Receive Media Response"), at("Overridden ID", isUserB),
		at("Overriding ID", satisfies("the ID of User C", func(s *scene, got string) bool {
			peers := s.checker.peers()
			return len(peers) > 1 && got == peers[1].IDs.MCVideo
		})),
	)
)

func arbitrationRows(name string) row {
	return together(at("Granted Party's Identity", userAOrB), at("User ID", absent), nextInSequence(name), transmissionIndicator, at("SSRC", number))
}

// nextInSequence is the Message Sequence Number after that of the last message of a name.
func nextInSequence(name string) row {
	return at("Message Sequence Number", satisfies("the number after that of the last "+name, func(s *scene, got string) bool {
		last, counted := s.message.lastFloorMessage(name).find("").number("Message Sequence Number")
		return !counted || got == decimal((last+1)%(1<<16))
	}))
}
