package procedures

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/h264"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	. "github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/scenarios/internal/sidelink"
	"github.com/mcxemu/mcxemu/ue"
)

// coDirectLink is clause 5.4.5.
var coDirectLink = Procedure{
	Clause: "5.4.5", Title: "MCX CO communication over ProSe direct one-to-one communication - establishment", Services: mcservice.All(),
	Needs: outOfCoverage, Before: ssUE1Starts, Steps: coDirectLinkSteps,
	Variants: []Variant{
		{About: "the configured UE"},
		{Name: "no-keepalive", About: "without steps 9a1 and 9a2", Set: func(_ *config.Config, u *config.User) { u.OffNetwork.NoKeepalive = true }},
	},
}

var coDirectLinkSteps = Table("5.4.5.3-1",
	Act("1", "Power up the UE", switchOn),
	findsNoCoverage(15*time.Second),
	Act("3", "The user starts one-to-one communication", func(r *Run) error { return connect(r, r.UE, ssUE1(r)) }),
	Expect("4", sidelink.Request.ByUE()),
	Expect("5", sidelink.CommandOfSS),
	Expect("6", sidelink.CompleteOfUE),
	Expect("7", sidelink.AcceptOfSS),
	bothAreTold("8", "Both UEs use their link-local addresses", ue.DirectLinkUp),
	Within(15*time.Second, Sequence{},
		Expect("9a1", sidelink.KeepaliveOfUE),
		Expect("9a2", sidelink.KeepaliveAck),
	),
)

// ctDirectLink is clause 5.4.6.
var ctDirectLink = Procedure{
	Clause: "5.4.6", Title: "MCX CT communication over ProSe direct one-to-one communication - establishment", Services: mcservice.All(),
	Needs: outOfCoverage, Before: ssUE1Starts, Steps: ctDirectLinkSteps,
	Variants: []Variant{{About: "the configured UE"}},
}

var ctDirectLinkSteps = Table("5.4.6.3-1",
	Act("1", "Power up the UE", switchOn),
	findsNoCoverage(15*time.Second),
	Act("", "SS-UE1 starts one-to-one communication", func(r *Run) error { return connect(r, ssUE1(r), r.UE) }),
	Expect("3", sidelink.RequestOfSS),
	Expect("4", sidelink.CommandOfUE),
	Expect("5", sidelink.CompleteOfSS),
	Expect("6", sidelink.AcceptOfUE),
	bothAreTold("7", "Both UEs use their link-local addresses", ue.DirectLinkUp),
	Expect("8", sidelink.KeepaliveOfSS),
	Expect("9", sidelink.KeepaliveAck.ByUE()),
)

var eitherDirectLink = []Variant{
	{About: "the UE set the link up"},
	{Name: "called", About: "SS-UE1 set the link up", Before: Sequence{ssUE1Starts, ctDirectLinkSteps}},
}

// directReleaseBySS is clause 5.4.7.
var directReleaseBySS = Procedure{
	Clause: "5.4.7", Title: "MCX communication over ProSe direct one-to-one communication - release by the SS", Services: mcservice.All(),
	Needs: outOfCoverage, Before: Sequence{ssUE1Starts, coDirectLinkSteps}, Variants: eitherDirectLink,
	Steps: Table("5.4.7.3-1",
		Act("", "SS-UE1 releases the link", func(r *Run) error { return disconnect(r, ssUE1(r), r.UE) }),
		Expect("1", sidelink.ReleaseOfSS),
		Expect("2", sidelink.ReleaseAccept.ByUE()),
		bothAreTold("", "The link has ended", ue.DirectLinkDown),
	),
}

// directReleaseByUE is clause 5.4.8.
var directReleaseByUE = Procedure{
	Clause: "5.4.8", Title: "MCX communication over ProSe direct one-to-one communication - release by the UE", Services: mcservice.All(),
	Needs: outOfCoverage, Before: Sequence{ssUE1Starts, coDirectLinkSteps}, Variants: eitherDirectLink,
	Steps: Table("5.4.8.3-1",
		Act("", "The user releases the link", func(r *Run) error { return disconnect(r, r.UE, ssUE1(r)) }),
		Expect("1", sidelink.ReleaseOfUE),
		Expect("2", sidelink.ReleaseAccept),
		bothAreTold("", "The link has ended", ue.DirectLinkDown),
	),
}

