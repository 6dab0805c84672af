package procedures

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/radio"
)

// ueRegistration is clause 5.4.2.
var ueRegistration = Procedure{
	Clause: "5.4.2", Title: "MCPTT UE registration", Services: mcptt,
	Before: Sequence{},
	Steps:  registration(mcxRegistrationSteps),
	Variants: []Variant{
		{About: "the configured PDNs"},
		{Name: "mcx-first", About: "5.4.1A scenario 1: MCX, IMS, internet", Set: pdns(config.PDNMCX, config.PDNIMS, config.PDNInternet)},
		{Name: "mcx-last", About: "5.4.1A scenario 1: internet, IMS, MCX", Set: pdns(config.PDNInternet, config.PDNIMS, config.PDNMCX)},
		{Name: "mcx-later", About: "5.4.1A scenario 2: IMS, internet, then MCX at login (steps 18 to 27)", Set: pdns(config.PDNIMS, config.PDNInternet)},
		{Name: "esm-information", About: "steps 9a1 and 9a2", Set: func(_ *config.Config, u *config.User) { u.Modem.ESMInformation = true }},
	},
}

func pdns(order ...config.PDNType) Setting {
	return func(_ *config.Config, u *config.User) { u.PDNs = order }
}

// hasPDNs holds if the UE asks for at least n PDNs when it is switched on.
func hasPDNs(n int) func(*Run) bool {
	return func(r *Run) bool { return len(r.UE.Config.PDNs) >= n }
}

func attachesToMCX(r *Run) bool { return slices.Contains(r.UE.Config.PDNs, config.PDNMCX) }

// registration is Table 5.4.2.3-1, with the steps that run once the MCX PDN is up.
func registration(onMCX Step) Step {
	return Table("5.4.2.3-1",
		attach(onMCX),
		Expect("17", radio.ConnectionRelease),
		If(func(r *Run) bool { return !attachesToMCX(r) },
			lateMCX(onMCX),
			Expect("27", radio.ConnectionRelease),
		),
	)
}

// attach is steps 0 to 16A.
func attach(onMCX Step) Step {
	return Table("5.4.2.3-1",
		Act("0", "The UE is switched on", switchOn),
		Expect("2", radio.ConnectionRequest("mo-Signalling")),
		Expect("3", radio.ConnectionSetup),
		Expect("4", radio.AttachRequest),
		Expect("5", radio.AuthenticationRequest),
		Expect("6", radio.AuthenticationResponse),
		Expect("7", radio.NASSecurityModeCommand),
		Expect("8", radio.NASSecurityModeComplete),
		If(radio.HasESMInformation,
			Expect("9a1", radio.ESMInformationRequest),
			Expect("9a2", radio.ESMInformationResponse),
		),
		Expect("10", radio.SecurityModeCommand),
		Expect("11", radio.SecurityModeComplete),
		Expect("12", radio.CapabilityEnquiry),
		Expect("13", radio.CapabilityInformation),
		Expect("14", radio.AttachAccept),
		Expect("15", radio.ReconfigurationComplete),
		Parallel(
			Sequence{
				Expect("16", radio.AttachComplete),
				If(hasPDNs(2), additionalPDN("16A")),
				If(hasPDNs(3), additionalPDN("16A")),
			},
			If(attachesToMCX, onMCX),
		),
	)
}

// lateMCX is steps 18 to 26.
func lateMCX(onMCX Step) Step {
	return Table("5.4.2.3-1",
		Act("18", "The user asks for service authorisation", logIn),
		Expect("19", radio.ConnectionRequest("mo-Signalling", "mo-Data")),
		Expect("20", radio.ConnectionSetup),
		Expect("21", radio.ServiceRequest),
		Expect("22", radio.SecurityModeCommand),
		Expect("23", radio.SecurityModeComplete),
		Expect("24", radio.RestoreBearers),
		Expect("25", radio.ReconfigurationComplete),
		Parallel(additionalPDN("26"), onMCX),
	)
}

func additionalPDN(step string) Step {
	return Calls(step, "Additional PDN connectivity", Table("5.4.2.3-1A",
		Expect("1", radio.PDNConnectivityRequest),
		Expect("2", radio.ActivateDefaultBearer),
		Expect("3", radio.ReconfigurationComplete),
		Expect("4", radio.AcceptDefaultBearer),
	))
}

// coCommunication is clause 5.4.3, used for a group call in which the user speaks.
var coCommunication = Procedure{
	Clause: "5.4.3", Title: "MCX CO communication in E-UTRA", Services: withCalls,
	Needs:    watchedCall,
	Before:   registeredAndIdle,
	Steps:    Sequence{coSessionSteps, userIsHeard},
	Variants: []Variant{{About: "a group call in which the user speaks"}, threePDNs},
}

var threePDNs = Variant{Name: "three-pdns", About: "three default bearers are restored", Set: pdns(config.PDNIMS, config.PDNMCX, config.PDNInternet)}

var coCommunicationSteps = Table("5.4.3.3-1",
	Expect("2", radio.ConnectionRequest("mo-Data")),
	serviceRequest,
	Expect("16a1", radio.ActivateDedicatedBearer),
	Expect("16a2", radio.ReconfigurationComplete),
	Expect("16a3", radio.AcceptDedicatedBearer),
)

// ctCommunication is clause 5.4.4, used for a group call in which the caller speaks.
var ctCommunication = Procedure{
	Clause: "5.4.4", Title: "MCX CT communication in E-UTRA", Services: withCalls,
	Needs:    watchedCall,
	Before:   registeredAndIdle,
	Steps:    Sequence{ctSessionSteps, peerIsHeard},
	Variants: []Variant{{About: "a group call in which the user listens"}, threePDNs},
}

var ctCommunicationSteps = Table("5.4.4.3-1",
	Expect("1", radio.Paging),
	Expect("2", radio.ConnectionRequest("mt-Access")),
	serviceRequest,
	Expect("17a1", radio.ActivateDedicatedBearer),
	Expect("17a2", radio.ReconfigurationComplete),
	Expect("17a3", radio.AcceptDedicatedBearer),
)

var serviceRequest = serviceRequestWith(radio.RestoreBearers)

// serviceRequestWith is steps 3 to 8 of both tables.
func serviceRequestWith(restore Message) Step {
	return Sequence{
		Expect("3", radio.ConnectionSetup),
		Expect("4", radio.ServiceRequest),
		Expect("5", radio.SecurityModeCommand),
		Expect("6", radio.SecurityModeComplete),
		Expect("7", restore),
		Expect("8", radio.ReconfigurationComplete),
	}
}
