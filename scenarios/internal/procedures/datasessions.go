package procedures

import (
	"bytes"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/radio"
	"github.com/mcxemu/mcxemu/ue"
)

var (
	inOwnSession   = Sequence{registeredAndIdle, coDataCall(groupSession)}
	inPeersSession = Sequence{registeredAndIdle, ctDataCall(groupSession)}
)

// coDataEstablishment is clause 5.3C.2.
var coDataEstablishment = Procedure{
	Clause: "5.3C.2", Title: "CO MCData Call Establishment", Services: onlyData,
	Before: registeredAndIdle,
	Steps:  coDataCall(userSession),
	Variants: []Variant{
		{About: "a one-to-one SDS session, from RRC_IDLE"},
		whileConnected,
		{Name: "standalone", About: "a standalone group SDS", Steps: coDataCall(groupSDS)},
		{Name: "file", About: "condition MCDATA_FD", Steps: coDataCall(userFile)},
	},
}

func coDataCall(form dataForm) Step {
	return Table("5.3C.2.3-1",
		form.userStarts(mediaPlane),
		coDataInvite(form),
	)
}

// coDataInvite leaves the cursor behind step 8, where the transfer of a standalone message goes on.
func coDataInvite(form dataForm) Step {
	return Parallel(connectsIfIdle, Sequence{
		see("2", content.DataInviteFromUE.With(form...)),
		see("3", content.TryingFromSS),
		see("4", content.DataInviteOKFromSS.With(form...)),
		// The SYN leaves the UE with the ACK, and has fewer hops to go.
		Parallel(see("5", content.AckFromUE), Expect("6", ueConnects)),
		see("7", content.BindFromUE),
		see("8", content.SendOKFromSS),
	})
}

// ctDataEstablishment is clause 5.3C.3.
var ctDataEstablishment = Procedure{
	Clause: "5.3C.3", Title: "CT MCData Call Establishment", Services: onlyData,
	Before: registeredAndIdle,
	Steps:  ctDataCall(userSession),
	Variants: []Variant{
		{About: "a one-to-one SDS session from RRC_IDLE, with steps 6b1 to 6b3"},
		whileConnected,
		{Name: "passive", About: "steps 6a1 to 6a3", Set: passiveClient},
		{Name: "trying", About: "step 3a1, in a standalone group SDS", Set: sendsTrying, Steps: ctDataCall(groupSDS)},
		{Name: "file", About: "condition MCDATA_FD", Steps: ctDataCall(userFile)},
	},
}

func ctDataCall(form dataForm) Step {
	return Table("5.3C.3.3-1",
		form.peerStarts(mediaPlane),
		Parallel(pagedIfIdle, Sequence{
			ctDataInvite(form),
			Parallel(
				see("5", content.AckFromSS),
				If(isPassive, Expect("6a1", ssConnects), see("6a2", content.BindFromSS), see("6a3", content.SendOKFromUE)),
				If(isActive, Expect("6b1", ueConnects), see("6b2", content.BindFromUE), see("6b3", content.SendOKFromSS)),
			),
		}),
	)
}

// ctDataInvite is steps 2 to 4 of Tables 5.3C.3.3-1 and 5.3.4.3-1.
func ctDataInvite(form dataForm) Step {
	return Sequence{
		see("2", content.DataInviteFromSS.With(form...)),
		Optional(see("3a1", content.TryingFromUE)),
		see("4", content.DataInviteOKFromUE.With(form...)),
	}
}

func isActive(r *Run) bool { return !isPassive(r) }

// coMSRPTransfer is clause 5.3C.4.
var coMSRPTransfer = Procedure{
	Clause: "5.3C.4", Title: "CO MSRP message transfer", Services: onlyData,
	Before: inOwnSession,
	Steps:  coTransfer(groupSession),
	Variants: []Variant{
		{About: "a group SDS in one SEND"},
		{
			Name: "chunked", About: "a one-to-one SDS, with steps 1 and 2 repeated", Set: dataClient(func(b *config.DataBehaviour) { b.ChunkSize = 128 }),
			Before: Sequence{registeredAndIdle, coDataCall(userSession)}, Steps: coTransfer(userSession),
		},
		{
			Name: "file", About: "a file in chunks", Set: dataClient(func(b *config.DataBehaviour) { b.ChunkSize = 1000 }),
			Before: Sequence{registeredAndConnected, coDataCall(userFile)}, Steps: coTransfer(userFile),
		},
	},
}

func coTransfer(form dataForm) Step {
	const maxChunks = 16
	chunk := Sequence{see("1", content.SendFromUE.With(form...)), see("2", content.SendOKFromSS)}
	return Table("5.3C.4.3-1",
		If(func(*Run) bool { return form.has(content.SDSSession) }, writes(theUser)),
		chunk,
		slices.Repeat(Sequence{If(moreChunksFollow, chunk)}, maxChunks-1),
		form.arrivesAt("3", thePeer),
	)
}

func moreChunksFollow(r *Run) bool {
	for _, f := range slices.Backward(r.Frames()[:r.Reached()]) {
		if f.Protocol == trace.MSRP && f.From == r.UEName() {
			return bytes.HasSuffix(f.Data, []byte("+\r\n"))
		}
	}
	return false
}

// ctMSRPTransfer is clause 5.3C.5.
var ctMSRPTransfer = Procedure{
	Clause: "5.3C.5", Title: "CT MSRP message transfer", Services: onlyData,
	Before: inPeersSession,
	Steps:  ctTransfer(groupSession),
	Variants: []Variant{
		{About: "a group SDS"},
		{Name: "one-to-one", About: "a one-to-one SDS to a passive UE", Set: passiveClient, Before: Sequence{registeredAndIdle, ctDataCall(userSession)}, Steps: ctTransfer(userSession)},
		{Name: "file", About: "a file", Before: Sequence{registeredAndConnected, ctDataCall(userFile)}, Steps: ctTransfer(userFile)},
	},
}

