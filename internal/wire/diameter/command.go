package diameter

var (
	capabilitiesExchange      = Command{Base, 257}
	deviceWatchdog            = Command{Base, 280}
	disconnectPeer            = Command{Base, 282}
	updateLocation            = Command{S6a, 316}
	cancelLocation            = Command{S6a, 317}
	authenticationInformation = Command{S6a, 318}
	purgeUE                   = Command{S6a, 321}
	userAuthorization         = Command{Cx, 300}
	serverAssignment          = Command{Cx, 301}
	locationInfo              = Command{Cx, 302}
	multimediaAuth            = Command{Cx, 303}
	creditControl             = Command{Gx, 272}
	gxReAuth                  = Command{Gx, 258}
	aa                        = Command{Rx, 265}
	rxReAuth                  = Command{Rx, 258}
	abortSession              = Command{Rx, 274}
	sessionTermination        = Command{Rx, 275}
)

type commandKind struct {
	name    string
	newBody func(request bool) Body
}

type bodyOf[T any] interface {
	*T
	Body
}

func kindOf[R, A any, PR bodyOf[R], PA bodyOf[A]](name string) commandKind {
	return commandKind{name, func(request bool) Body {
		if request {
			return PR(new(R))
		}
		return PA(new(A))
	}}
}

var commands = map[Command]commandKind{
	capabilitiesExchange:      kindOf[CER, CEA]("Capabilities-Exchange"),
	deviceWatchdog:            kindOf[DWR, DWA]("Device-Watchdog"),
	disconnectPeer:            kindOf[DPR, DPA]("Disconnect-Peer"),
	updateLocation:            kindOf[ULR, ULA]("Update-Location"),
	cancelLocation:            kindOf[CLR, CLA]("Cancel-Location"),
	authenticationInformation: kindOf[AIR, AIA]("Authentication-Information"),
	purgeUE:                   kindOf[PUR, PUA]("Purge-UE"),
	userAuthorization:         kindOf[UAR, UAA]("User-Authorization"),
	serverAssignment:          kindOf[SAR, SAA]("Server-Assignment"),
	locationInfo:              kindOf[LIR, LIA]("Location-Info"),
	multimediaAuth:            kindOf[MAR, MAA]("Multimedia-Auth"),
	creditControl:             kindOf[CCR, CCA]("Credit-Control"),
	gxReAuth:                  kindOf[GxRAR, GxRAA]("Re-Auth"),
	aa:                        kindOf[AAR, AAA]("AA"),
	rxReAuth:                  kindOf[RxRAR, RxRAA]("Re-Auth"),
	abortSession:              kindOf[ASR, ASA]("Abort-Session"),
	gcsAction:                 kindOf[GAR, GAA]("GCS-Action"),
	sessionTermination:        kindOf[STR, STA]("Session-Termination"),
}

func (*CER) Command() (Command, bool)   { return capabilitiesExchange, true }
func (*CEA) Command() (Command, bool)   { return capabilitiesExchange, false }
func (*DWR) Command() (Command, bool)   { return deviceWatchdog, true }
func (*DWA) Command() (Command, bool)   { return deviceWatchdog, false }
func (*DPR) Command() (Command, bool)   { return disconnectPeer, true }
func (*DPA) Command() (Command, bool)   { return disconnectPeer, false }
func (*ULR) Command() (Command, bool)   { return updateLocation, true }
func (*ULA) Command() (Command, bool)   { return updateLocation, false }
func (*CLR) Command() (Command, bool)   { return cancelLocation, true }
func (*CLA) Command() (Command, bool)   { return cancelLocation, false }
func (*AIR) Command() (Command, bool)   { return authenticationInformation, true }
func (*AIA) Command() (Command, bool)   { return authenticationInformation, false }
func (*PUR) Command() (Command, bool)   { return purgeUE, true }
func (*PUA) Command() (Command, bool)   { return purgeUE, false }
func (*UAR) Command() (Command, bool)   { return userAuthorization, true }
func (*UAA) Command() (Command, bool)   { return userAuthorization, false }
func (*SAR) Command() (Command, bool)   { return serverAssignment, true }
func (*SAA) Command() (Command, bool)   { return serverAssignment, false }
func (*LIR) Command() (Command, bool)   { return locationInfo, true }
func (*LIA) Command() (Command, bool)   { return locationInfo, false }
func (*MAR) Command() (Command, bool)   { return multimediaAuth, true }
func (*MAA) Command() (Command, bool)   { return multimediaAuth, false }
func (*CCR) Command() (Command, bool)   { return creditControl, true }
func (*CCA) Command() (Command, bool)   { return creditControl, false }
func (*GxRAR) Command() (Command, bool) { return gxReAuth, true }
func (*GxRAA) Command() (Command, bool) { return gxReAuth, false }
func (*AAR) Command() (Command, bool)   { return aa, true }
func (*AAA) Command() (Command, bool)   { return aa, false }
func (*RxRAR) Command() (Command, bool) { return rxReAuth, true }
func (*RxRAA) Command() (Command, bool) { return rxReAuth, false }
func (*ASR) Command() (Command, bool)   { return abortSession, true }
func (*ASA) Command() (Command, bool)   { return abortSession, false }
func (*STR) Command() (Command, bool)   { return sessionTermination, true }
func (*STA) Command() (Command, bool)   { return sessionTermination, false }
