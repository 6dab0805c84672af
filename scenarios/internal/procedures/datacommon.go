package procedures

import (
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/radio"
	"github.com/mcxemu/mcxemu/ue"
)

// The common procedures that need a session take an SDS session for it in MCData.

// forData is a common procedure with other steps. Their first variant holds those that the others share.
func forData(common Procedure, variants ...Variant) Procedure {
	common.Services, common.Before, common.Steps, common.Variants = onlyData, registeredAndIdle, variants[0].Steps, variants
	return common
}

var (
	dataPreEstablishment = forData(preEstablishment, Variant{About: "for SDS sessions", Steps: dataPreEstablishmentSteps})

	dataPreEstablishmentSteps = Table("5.3.3.3-1",
		Act("", "The user asks for a pre-established session", func(r *Run) error { return r.UE.Data().PreEstablish() }),
		Parallel(
			Calls("1A", "MCX CO communication in E-UTRA", coCommunicationSteps),
			Sequence{see("8", content.DataPreEstablish), see("8A", content.TryingFromSS), see("10", content.DataPreEstablishOK), see("10A", content.AckFromUE)},
		),
		Note("11A", "The SS waits 2 s"),
		ExpectAfter("12", standbyWait-signallingTime, radio.ConnectionRelease),
		UserIsTold("", ue.DataSessionReady),
	)
)

var ctDataSession = forData(ctSession,
	Variant{About: "from RRC_IDLE", Steps: Table("5.3.4.3-1",
		groupSession.peerStarts(mediaPlane),
		Parallel(pagedIfIdle, Sequence{ctDataInvite(groupSession), see("5", content.AckFromSS)}),
		UserIsTold("", ue.DataEstablished),
	)},
	whileConnected,
	Variant{Name: "trying", About: "step 3a1", Set: sendsTrying},
)

var ctManualDataSession = forData(ctManualGroupCall,
	Variant{About: "from RRC_IDLE, with steps 5a1 and 5a2", Steps: Table("5.3.5.3-1",
		groupSession.peerStarts(mediaPlane),
		Parallel(
			Sequence{
				see("2", content.DataInviteFromSS.With(groupSession.with(content.Manual)...)),
				Within(tryingTime, Sequence{}, see("3a1", content.TryingFromUE)),
				Note("4", "The SS starts Timer_1"),
				Within(progressTimer, Note("5c1", "Timer_1 expires"), OneOf(
					Sequence{see("5a1", content.ProgressFromUE.With(content.SDS)), Note("5a2", "The SS stops Timer_1")},
					Sequence{
						see("5b1", content.ReliableProgressFromUE.With(content.SDS)), Note("5b2", "The SS stops Timer_1"),
						see("5b3", content.PrackFromSS), see("5b4", content.PrackOKFromUE),
					},
				)),
				UserIsTold("5A", ue.DataInvited),
				Act("6", "The user accepts the call", func(r *Run) error { return r.UE.Data().Accept() }),
				see("7", content.DataInviteOKFromUE.With(groupSession...)),
				see("8", content.AckFromSS),
			},
			pagedIfIdle,
		),
		UserIsTold("", ue.DataEstablished),
	)},
	Variant{Name: "reliable", About: "steps 5b1 to 5b4", Set: progress(config.ProgressReliable)},
	Variant{Name: "no-progress", About: "steps 3a1 and 5c1", Set: progress(config.ProgressNone)},
	whileConnected,
)

var coManualDataSession = forData(coManualPrivateCall,
	Variant{About: "from RRC_IDLE", Steps: Table("5.3.35.3-1",
		userSession.with(content.Manual).userStarts(mediaPlane),
		Parallel(
			Sequence{
				see("2", content.DataInviteFromUE.With(userSession.with(content.Manual)...)),
				see("3", content.TryingFromSS),
				see("4", content.RingingFromSS.With(content.SDS)),
				Act("", "The called user accepts", func(r *Run) error { return thePeer(r).Data().Accept() }),
				see("5", content.DataInviteOKFromSS.With(userSession...)),
				see("6", content.AckFromUE),
			},
			connectsIfIdle,
		),
		UserIsTold("", ue.DataEstablished),
	)},
	whileConnected,
)

var (
	coDataSessionRelease = commonRelease(coRelease, byeFromUE)
	ctDataSessionRelease = commonRelease(ctRelease, byeFromSS)
)

func commonRelease(common Procedure, bye Step) Procedure {
	return forData(common,
		Variant{About: "the user opened the session", Before: inOwnSession, Steps: Table(common.Clause+".3-1",
			bye,
			Row("3", "After 2 s the SS deactivates the dedicated bearer and releases the RRC connection", dataBearerDeactivated, Expect("", radio.ConnectionRelease)),
			UserIsTold("", ue.DataEnded),
		)},
		Variant{Name: "called", About: "the user was invited", Before: inPeersSession},
	)
}