// ctOneToMany is clause 5.4.10.
var ctOneToMany = Procedure{
	Clause: "5.4.10", Title: "MCX CT communication over ProSe direct one-to-many communication / Announcing or discoveree", Services: mcservice.All(),
	Needs: outOfCoverage, Before: ssUE1Starts,
	Steps: Table("5.4.10.3-1",
		Act("1", "Power up the UE", switchOn),
		findsNoCoverage(time.Minute),
		If(hasModelA,
			Act("3a1", "The user starts announcing", func(r *Run) error { return announce(r, r.UE) }),
			Expect("3a2", sidelink.Announcement.ByUE()),
			discovers(ssUE1),
		),
		If(lacksModelA,
			Act("3b1", "SS-UE1 starts soliciting", func(r *Run) error { return solicit(r, ssUE1(r)) }),
			Expect("3b2", sidelink.Solicitation),
			Within(7*time.Second, Verify("3b3b1", "Ten solicitations have had no response", solicitedTenTimes),
				Expect("3b3a1", sidelink.Response.ByUE()),
				discovers(ssUE1),
			),
		),
		Act("", "SS-UE1 addresses the group", func(r *Run) error { return addressGroup(r, ssUE1(r)) }),
		If(inCallService, Expect("4", sidelink.Probe), Expect("4", sidelink.CallAnnouncement), Expect("5", sidelink.CallAccept.ByUE())),
		If(inDataService, Expect("4", sidelink.GroupText), Expect("5", sidelink.Delivered.ByUE())),
		Verify("", "The user gets what SS-UE1 sends", func(r *Run) error { return reaches(r, ssUE1(r), r.UE) }),
	),
	Variants: []Variant{
		{About: "the configured UE"},
		{Name: "discoveree", About: "steps 3b1 to 3b3a1", Set: withoutModelA},
		{Name: "undiscovered", About: "step 3b3b1", Set: func(_ *config.Config, u *config.User) {
			u.OffNetwork.NoModelA, u.OffNetwork.NoModelB = true, true
		}},
	},
}

// coOneToMany is clause 5.4.11.
var coOneToMany = Procedure{
	Clause: "5.4.11", Title: "MCX CO communication over ProSe direct one-to-many communication / Monitoring or discoverer", Services: mcservice.All(),
	Needs: outOfCoverage, Before: ssUE1Starts,
	Steps: Table("5.4.11.3-1",
		Act("1", "Power up the UE", switchOn),
		findsNoCoverage(time.Minute),
		If(hasModelA,
			Act("", "SS-UE1 starts announcing", func(r *Run) error { return announce(r, ssUE1(r)) }),
			Expect("3a1", sidelink.Announcement),
		),
		If(lacksModelA,
			Act("3b1", "The user starts soliciting", func(r *Run) error { return solicit(r, r.UE) }),
			Expect("3b2", sidelink.Solicitation.ByUE()),
			Expect("3b3", sidelink.Response),
		),
		discovers(func(r *Run) *lab.User { return r.UE }),
		Act("", "The user addresses the group", func(r *Run) error { return addressGroup(r, r.UE) }),
		If(inCallService, Expect("4", sidelink.Probe.ByUE()), Expect("4", sidelink.CallAnnouncement.ByUE()), Expect("5", sidelink.CallAccept)),
		If(inDataService, Expect("4", sidelink.GroupText.ByUE()), Expect("5", sidelink.Delivered)),
		Verify("", "SS-UE1 gets what the user sends", func(r *Run) error { return reaches(r, r.UE, ssUE1(r)) }),
	),
	Variants: []Variant{{About: "the configured UE"}, {Name: "discoverer", About: "steps 3b1 to 3b3", Set: withoutModelA}},
}

// outOfCoverage switches every cell off, and has the other users behave as the SS does.
func outOfCoverage(cfg *config.Config, user *config.User) {
	for i := range cfg.Radio.Cells {
		cfg.Radio.Cells[i].Off = true
	}
	for i := range cfg.Users {
		if other := &cfg.Users[i]; other != user {
			other.OffNetwork = config.OffNetworkBehaviour{SendKDID: true, Position: other.OffNetwork.Position}
		}
	}
}

func withoutModelA(_ *config.Config, u *config.User) { u.OffNetwork.NoModelA = true }
func lacksModelA(r *Run) bool                        { return r.UE.Config.OffNetwork.NoModelA }
func hasModelA(r *Run) bool                          { return !lacksModelA(r) }
func inDataService(r *Run) bool                      { return r.Service == mcservice.MCData }
func inCallService(r *Run) bool                      { return !inDataService(r) }

// ssUE1 is the first other member of the user's group.
func ssUE1(r *Run) *lab.User { return peers(r)[0] }

