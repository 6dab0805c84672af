package procedures

import (
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/ue"
)

// coModification is clause 5.3A.6.
var coModification = Procedure{
	Clause: "5.3A.6", Title: "MCPTT CO session modification", Services: mcptt,
	Needs:  floorOffer(config.FloorImplicit, config.GrantedByMessage),
	Before: Sequence{inOwnCall, userFallsSilent},
	Steps:  coModificationSteps(emergencyCall),
	Variants: []Variant{
		{About: "upgrade to an emergency, with steps 5a1 and 5a2"},
		{Name: "imminent-peril", About: "condition IMMPERIL-CALL", Steps: coModificationSteps(perilCall)},
		{Name: "called", About: "the user was called", Before: inPeersCall},
		{
			Name: "cancel", About: "a downgrade, which asks for no floor", Steps: coModificationSteps(downgrade),
			Before: Sequence{registeredAndIdle, coCallSteps(emergencyCall), peersJoin, userFallsSilent},
		},
	},
}

var userFallsSilent = Sequence{Act("", "The user lets go of the PTT button", releasePTT), UserIsTold("", ue.FloorIdle)}

func coModificationSteps(form callForm) Step {
	return modificationSteps("5.3A.6.3-1", form, content.FloorGranted, content.FloorAck)
}

// modificationSteps is the table of MCPTT or of MCVideo, with its own two messages.
func modificationSteps(number string, form callForm, granted, ack content.Rule) Step {
	var grant Sequence
	if form.urgency() != mcxml.Normal { // note 1
		form = form.with(content.ImplicitGrantRequested)
		grant = Sequence{
			see("5a1", granted.With(form.with(content.ACK)...)),
			see("5a2", ack.With(content.Uplink)),
		}
	}
	return Table(number,
		Act("", "The user changes the call's urgency", form.userChanges),
		see("1", content.ReInviteFromUE.With(form...)),
		see("2", content.TryingFromSS),
		see("3", content.InviteOKFromSS.With(form...)),
		see("4", content.AckFromUE),
		grant,
		UserIsTold("", ue.UrgencyChanged),
	)
}
