package e2e

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
	"github.com/mcxemu/mcxemu/ue"
)

// field is five members of one group, and no network at all.
type field struct {
	*network
	service mcservice.Service
	group   string
	ues     []*lab.User
}

func newField(t *testing.T, service mcservice.Service, configure ...func(*config.Config)) *field {
	t.Helper()
	return newFieldIn(t, lab.Options{NoCore: true, NoENB: true}, service, configure...)
}

// newFieldIn has the nodes that the options leave in, with every cell off.
func newFieldIn(t *testing.T, options lab.Options, service mcservice.Service, configure ...func(*config.Config)) *field {
	t.Helper()
	f := &field{service: service, network: newNetworkWith(t, options, slices.Insert(configure, 0, func(cfg *config.Config) {
		for i := range cfg.Radio.Cells {
			cfg.Radio.Cells[i].Off = true
		}
		first := cfg.Users[0]
		cfg.Users, cfg.Groups[0].Members, cfg.Groups = nil, nil, cfg.Groups[:1]
		for i, name := range []string{"A", "B", "C", "D", "E"} {
			u := first
			u.Name, u.IMSI, u.Services = name, first.IMSI[:14]+ident.IMSI(strconv.Itoa(i+1)), []string{service.String()}
			u.IDs = config.ServiceIDs{MCPTT: "sip:ptt-" + name + "@a.test", MCVideo: "sip:video-" + name + "@a.test", MCData: "sip:data-" + name + "@a.test"}
			cfg.Users, cfg.Groups[0].Members = append(cfg.Users, u), append(cfg.Groups[0].Members, name)
		}
	})...)}
	f.group = f.Config.Groups[0].IDs.Of(service)
	for _, u := range f.Config.Users {
		f.ues = append(f.ues, f.User(u.Name))
		f.User(u.Name).SwitchOn()
	}
	f.Loop.RunFor(15 * time.Second)
	return f
}

// sure returns a result that the test cannot go on without.
func sure[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// do fails the test on an error, and then lets a second pass.
func (f *field) do(errs ...error) {
	f.t.Helper()
	for _, err := range errs {
		if err != nil {
			f.t.Fatal(err)
		}
	}
	f.Loop.RunFor(time.Second)
}

func (f *field) id(i int) string { return f.ues[i].Config.IDs.Of(f.service) }

// count returns how many of a user's notices begin with text.
func (f *field) count(i int, text string) (n int) {
	for _, notice := range f.ues[i].Notices {
		if strings.HasPrefix(notice.String(), text) {
			n++
		}
	}
	return n
}

// told checks that each of the users has had a notice exactly once.
func (f *field) told(text string, users ...int) {
	f.t.Helper()
	for _, i := range users {
		if f.count(i, text) != 1 {
			f.t.Errorf("user %d: want %q once, got %s", i, text, f.ues[i].Told(0))
		}
	}
}

// split keeps the first two UEs and the other three from hearing each other.
func (f *field) split() (mend func()) {
	return f.Bus.Cut(func(frame trace.Frame) bool { return (frame.From < "UE C") != (frame.To < "UE C") })
}

func TestOffNetworkNeedsNoCoverageTheAreaAndTheUSIM(t *testing.T) {
	f := newFieldIn(t, lab.Options{}, mcservice.MCPTT, func(cfg *config.Config) {
		cfg.Users[1].OffNetwork.Disabled = true
		cfg.Users[2].OffNetwork.Position = &config.Position{Latitude: 35690000, Longitude: 139700000}
	})
	for i, want := range []string{"<nil>", "the USIM does not allow", "the UE is outside"} {
		if _, err := f.ues[i].OffNetwork(); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("user %d: got %v, want %s", i, err, want)
		}
	}
	if slices.ContainsFunc(f.Frames, func(frame trace.Frame) bool { return frame.Interface == trace.PC5 }) {
		t.Error("a UE has sent unasked")
	}
	f.ues[2].MoveOffNetwork(f.Config.ProSe.Position)
	f.told(string(ue.OffNetworkStarted), 2)
	for _, u := range f.ues[1:] {
		u.SwitchOff()
	}
	f.do(f.ENB.SwitchCell(f.Config.Radio.Cells[0].ID, true))
	f.expect(f.ues[0], ue.OffNetworkStopped)
}

