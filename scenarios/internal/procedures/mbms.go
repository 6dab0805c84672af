package procedures

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	"github.com/mcxemu/mcxemu/scenarios/internal/dissect"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/radio"
	"github.com/mcxemu/mcxemu/ue"
)

// overMBMS is clause 5.4.12. Its packets are ones that the UE has to act on, which
// shows that it has received them. MCPTT goes on with a call.
var overMBMS = Procedure{
	Clause: "5.4.12", Title: "MCX communication over MBMS", Services: mcservice.All(),
	Needs:  broadcasting,
	Before: Sequence{registeredAndIdle, bearerIsAnnounced},
	Steps: Table("5.4.12.3-1",
		Expect("1", radio.AreaConfiguration),
		Verify("2", "Wait for the MCCH modification period", func(r *Run) error {
			if r.RunFor(radio.ModificationPeriod(r)); !radio.Idle(r) {
				return errors.New("want the UE in RRC_IDLE, got a connection")
			}
			return nil
		}),
		Act("", "The operator pages the group", func(r *Run) error { return r.Lab.Server.PageGroup(group(r).IDs.Of(r.Service)) }),
		Expect("3", radio.MBMSPacket{Rule: content.ApplicationPaging}),
		Row("3", "The UE connects", Expect("", radio.ConnectionRequest("mt-Access")), serviceRequest),
		Act("", "The operator asks who listens", func(r *Run) error { return r.Lab.Server.PollListeners() }),
		Expect("3", radio.MBMSPacket{Rule: content.BearerAnnouncement}),
		Row("3", "The UE reports that it listens", see("", content.ListensToBearer)),
		If(func(r *Run) bool { return r.Service == mcservice.MCPTT }, callOverMBMS),
	),
	Variants: []Variant{{About: "Application Paging and Bearer Announcement; in MCPTT also a call on the bearer"}},
}

func broadcasting(cfg *config.Config, u *config.User) {
	floorOffer(config.FloorImplicit, config.GrantedByMessage)(cfg, u)
	// By then the bearer is on the MCCH, and the UE has finished registering.
	cfg.MBMS.Enabled, cfg.MBMS.AnnounceDelay, cfg.MBMS.MinListeners = true, 10*time.Second, 1
	cfg.Radio.Cells[0].ServiceArea = max(cfg.Radio.Cells[0].ServiceArea, 1)
}

// bearerIsAnnounced is what makes the UE interested in the service.
var bearerIsAnnounced = Table("5.4.12.3-1", Row("", "The bearer is announced",
	see("", content.BearerAnnounced),
	see("", content.BearerAnnouncedOK),
	Parallel(
		If(func(r *Run) bool { return r.Lab.Config.Security.SRTCP && r.Service == mcservice.MCPTT },
			see("", content.MuSiKDownload),
			see("", content.MuSiKDownloadOK),
		),
		see("", content.ListensToBearer),
	),
	Expect("", radio.ConnectionRelease),
))

var callOverMBMS = Sequence{
	Act("", "Another member calls the group", func(r *Run) error { return peers(r)[0].CallGroup(group(r).IDs.MCPTT) }),
	Parallel(
		Expect("3", radio.MBMSPacket{Rule: content.MapGroupToBearer}),
		Row("3", "The UE reports that it listens to the call", Expect("", amidCallSetup{Rule(content.ListensToCall)})),
	),
	Verify("", "The user hears the caller's speech, sent over MBMS", heardOverMBMS),
	Act("", "The operator releases the call", releaseCall),
	Expect("3", radio.MBMSPacket{Rule: content.UnmapGroupToBearer}),
}

// amidCallSetup is a message before which the UE may send any SIP that it needs to.
type amidCallSetup struct{ Message }

func (amidCallSetup) Layer() dissect.Layer { return "" }

func heardOverMBMS(r *Run) error {
	if !r.Lab.Await(r.UE, ue.CallEstablished, 0, speechGuard) {
		return fmt.Errorf("want a call, got %s", r.UE.Told(0))
	}
	const reportArrives = 100 * time.Millisecond
	r.RunFor(reportArrives)
	start, want := len(r.Frames()), len(r.UE.Heard())+speechFrames
	r.RunUntil(func() bool { return len(r.UE.Heard()) >= want }, speechGuard)
	got, said := r.UE.Heard(), peers(r)[0].Spoken()
	if len(got) < want || len(got) > len(said) || !slices.EqualFunc(got, said[:len(got)], amrwb.Frame.Equal) {
		return fmt.Errorf("want the first %d of the caller's speech frames unchanged, got %d frames that are not", want, len(got))
	}
	if slices.ContainsFunc(r.Frames()[start:], func(f trace.Frame) bool {
		return (f.Interface == trace.MCPTT7 || f.Interface == trace.MCVideo7) && f.To == r.UEName()
	}) {
		return errors.New("want no speech by unicast, got some")
	}
	return nil
}
