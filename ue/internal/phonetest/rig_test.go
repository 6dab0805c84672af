package phonetest

import (
	"errors"
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/enb"
	"github.com/mcxemu/mcxemu/epc"
	"github.com/mcxemu/mcxemu/ims"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/imsclient"
	"github.com/mcxemu/mcxemu/ue/internal/modem"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

const (
	// moment is long enough for any exchange, paging included.
	moment     = time.Second
	homeDomain = "ims.mnc001.mcc001.3gppnetwork.org"
)

// rig is a network without an MC server. Any warning fails the test.
type rig struct {
	*testing.T
	*clock.Loop
	trace.Recorder
	cfg *config.Config
	bus *bus.Bus
	log strings.Builder
}

func newRig(t *testing.T, configure ...func(*config.Config)) *rig {
	r := &rig{T: t, cfg: config.Default(), Loop: clock.NewVirtual(time.Unix(1e9, 0))}
	r.cfg.Users[0].MSISDN, r.cfg.Users[1].MSISDN = "15550101", "15550102"
	for _, change := range configure {
		change(r.cfg)
	}
	r.bus = bus.New(r.Loop, bus.Options{Log: slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelWarn}))})
	r.bus.Tap(r.Record)
	t.Cleanup(func() {
		if r.bus.Close(); r.log.Len() > 0 {
			t.Errorf("unexpected warnings:\n%s", &r.log)
		}
	})
	var errs [3]error
	_, errs[0] = epc.New(r.bus, r.cfg)
	_, errs[1] = ims.New(r.bus, r.cfg)
	_, errs[2] = enb.New(r.bus.Node(bus.ENB), r.cfg)
	r.must(errors.Join(errs[:]...))
	return r
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) want(what string, got, want string) {
	r.Helper()
	if got != want {
		r.Errorf("%s is %q, want %q", what, got, want)
	}
}

func (r *rig) uri(text string) sipmsg.URI {
	r.Helper()
	uri, err := sipmsg.ParseURI(text)
	r.must(err)
	return uri
}

// phone has one PDN connection, and only the identities that its IMSI gives.
type phone struct {
	*rig
	user  config.User
	node  *bus.Node
	card  *usim.Card
	modem *modem.Modem
	pdn   *modem.PDN
	ip    *ipstack.Stack

	ims      *imsclient.Client
	inbox    []*sipmsg.Message
	requests []*sipstack.ServerTx
}

func (r *rig) attach(name string, pdn config.PDNType, version string) *phone {
	r.Helper()
	p := &phone{rig: r, user: *r.cfg.User(name), node: r.bus.Node(bus.UEName(name))}
	p.user.PDNs, p.user.Modem.PDNType = []config.PDNType{pdn}, version
	p.user.PrivateID = string(p.user.IMSI) + "@" + homeDomain
	p.user.PublicID = "sip:" + p.user.PrivateID
	p.card = usim.New(&p.user)
	p.modem = modem.New(p.node, r.cfg, &p.user, p.card, func(modem.Event) {})
	p.modem.PowerOn()
	r.RunFor(moment)
	if p.pdn = p.modem.PDN(pdn); p.pdn == nil || !p.pdn.Address.IsValid() {
		r.Fatalf("%s has no address", name)
	}
	addr := p.pdn.Address
	if addr.Is6() { // not the interface identifier that NAS gave
		addr = addr.Next()
	}
	p.ip = ipstack.New(p.node, addr, p.pdn.Send)
	p.ip.DNS, p.pdn.Receive = p.pdn.DNS[0], p.ip.Input
	return p
}

func (p *phone) at(port uint16) netip.AddrPort { return netip.AddrPortFrom(p.ip.Addr(), port) }

func (p *phone) register(transport string, esp bool) *phone {
	p.Helper()
	own := *p.cfg
	own.Names.IMSDomain, own.Security.IPsec = homeDomain, esp
	p.user.IMSClient.Transport = transport
	var err error
	p.ims, err = imsclient.New(p.node, &own, &p.user, p.ip, p.card, p.pdn.PCSCF[0])
	p.must(err)
	p.ims.SIP.Proxy = func(tx *sipstack.ServerTx) { p.requests = append(p.requests, tx) }
	p.ims.SIP.Observe = func(_ sipstack.Flow, direction bus.Direction, data []byte) {
		if direction == bus.Received {
			p.receive(data)
		}
	}
	err = errors.New("no outcome")
	p.ims.Register(func(outcome error) { err = outcome })
	p.RunFor(moment)
	p.must(err)
	return p
}

func (p *phone) receive(data []byte) {
	m, err := sipmsg.Parse(data)
	p.must(err)
	p.inbox = append(p.inbox, m)
}

// expect takes the inbox up to a message: a response, or for status 0 a request.
func (p *phone) expect(method sipmsg.Method, status int) (m *sipmsg.Message) {
	p.Helper()
	found := p.RunUntil(func() bool {
		for len(p.inbox) > 0 {
			if m, p.inbox = p.inbox[0], p.inbox[1:]; m.CSeq().Method == method && m.Status == status {
				return true
			}
		}
		return false
	}, moment)
	if !found {
		p.Fatalf("%s got no %s %d; the last message was %v", p.user.Name, method, status, m)
	}
	return m
}

func (p *phone) take(method sipmsg.Method) *sipstack.ServerTx {
	p.Helper()
	p.expect(method, 0)
	return p.requests[len(p.requests)-1]
}
