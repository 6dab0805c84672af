// Package procedures is the catalogue: the generic procedures of TS 36.579-1
// clauses 5.3 and 5.4, each written to read like its table.
//
// A procedure holds no protocol logic. What the table has the SS send comes
// from the network's settings, from another virtual user, or from the operator.
package procedures

import (
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
)

// Procedure is one generic procedure.
type Procedure struct {
	Clause   string
	Title    string
	Services []mcservice.Service
	// Needs sets what the procedure takes for granted of the network.
	Needs Setting
	// Before brings the UE to the initial conditions.
	Before judge.Step
	Steps  judge.Step
	// Variants between them take every lettered branch. The first has no name.
	Variants []Variant
}

// Variant is one way through a procedure.
type Variant struct {
	Name  string
	About string
	// Only, if set, is those of the procedure's services that have the variant.
	Only []mcservice.Service
	// Set makes the network and the UE under test choose the variant's branches.
	Set Setting
	// Before and Steps, if set, replace the procedure's.
	Before, Steps judge.Step
}

// Setting changes a configuration, and the user under test in it.
type Setting func(cfg *config.Config, user *config.User)

// All returns the catalogue in the order in which a UE meets its procedures.
func All() []Procedure {
	return append([]Procedure{
		ueRegistration, videoRegistration, dataRegistration, mcxRegistration, coCommunication, ctCommunication,
		coSession, ctSession, ctManualGroupCall, ctManualPrivateCall, coManualPrivateCall, coModification,
		floorGranted, floorQueued, queuePosition, floorDenied, floorReleased, floorHandedOver,
		preEstablishment, coReferredCall, coReferredRelease, ctDisconnect, ctConnect,
		coVideoSession, transmissionGranted, transmissionNotified, transmissionQueued, transmissionPosition, transmissionRejected,
		coTransmissionEnd, coReceptionEnd, ctTransmissionEnd, ctReceptionEnd, coVideoModification,
		coRelease, ctRelease,
		changeOfCells, overMBMS,
		coDirectLink, ctDirectLink, directReleaseBySS, directReleaseByUE, ctOneToMany, coOneToMany,
		subscriptionAndNotification, affiliationChange, aliasDetermination, aliasChange,
		messageCO, messageCT, requestAcceptCO, requestAcceptCT,
		groupCreation, temporaryGroupCreation, temporaryGroupTearDown, regroupNotification,
	}, dataProcedures()...)
}

// Configure gives every UE the service, and applies the settings of the
// procedure and of one of its variants.
func (p Procedure) Configure(service mcservice.Service, v Variant, cfg *config.Config) {
	for i := range cfg.Users {
		cfg.Users[i].Services = []string{service.String()}
	}
	for _, set := range []Setting{takeForGranted, p.Needs, v.Set} {
		if set != nil {
			set(cfg, &cfg.Users[0])
		}
	}
}

// Preamble returns the steps before one of the variants.
func (p Procedure) Preamble(v Variant) judge.Step {
	if v.Before != nil {
		return v.Before
	}
	return p.Before
}

// Body returns the steps of one of the variants.
func (p Procedure) Body(v Variant) judge.Step {
	if v.Steps != nil {
		return v.Steps
	}
	return p.Steps
}

var mcptt = []mcservice.Service{mcservice.MCPTT}

// see is a row with a SIP, HTTP or floor control message.
func see(step string, rule content.Rule) judge.Step { return judge.Expect(step, judge.Rule(rule)) }
