package procedures

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/config"
	wire "github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/radio"
	"github.com/mcxemu/mcxemu/ue"
)

// dataProcedures lists clause 5.3C, and the MCData runs of those common procedures that need a session.
func dataProcedures() []Procedure {
	return []Procedure{
		forData(coCommunication, Variant{About: "an SDS session in which the user writes", Steps: Sequence{coDataCall(groupSession), coTransfer(groupSession)}}),
		forData(ctCommunication, Variant{About: "an SDS session in which the user reads", Steps: Sequence{ctDataCall(groupSession), ctTransfer(groupSession)}}),
		dataPreEstablishment, ctDataSession, ctManualDataSession, coManualDataSession, coDataSessionRelease, ctDataSessionRelease,
		signallingTransfer, coDataEstablishment, ctDataEstablishment, coMSRPTransfer, ctMSRPTransfer, coDataRelease, ctDataRelease,
		storageDiscovery("5.3C.8", "one-to-one", userFile), storageDiscovery("5.3C.9", "group", groupFile), fileUpload, fileDownload,
		referredDataCall, referredDataRelease,
	}
}

// signalsIfIdle is step 1a1 where no dedicated bearer is set up.
var signalsIfIdle = connectsWith(serviceRequest)

func connectsWith(restore Step) Step {
	return If(radio.Idle, Calls("1a1", "MCX CO communication in E-UTRA", Table("5.4.3.3-1", Expect("2", radio.ConnectionRequest("mo-Data")), restore)))
}

func releasesRRC(step string) Step {
	return Row(step, "After 2 s the SS releases the RRC connection", ExpectAfter("", releaseWait-signallingTime, radio.ConnectionRelease))
}

var whileConnected = Variant{Name: "connected", About: "from RRC_CONNECTED, without step 1a1", Before: registeredAndConnected}

// signallingTransfer is clause 5.3C.1.
var signallingTransfer = Procedure{
	Clause: "5.3C.1", Title: "CO SDS or FD message transfer using signalling plane", Services: onlyData,
	Before: registeredAndIdle,
	Steps: shortMessage(userSDS.with(content.Delivered), Row("", "The recipient reports delivery",
		see("", content.SDSNotificationFromSS.With(content.Delivered)), see("", content.DataOKFromUE),
	)),
	Variants: []Variant{
		{About: "a one-to-one SDS from RRC_IDLE, with a delivery notification"},
		whileConnected,
		{Name: "group", About: "conditions MCD_grp and READ", Steps: shortMessage(groupSDS.with(content.Read), Sequence{})},
		{
			Name: "notification", About: "the message is an SDS NOTIFICATION",
			Before: comesFromPeer(userSDS.with(content.Read), content.SDSFromSS),
			Steps: Table("5.3C.1.3-1",
				Act("", "The user reads the message", func(r *Run) error {
					r.UE.Data().MarkRead()
					return nil
				}),
				see("2", content.SDSNotificationFromUE.With(content.Read)),
				see("3", content.DataAccepted),
				releasesRRC("4"),
			),
		},
	},
}

func shortMessage(form dataForm, afterwards Step) Step {
	return Table("5.3C.1.3-1",
		form.userStarts(signallingPlane),
		Parallel(signalsIfIdle, Sequence{see("2", content.SDSFromUE.With(form...)), see("3", content.DataAccepted)}),
		Parallel(afterwards, releasesRRC("4")),
		form.arrivesAt("", thePeer),
	)
}

var asksForStorage = dataClient(func(b *config.DataBehaviour) { b.DiscoverStorage = true })