var ssUE1Starts = Verify("", "SS-UE1 is on the sidelink", func(r *Run) error {
	if len(peers(r)) == 0 {
		return errors.New("ProSe needs a group with the first user and another as members")
	}
	ssUE1(r).SwitchOn()
	return awaitNotice(r, ue.OffNetworkStarted, ssUE1(r))
})

func awaitNotice(r *Run, kind ue.EventKind, users ...*lab.User) error {
	for _, u := range users {
		if !r.Lab.Await(u, kind, 0, peerGuard) {
			return fmt.Errorf("user %s: want the notice %q, got %s", u.Config.Name, kind, u.Told(0))
		}
	}
	return nil
}

func bothAreTold(step, title string, kind ue.EventKind) Step {
	return Verify(step, title, func(r *Run) error { return awaitNotice(r, kind, r.UE, ssUE1(r)) })
}

func discovers(user func(*Run) *lab.User) Step {
	return Verify("", "The member is discovered", func(r *Run) error { return awaitNotice(r, ue.MemberDiscovered, user(r)) })
}

// findsNoCoverage is step 2 of each table.
func findsNoCoverage(wait time.Duration) Step {
	return Verify("2", fmt.Sprintf("In %v the UE finds itself out of coverage, in its area", wait), func(r *Run) error {
		r.RunFor(wait)
		_, err := r.UE.OffNetwork()
		return err
	})
}

func connect(r *Run, from, to *lab.User) error {
	t, err := from.OffNetwork()
	if err != nil {
		return err
	}
	return t.Connect(to.Config.IDs.Of(r.Service))
}

func disconnect(r *Run, from, to *lab.User) error {
	t, err := from.OffNetwork()
	if err != nil {
		return err
	}
	return t.Disconnect(to.Config.IDs.Of(r.Service))
}

func announce(r *Run, u *lab.User) error {
	t, err := u.OffNetwork()
	if err != nil {
		return err
	}
	return t.Announce(group(r).IDs.Of(r.Service), true)
}

func solicit(r *Run, u *lab.User) error {
	t, err := u.OffNetwork()
	if err != nil {
		return err
	}
	return t.Solicit(group(r).IDs.Of(r.Service))
}

// solicitedTenTimes is WaitForMessageCounter reaching 11.
func solicitedTenTimes(r *Run) error {
	const want = 10
	got := 0
	for i := range r.Frames() {
		if sidelink.Solicitation.Matches(r, i) {
			got++
		}
	}
	if got != want {
		return fmt.Errorf("want %d solicitations, got %d", want, got)
	}
	return nil
}

const offNetworkText = "abcdEFGH"

// addressGroup has a user call the group and talk, or send it a text.
func addressGroup(r *Run, u *lab.User) error {
	t, err := u.OffNetwork()
	if err != nil {
		return err
	}
	if inDataService(r) {
		return t.SendText(group(r).IDs.MCData, offNetworkText, mcdata.WantDelivery)
	}
	calls, err := t.Calls(r.Service)
	if err != nil {
		return err
	}
	return errors.Join(calls.Start(group(r).IDs.Of(r.Service), monp.BasicGroupCall, monp.Automatic), calls.PressPTT())
}

// reaches checks that one user gets the text, or the speech and video, that another sends.
func reaches(r *Run, from, to *lab.User) error {
	const frames = 25
	r.RunFor(time.Second)
	if inDataService(r) {
		if slices.ContainsFunc(to.Notices, func(n lab.Notice) bool { return n.Detail == offNetworkText }) {
			return nil
		}
		return fmt.Errorf("want the text %q, got %s", offNetworkText, to.Told(0))
	}
	var media [2][]string
	var video [2][]byte
	for i, u := range []*lab.User{from, to} {
		t, err := u.OffNetwork()
		if err != nil {
			return err
		}
		calls, err := t.Calls(r.Service)
		if err != nil {
			return err
		}
		for _, frame := range slices.Concat(calls.Recording.Spoken, calls.Recording.Heard) {
			media[i] = append(media[i], fmt.Sprint(frame))
		}
		video[i] = h264.Join(slices.Concat(calls.Recording.Filmed, calls.Recording.Seen))
	}
	if min(len(media[0]), len(media[1])) < frames || !slices.Equal(media[0][:frames], media[1][:frames]) {
		return fmt.Errorf("want the first %d speech frames unchanged, got %d of %d sent", frames, len(media[1]), len(media[0]))
	}
	if r.Service == mcservice.MCVideo && (len(video[1]) == 0 || !bytes.HasPrefix(video[0], video[1])) {
		return fmt.Errorf("want the video unchanged, got %d octets that are not the first of the %d sent", len(video[1]), len(video[0]))
	}
	return nil
}
