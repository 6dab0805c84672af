package procedures

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
	wire "github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	"github.com/mcxemu/mcxemu/scenarios/internal/dissect"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
	"github.com/mcxemu/mcxemu/ue"
)

var onlyData = []mcservice.Service{mcservice.MCData}

// dataForm is a kind of MCData communication, given as the conditions of its messages.
type dataForm []content.Condition

var (
	userSDS      = dataForm{content.SDS, content.OneToOne}
	groupSDS     = dataForm{content.SDS, content.ToGroup}
	userSession  = userSDS.with(content.SDSSession)
	groupSession = groupSDS.with(content.SDSSession)
	userFile     = dataForm{content.FD, content.OneToOne}
	groupFile    = dataForm{content.FD, content.ToGroup}
)

// The users' text is that of Table 5.5.3.9.2-2A.
const testText, testFileName = "Test", "TestFile.txt"

func testFile() []byte { return []byte(strings.Repeat("Test file\r\n", 200)) }

func (f dataForm) with(conditions ...content.Condition) dataForm { return slices.Concat(f, conditions) }

func (f dataForm) has(c content.Condition) bool { return slices.Contains(f, c) }

func (f dataForm) address(r *judge.Run, other *lab.User) ue.DataAddress {
	to := ue.DataAddress{User: other.Config.IDs.MCData, Manual: f.has(content.Manual)}
	if f.has(content.ToGroup) {
		to.User, to.Group = "", group(r).IDs.MCData
	}
	if f.has(content.Delivered) || f.has(content.DeliveredRead) || f.has(content.FD) && !f.has(content.NoDisposition) {
		to.Wanted |= wire.WantDelivery
	}
	if f.has(content.Read) || f.has(content.DeliveredRead) {
		to.Wanted |= wire.WantRead
	}
	return to
}

// The ways in which a short message or a file can go.
const signallingPlane, mediaPlane = false, true

func (f dataForm) start(r *judge.Run, sender, other *lab.User, overMedia bool) error {
	to := f.address(r, other)
	switch to.MediaPlane = overMedia; {
	case f.has(content.SDSSession):
		return sender.Data().OpenSession(to)
	case f.has(content.FD):
		return sender.Data().SendFile(to, testFileName, io.NewSectionReader(bytes.NewReader(testFile()), 0, int64(len(testFile()))))
	}
	return sender.Data().Send(to, wire.Payload{Content: wire.Text, Data: []byte(testText)})
}

func (f dataForm) userStarts(overMedia bool) judge.Step {
	return judge.Act("", "The user starts the communication", func(r *judge.Run) error { return f.start(r, r.UE, peers(r)[0], overMedia) })
}

func (f dataForm) peerStarts(overMedia bool) judge.Step {
	return judge.Act("", "Another user starts the communication", func(r *judge.Run) error { return f.start(r, peers(r)[0], r.UE, overMedia) })
}

func theUser(r *judge.Run) *lab.User { return r.UE }
func thePeer(r *judge.Run) *lab.User { return peers(r)[0] }

func writes(who func(*judge.Run) *lab.User) judge.Step {
	return judge.Act("", "A user writes in the session", func(r *judge.Run) error {
		return who(r).Data().SendInSession(wire.Payload{Content: wire.Text, Data: []byte(testText)}, 0)
	})
}

// arrivesAt checks that a user has been given what was sent, octet for octet.
func (f dataForm) arrivesAt(step string, who func(*judge.Run) *lab.User) judge.Step {
	return judge.Verify(step, "The data arrives whole", func(r *judge.Run) (err error) {
		user, notice, want := who(r), ue.DataReceived, []byte(testText)
		if f.has(content.FD) {
			notice, want = ue.FileReceived, testFile()
		}
		if !r.Lab.Await(user, notice, 0, peerGuard) {
			return fmt.Errorf("user %s: want the notice %q, got %s", user.Config.Name, notice, user.Told(0))
		}
		var got []byte
		if item := user.Data().Inbox()[0]; item.File == nil {
			got = item.Payloads[0].Data
		} else if got, err = io.ReadAll(item.Open()); err != nil {
			return err
		}
		if !bytes.Equal(got, want) {
			return fmt.Errorf("user %s: want %.40q, got %.40q", user.Config.Name, want, got)
		}
		return nil
	})
}

func dataClient(change func(*config.DataBehaviour)) Setting {
	return func(_ *config.Config, user *config.User) { change(&user.DataClient) }
}

var passiveClient = dataClient(func(b *config.DataBehaviour) { b.Passive = true })

func isPassive(r *judge.Run) bool { return r.UE.Config.DataClient.Passive }

// segment is the TCP segment with which one side opens or closes the MSRP connection.
type segment struct {
	flag   byte
	fromUE bool
}

const (
	tcpFIN, tcpSYN, tcpACK = 0x01, 0x02, 0x10
	tcpFlagsAt             = 13
)

var (
	ueConnects, ssConnects = segment{tcpSYN, true}, segment{tcpSYN, false}
	ueCloses, ssCloses     = segment{tcpFIN, true}, segment{tcpFIN, false}
)

func (s segment) Name() string {
	if s.flag == tcpSYN {
		return "TCP SYN"
	}
	return "TCP FIN"
}

func (s segment) FromUE() bool       { return s.fromUE }
func (segment) Layer() dissect.Layer { return "TCP" }

// direction reports whether a frame has the flag between the UE and the server's media ports, and who sent it.
func (s segment) direction(r *judge.Run, i int) (fromUE, found bool) {
	f := r.Lab.Frames[i]
	if f.Interface != trace.SGi || f.Protocol != trace.IP {
		return false, false
	}
	p, err := ip.Parse(f.Data)
	if err != nil || p.Protocol != ip.TCP || len(p.Payload) <= tcpFlagsAt {
		return false, false
	}
	server, client, port := p.Destination, p.Source, p.Payload[2:]
	if fromUE = server == r.Lab.Config.Addresses.MCServer; !fromUE {
		server, client, port = p.Source, p.Destination, p.Payload
	}
	flags := p.Payload[tcpFlagsAt]
	return fromUE, server == r.Lab.Config.Addresses.MCServer && uint16(port[0])<<8|uint16(port[1]) != r.Lab.Config.MCPort() &&
		flags&s.flag != 0 && flags&(tcpSYN|tcpACK) != tcpSYN|tcpACK &&
		slices.ContainsFunc(r.Lab.Frames, func(f trace.Frame) bool {
			return f.Protocol == trace.SIP && f.From == r.UEName() && f.Source.Addr() == client
		})
}

// Matches takes the first such segment of either side, so that Check can say that the wrong one began.
func (s segment) Matches(r *judge.Run, i int) bool {
	_, found := s.direction(r, i)
	return found
}

func (s segment) Check(r *judge.Run, i int) []content.Finding {
	side := map[bool]string{true: "the UE", false: "the SS"}
	if fromUE, _ := s.direction(r, i); fromUE != s.fromUE {
		return []content.Finding{{Element: "sender of the first " + s.Name(), Want: side[s.fromUE], Got: side[fromUE]}}
	}
	return nil
}