// storageDiscovery is clauses 5.3C.8 and 5.3C.9.
func storageDiscovery(clause, kind string, form dataForm) Procedure {
	asks := func(r *Run) bool { return r.UE.Config.DataClient.DiscoverStorage }
	return Procedure{
		Clause: clause, Title: "Discovery of the absolute URI of the media storage function (" + kind + " communication)", Services: onlyData,
		Before: registeredAndIdle,
		Steps: Table("5.3C.8.3-1",
			form.userStarts(signallingPlane),
			If(asks, Parallel(signalsIfIdle, Sequence{
				see("2a1", content.StorageRequest.With(form...)),
				see("2a2", content.StorageRequestOK),
				see("2a3", content.StorageResponse),
				see("2a4", content.DataOKFromUE),
			})),
			If(func(r *Run) bool { return !asks(r) }, Row("2b1", "The UE takes the URI from its user profile", see("", content.PostFile.With(form...)))),
			UserIsTold("", ue.StorageFound),
		),
		Variants: []Variant{
			{About: "steps 1a1 and 2a1 to 2a4", Set: asksForStorage},
			{Name: "connected", About: whileConnected.About, Set: asksForStorage, Before: registeredAndConnected},
			{Name: "profile", About: "step 2b1"},
		},
	}
}

// fileUpload is clause 5.3C.10.
var fileUpload = Procedure{
	Clause: "5.3C.10", Title: "FD file upload using HTTP", Services: onlyData,
	Before: registeredAndIdle,
	Steps:  Sequence{uploadSteps(userFile), userFile.arrivesAt("", thePeer)},
	Variants: []Variant{
		{About: "to one user, from RRC_IDLE"},
		whileConnected,
		{Name: "group", About: "condition MCD_grp", Steps: uploadSteps(groupFile)},
	},
}

func uploadSteps(form dataForm) Step {
	return Table("5.3C.10.3-1",
		form.userStarts(signallingPlane),
		Parallel(signalsIfIdle, Sequence{
			see("2", content.PostFile.With(form...)),
			see("3", content.FileCreated),
			see("4", content.FDFromUE.With(form...)),
			see("5", content.DataAccepted),
		}),
		Parallel(releasesRRC("6"), If(func(*Run) bool { return form.has(content.OneToOne) }, Row("", "The recipient accepts the file",
			see("", content.FDNotificationFromSS.With(content.FDAccepted)), see("", content.DataOKFromUE),
		))),
	)
}

// fileDownload is clause 5.3C.11.
var fileDownload = Procedure{
	Clause: "5.3C.11", Title: "FD file accept and download using HTTP", Services: onlyData,
	Needs:  dataClient(func(b *config.DataBehaviour) { b.AskFirst = true }),
	Before: Sequence{fileIsOffered(userFile), fallsIdle},
	Steps:  downloadSteps(userFile),
	Variants: []Variant{
		{About: "from RRC_IDLE, with steps 6a1 and 6a2"},
		{Name: "connected", About: "to a group, from RRC_CONNECTED", Before: fileIsOffered(groupFile), Steps: downloadSteps(groupFile)},
		{
			Name: "no-report", About: "without steps 6a1 and 6a2",
			Before: fileIsOffered(userFile.with(content.NoDisposition)), Steps: downloadSteps(userFile.with(content.NoDisposition)),
		},
	},
}

func fileIsOffered(form dataForm) Step { return comesFromPeer(form, content.FDFromSS) }

// comesFromPeer is the initial condition that the UE has had a MESSAGE of another user's.
func comesFromPeer(form dataForm, rule content.Rule) Step {
	return Sequence{registeredAndIdle, form.peerStarts(signallingPlane), Table("5.3.33.3-1", Row("", "The other user's message arrives",
		see("", rule.With(form...)), see("", content.DataOKFromUE),
	))}
}

func downloadSteps(form dataForm) Step {
	return Table("5.3C.11.3-1",
		Act("", "The user accepts the file", func(r *Run) error {
			if err := r.UE.Data().AnswerFile(wire.Accepted); err != nil {
				return fmt.Errorf("%w; the user was told %s", err, r.UE.Told(0))
			}
			return nil
		}),
		Parallel(signalsIfIdle, Sequence{
			see("2", content.FDNotificationFromUE.With(form.with(content.FDAccepted)...)),
			see("3", content.DataAccepted),
			see("4", content.GetFile),
			see("5", content.FileOK.With(form...)),
			If(func(*Run) bool { return !form.has(content.NoDisposition) },
				see("6a1", content.FDNotificationFromUE.With(form.with(content.FDCompleted)...)),
				see("6a2", content.DataAccepted),
			),
		}),
		releasesRRC("7"),
		form.arrivesAt("", theUser),
	)
}