func TestDiscoveryReachesOnlyThoseInRange(t *testing.T) {
	f := newField(t, mcservice.MCPTT)
	here := f.Config.ProSe.Position
	f.ues[3].MoveOffNetwork(config.Position{Latitude: here.Latitude + 8900, Longitude: here.Longitude}) // 990 m
	f.ues[4].MoveOffNetwork(config.Position{Latitude: here.Latitude + 9100, Longitude: here.Longitude}) // 1012 m
	a := sure(f.ues[0].OffNetwork())
	f.do(a.Announce(f.group, true), a.Solicit(f.group))
	f.Loop.RunFor(20 * time.Second)
	discovered := string(ue.MemberDiscovered)
	if f.told(discovered, 1, 2, 3); f.count(0, discovered) != 3 || f.count(4, discovered) != 0 {
		t.Errorf("the solicitor got %s; the far UE %s", f.ues[0].Told(0), f.ues[4].Told(0))
	}
	f.quiet()
}

func TestSilentPeersLinkTimesOut(t *testing.T) {
	f := newField(t, mcservice.MCPTT)
	f.do(sure(f.ues[0].OffNetwork()).Connect(f.id(2)))
	f.Loop.RunFor(20 * time.Minute)
	if f.told(string(ue.DirectLinkUp), 0, 2); f.count(0, string(ue.DirectLinkDown))+f.count(2, string(ue.DirectLinkDown)) > 0 {
		t.Fatal("keepalives do not keep the link")
	}
	f.split()
	const silent = "direct link ended: the peer does not answer"
	f.Loop.RunFor(15 * time.Second)
	f.told(silent, 0)
	f.Loop.RunFor(480 * time.Second)
	if f.count(2, silent) > 0 {
		t.Error("the responder does not wait for the Maximum Inactivity Period")
	}
	f.Loop.RunFor(20 * time.Second)
	f.told(silent, 2)
	f.do(sure(f.ues[0].OffNetwork()).Connect(f.id(2)))
	f.expect(f.ues[0], "direct link failed")
}

func TestLinkSurvivesTheLossOfEachMessage(t *testing.T) {
	f := newField(t, mcservice.MCPTT)
	sent := map[string]int{}
	f.Bus.Cut(func(frame trace.Frame) bool {
		p := sure(pc5.DecodePDU(frame.Data))
		key := fmt.Sprint(frame.From, frame.To, p.Bearer, len(p.Data))
		sent[key]++
		return sent[key] == 1
	})
	f.do(sure(f.ues[0].OffNetwork()).Connect(f.id(1)))
	f.Loop.RunFor(time.Minute)
	if f.told(string(ue.DirectLinkUp), 0, 1); f.count(0, string(ue.DirectLinkDown)) > 0 {
		t.Error(f.ues[0].Told(0))
	}
	f.quiet()
}