func ctTransfer(form dataForm) Step {
	return Table("5.3C.5.3-1",
		If(func(*Run) bool { return form.has(content.SDSSession) }, writes(thePeer)),
		see("1", content.SendFromSS.With(form...)),
		see("2", content.SendOKFromUE),
		form.arrivesAt("", theUser),
	)
}

var (
	userLeaves = Act("", "The user leaves the communication", func(r *Run) error { return r.UE.Data().HangUp() })
	byeFromUE  = Sequence{userLeaves, see("1", content.ByeFromUE), see("2", content.ByeOKFromSS)}
	byeFromSS  = Sequence{Act("", "The operator releases the communication", releaseCall), see("1", content.ByeFromSS), see("2", content.ByeOKFromUE)}

	// coDataRelease and ctDataRelease are clauses 5.3C.6 and 5.3C.7.
	coDataRelease = dataRelease("5.3C.6", "CO MCData call release", byeFromUE)
	ctDataRelease = dataRelease("5.3C.7", "CT MCData call release", byeFromSS)

	dataBearerDeactivated = Sequence{
		ExpectAfter("", releaseWait-signallingTime, radio.DeactivateDedicatedBearer),
		Expect("", radio.ReconfigurationComplete),
		Expect("", radio.AcceptDeactivation),
	}
)

func dataRelease(clause, title string, bye Step) Procedure {
	return Procedure{
		Clause: clause, Title: title, Services: onlyData,
		Needs:  releaseSettings,
		Before: inOwnSession,
		Steps: Table(clause+".3-1",
			bye,
			Parallel(connectionCloses("3a1", "3b1"), Row("4", "After 2 s the SS deactivates the dedicated bearer", dataBearerDeactivated)),
			UserIsTold("", ue.DataEnded),
		),
		Variants: []Variant{
			{About: "step 3a1: the client is the active endpoint"},
			{Name: "passive", About: "step 3b1", Set: passiveClient, Before: inPeersSession},
		},
	}
}

// connectionCloses does not fail a client that leaves the connection open, as note 2 of the tables has it.
func connectionCloses(byUE, bySS string) Step {
	const wait = 3 * time.Second
	return Sequence{
		If(isActive, Within(wait-signallingTime, Note(byUE, "The SS has waited 3 s"), Expect(byUE, ueCloses))),
		If(isPassive, Expect(bySS, ssCloses)),
	}
}

var (
	dataStandingBy = Sequence{registeredAndIdle, dataPreEstablishmentSteps}
	// dataStateReport is the re-INVITE of Tables 5.3C.12.3-1 and 5.3C.13.3-1.
	dataStateReport = func(invite content.Rule, steps ...string) Step {
		return Sequence{see(steps[0], invite), Optional(see(steps[1], content.TryingFromUE)), see(steps[2], content.DataReportOK), see(steps[3], content.AckFromSS)}
	}
)

// referredDataCall is clause 5.3C.12.
var referredDataCall = Procedure{
	Clause: "5.3C.12", Title: "CO MCData call establishment using a pre-established session", Services: onlyData,
	Needs:  standbySettings,
	Before: dataStandingBy,
	Steps:  Sequence{referredDataSteps(groupSession), coTransfer(groupSession)},
	Variants: []Variant{
		{About: "to a group, from RRC_IDLE"},
		{Name: "trying", About: "to one user, with step 5a1", Set: sendsTrying, Steps: Sequence{referredDataSteps(userSession), coTransfer(userSession)}},
		{Name: "connected", About: whileConnected.About, Before: Sequence{dataStandingBy, referredDataSteps(userSession), referredDataReleaseSteps}},
	},
}

func referredDataSteps(form dataForm) Step {
	return Table("5.3C.12.3-1",
		form.userStarts(mediaPlane),
		Parallel(connectsWith(sessionBearerRestored), Sequence{
			see("2", content.DataRefer.With(form...)),
			see("3", content.ReferOK),
			dataStateReport(content.DataEstablished, "4", "5a1", "6", "7"),
			Expect("8", ueConnects),
			see("9", content.BindFromUE),
			see("10", content.SendOKFromSS),
		}),
	)
}

// referredDataRelease is clause 5.3C.13.
var referredDataRelease = Procedure{
	Clause: "5.3C.13", Title: "MCData CO call release keeping the pre-established session", Services: onlyData,
	Needs:  standbySettings,
	Before: Sequence{dataStandingBy, referredDataSteps(groupSession)},
	Steps:  Sequence{referredDataReleaseSteps, UserIsTold("", ue.DataEnded)},
	Variants: []Variant{
		{About: "step 7a1: the client is the active endpoint"},
		{Name: "trying", About: "step 4a1", Set: sendsTrying},
		{Name: "passive", About: "step 7b1, after another user's call over the session", Set: passiveClient, Before: Sequence{
			dataStandingBy, groupSession.peerStarts(mediaPlane), writes(thePeer), groupSession.arrivesAt("", theUser),
		}},
	},
}

var referredDataReleaseSteps = Table("5.3C.13.3-1",
	userLeaves,
	see("1", content.ReferToBye.With(content.SDS)),
	see("2", content.ReferOK),
	dataStateReport(content.DataTerminated, "3", "4a1", "5", "6"),
	connectionCloses("7a1", "7b1"),
)
