package call

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/amrwb"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/directory"
	"github.com/mcxemu/mcxemu/mcserver/internal/message"
)

// bench is a server, and one host that plays the S-CSCF and the clients behind it.
type bench struct {
	*Server
	t       *testing.T
	loop    *clock.Loop
	log     strings.Builder
	group   *directory.Group
	a, b, c *phone

	host    *bus.Node
	hostIP  *ipstack.Stack
	hostSIP *sipstack.Stack
	ports   mcmedia.Ports
}

// phone is a client that does only what a test tells it.
type phone struct {
	*directory.Client
	bench *bench
	// reply is its response to an INVITE; 180 rings for ever.
	reply  int
	speech mcmedia.Speech
	// info and fields are what its INVITE has besides those of a normal group call.
	info   mcxml.Info
	fields sipmsg.Header
	// keyMessage goes in its answers.
	keyMessage []byte

	session *sipstack.Session
	media   *mcmedia.Session
	end     sipstack.End
	told    []string
	heard   []amrwb.Frame
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newBench(t *testing.T, change func(*config.Config)) *bench {
	cfg := config.Default()
	if change != nil {
		change(cfg)
	}
	b := &bench{t: t, loop: clock.NewVirtual(time.Unix(0, 0)), ports: mcmedia.Ports{First: 4000, Last: 4999}}
	network := bus.New(b.loop, bus.Options{Log: slog.New(slog.NewTextHandler(&b.log, &slog.HandlerOptions{Level: slog.LevelWarn}))})
	t.Cleanup(network.Close)

	node := network.Node(bus.MCServer)
	ip := ipstack.NewHost(node, cfg.Addresses.MCServer)
	dir := directory.New(mcservice.MCPTT, cfg, node.Rand)
	sip := must(sipstack.NewApplicationServer(node, ip, ip.Addr(), ip.Addr().String(), cfg.Addresses.SCSCF))
	messages := message.NewRouter(node, sip, dir, must(sipmsg.ParseURI(cfg.Names.PublicService.MCPTT)))
	b.Server = must(New(node, cfg, ip, sip, dir, messages))
	b.group = dir.Group(cfg.Groups[0].IDs.MCPTT)

	b.host = network.Node(bus.SCSCF)
	b.hostIP = ipstack.NewHost(b.host, cfg.Addresses.SCSCF)
	b.hostSIP = must(sipstack.NewApplicationServer(b.host, b.hostIP, b.hostIP.Addr(), b.hostIP.Addr().String(), ip.Addr()))
	b.a, b.b, b.c = b.newPhone(0), b.newPhone(1), b.newPhone(2)
	return b
}

func (b *bench) newPhone(member int) *phone {
	user := b.group.Members[member].User
	p := &phone{bench: b, reply: sipmsg.StatusOK, speech: mcmedia.Speech{Secure: true, Format: mcmedia.Format{PayloadType: 99}}}
	p.Client = &directory.Client{User: user, PublicID: user.Config.PublicID, CSK: new(mckey.NewKey(mckey.CSK, b.host.Rand))}
	b.directory.Bind(p.Client)
	p.Affiliate(b.group)
	b.hostSIP.HandleIf(sipmsg.Invite, func(req *sipmsg.Message) bool { return req.URI.AOR() == p.PublicID }, p.invited)
	return p
}

func (b *bench) settle() { b.loop.RunFor(time.Second) }

// expect checks who is in the call, by the users' names.
func (b *bench) expect(want string) {
	b.t.Helper()
	b.settle()
	got := ""
	for _, id := range b.Participants(b.group.ID) {
		got += b.directory.User(id).Config.Name
	}
	if got != want {
		b.t.Fatalf("%q are in the call, want %q\n%s", got, want, &b.log)
	}
}

func (p *phone) open(speech mcmedia.Speech) {
	b := p.bench
	p.media, p.end = must(b.ports.Open(b.host, b.hostIP)), sipstack.End{}
	if speech.Secure {
		p.media.Speech.Protection = mcmedia.GroupSRTP(*b.group.GMK, p.User.ID)
		p.media.Control.Protection = mcmedia.ControlSRTCP(*p.CSK)
	}
	p.media.OnFloor(func(m *floor.Message) error {
		p.told = append(p.told, m.Type.String())
		return nil
	})
	p.media.Speech.Receive = func(packet, _ []byte) error {
		got, err := speech.Format.Decode(packet)
		p.heard = append(p.heard, got.Frames...)
		return err
	}
}

func (p *phone) invited(tx *sipstack.ServerTx) {
	p.session = p.bench.hostSIP.Incoming(tx)
	p.session.OnEnd = func(end sipstack.End) { p.end = end }
	resp := tx.Response(p.reply)
	resp.Add("Contact", "<"+p.PublicID+">")
	if resp.IsSuccess() {
		body, _ := tx.Request.Content(sdp.ContentType)
		offer := must(mcmedia.Parse(body))
		p.open(offer.Speech)
		p.media.KeyMessage, p.media.KeyInAnswer = p.keyMessage, true
		resp.SetBody(sdp.ContentType, p.media.Answer(offer, new(*offer.Control)))
	}
	tx.Respond(resp)
}

// call sends an INVITE with an implicit floor request, after replacing texts in it.
func (p *phone) call(oldNew ...string) {
	b, service := p.bench, mcservice.MCPTT
	p.open(p.speech)
	req := b.hostSIP.NewRequest(sipmsg.Invite, must(sipmsg.ParseURI(p.PublicID)), b.psi)
	req.Add("P-Asserted-Identity", "<"+p.PublicID+">")
	req.Add("Contact", "<"+p.PublicID+">")
	req.Add("Supported", "timer")
	req.Add("Accept-Contact", "*;"+service.FeatureTag()+";require, *;"+service.ICSIFeature()+";require")
	offer := p.media.Offer(p.speech, &mcmedia.Control{Priority: 200, Granted: true, ImplicitRequest: true})
	req.Header = append(req.Header, p.fields...)
	info := p.info
	info.SessionType, info.RequestURI, info.Emergency = mcxml.Prearranged, b.group.ID, new(mcxml.IsSet(info.Emergency))
	req.SetParts(sipmsg.NewPart(sdp.ContentType, offer), mcbody.InfoPart(service, info))

	edit := strings.NewReplacer(oldNew...).Replace
	req.URI, req.Body = must(sipmsg.ParseURI(edit(req.URI.String()))), []byte(edit(string(req.Body)))
	for i, field := range req.Header {
		req.Header[i] = sipmsg.Field{Name: edit(field.Name), Value: edit(field.Value)}
	}
	session := b.hostSIP.Invite(req)
	p.session = session
	session.OnEnd = func(end sipstack.End) { p.end = end }
	session.OnAnswer = func(resp *sipmsg.Message) {
		if err := p.media.Accept(resp); err != nil {
			b.t.Error(err)
		}
	}
}

func (p *phone) say(frames []amrwb.Frame) {
	for i := range frames {
		p.media.Speech.Send(must(p.media.Own.Speech.Format.Encode(mcmedia.Packet{SSRC: 1, Sequence: uint16(i), Frames: frames[i : i+1]})))
		p.bench.loop.RunFor(amrwb.FrameDuration)
	}
}

// refusedWith checks the failure response that ended p's session.
func (p *phone) refusedWith(status int, warning mcservice.Warning) {
	t := p.bench.t
	t.Helper()
	if p.end.Cause != sipstack.Rejected {
		t.Fatalf("the session's end is %q, want a refusal", p.end.Cause)
	}
	if got, _ := mcservice.ParseWarning(p.end.Message.Get("Warning")); p.end.Message.Status != status || got != warning {
		t.Errorf("refused with %v and warning %d, want %d and %d", p.end.Message, got, status, warning)
	}
	if !strings.Contains(p.bench.log.String(), "cause=") {
		t.Error("the refusal was not logged")
	}
}