func TestForgedAndReplayedPC5IsDropped(t *testing.T) {
	f := newField(t, mcservice.MCData)
	a := sure(f.ues[0].OffNetwork())
	f.do(a.Announce(f.group, true), a.SendText(f.id(1), "one", 0), a.SendText(f.group, "all", 0))
	f.do(a.Announce(f.group, false))
	recorded := slices.DeleteFunc(slices.Clone(f.Frames), func(frame trace.Frame) bool {
		return frame.Interface != trace.PC5 || frame.Clear || frame.From != "UE A"
	})
	f.Loop.RunFor(3 * time.Second)
	notices := len(f.ues[1].Notices)

	// A radio that only user B hears repeats one of each thing that A has sent: as it was, changed, and renumbered.
	f.Bus.Cut(func(frame trace.Frame) bool { return frame.From == "repeater" && frame.To != "UE B" })
	radio := f.Bus.Node("repeater").NewSidelink(func(bus.SidelinkChannel, []byte) {})
	radio.Latitude, radio.Longitude = f.Config.ProSe.Position.Degrees()
	radio.Range = 10
	send := func(channel string, data []byte) {
		radio.Send(bus.Transmission{Channel: bus.SidelinkChannel(channel), Data: data})
	}
	sizes := map[int]bool{}
	for _, frame := range recorded {
		if sizes[len(frame.Data)] {
			continue
		}
		sizes[len(frame.Data)] = true
		changed, renumbered := slices.Clone(frame.Data), slices.Clone(frame.Data)
		changed[min(len(changed)-1, 40)]++ // in a request, that is Nonce_1
		renumbered[11] = 0x7f
		send(frame.Channel, frame.Data)
		send(frame.Channel, changed)
		send(frame.Channel, renumbered)
	}
	release := sure((&pc5.Message{Type: pc5.Release, Reason: pc5.NoLongerNeeded}).Encode())
	send("STCH", pc5.PDU{Source: f.ues[0].Config.ProSeID(), Destination: f.ues[1].Config.ProSeID(), Bearer: pc5.Unprotected, Data: release}.Encode())
	f.do()
	if len(f.ues[1].Notices) != notices {
		t.Errorf("user B was told %s", f.ues[1].Told(notices))
	}
	for _, cause := range []string{
		"DIRECT_COMMUNICATION_REQUEST: it is a replay", "is not signed by user A", "its integrity check fails",
		"does not decipher", "PC5_DISCOVERY is -", "RELEASE has no protection",
	} {
		f.warned("UE B", cause)
	}
	f.do(a.SendText(f.id(1), "two", mcdata.WantDelivery), a.SendText(f.group, "again", 0))
	f.told("off-network message received: two", 1)
	f.told("off-network message received: again", 1)
	f.told(string(ue.DirectLinkUp), 0, 1)
}

func TestOffNetworkShortData(t *testing.T) {
	f := newField(t, mcservice.MCData)
	a, b := sure(f.ues[0].OffNetwork()), sure(f.ues[1].OffNetwork())
	long := strings.Repeat("é", 2000)
	f.do(a.SendText(f.group, long, mcdata.WantDelivery))
	f.told("off-network message received: "+long, 1, 2, 3, 4)
	const disposition = "off-network disposition received: "
	if f.count(0, disposition+"delivered") != 4 {
		t.Error(f.ues[0].Told(0))
	}
	f.do(a.SendText(f.id(1), "between us", mcdata.WantRead), a.SendText(f.id(1), "both", mcdata.WantDelivery|mcdata.WantRead))
	b.MarkRead()
	sent := a.SendText(f.id(1), "quick", mcdata.WantDelivery|mcdata.WantRead)
	f.expect(f.ues[1], "off-network message received")
	b.MarkRead()
	f.do(sent)
	if f.told(disposition+"delivered and read", 0); f.count(0, disposition+"read") != 2 || f.count(2, "off-network message") != 1 {
		t.Error(f.ues[0].Told(0), f.ues[2].Told(0))
	}
	f.told("off-network message received: between us", 1)
	if slices.ContainsFunc(f.Frames, func(frame trace.Frame) bool { return strings.Contains(string(frame.Data), "between us") }) {
		t.Error("a one-to-one text is readable below the PCK")
	}
	f.quiet()
}

func TestUnprotectedOneToOneTextIsDropped(t *testing.T) {
	f := newField(t, mcservice.MCData)
	f.Config.Security.MIKEY = false // for the sender only
	err := sure(f.ues[0].OffNetwork()).SendText(f.id(1), "plain", 0)
	f.Config.Security.MIKEY = true
	f.do(err)
	if f.warned("UE B", "is not protected"); f.count(1, "off-network message") > 0 {
		t.Error(f.ues[1].Told(0))
	}
}

func TestLinkRecoversAfterItsInitiatorRestarts(t *testing.T) {
	f := newField(t, mcservice.MCPTT)
	f.do(sure(f.ues[0].OffNetwork()).Connect(f.id(1)))
	f.ues[0].SwitchOff()
	f.ues[0].SwitchOn()
	f.expect(f.ues[0], ue.OffNetworkStarted)
	f.do(f.calls(1).Start(f.id(0), monp.PrivateCall, monp.Automatic))
	f.expect(f.ues[1], ue.CallFailed)
	f.do(f.calls(1).Start(f.id(0), monp.PrivateCall, monp.Automatic))
	f.told("call established", 0, 1)
}
