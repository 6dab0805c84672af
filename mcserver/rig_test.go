package mcserver

import (
	"bytes"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/httpstack"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/mcserver/internal/kms"
)

const mcptt = mcservice.MCPTT

var sharedCredentials = sync.OnceValues(func() (*credentials.Set, error) { return credentials.New(config.Default()) })

// rig is an MC server and a host that plays the S-CSCF with the clients behind it.
type rig struct {
	*testing.T
	cfg      *config.Config
	creds    *credentials.Set
	node     *bus.Node
	server   *Server
	sip      *sipstack.Stack
	http     *httpstack.Client
	keys     *kms.Server
	warnings bytes.Buffer
	messages []*sipmsg.Message // MESSAGE requests from the server
}

func newRig(t *testing.T, change func(*config.Config)) *rig {
	t.Helper()
	r := &rig{T: t, cfg: config.Default()}
	if change != nil {
		change(r.cfg)
	}
	var err error
	r.creds, err = sharedCredentials()
	r.must(err)
	log := slog.New(slog.NewTextHandler(&r.warnings, &slog.HandlerOptions{Level: slog.LevelWarn}))
	b := bus.New(clock.NewVirtual(time.Now()), bus.Options{Seed: 1, Log: log})
	t.Cleanup(b.Close)
	r.server, err = New(b.Node(bus.MCServer), r.cfg, r.creds)
	r.must(err)

	r.node = b.Node(bus.SCSCF)
	ip := ipstack.NewHost(r.node, r.cfg.Addresses.SCSCF)
	r.sip, err = sipstack.NewApplicationServer(r.node, ip, ip.Addr(), r.cfg.Names.SCSCF, r.cfg.Addresses.MCServer)
	r.must(err)
	r.sip.Handle(sipmsg.Instant, func(tx *sipstack.ServerTx) {
		r.messages = append(r.messages, tx.Request)
		tx.Reply(sipmsg.StatusOK)
	})
	r.http = httpstack.NewClient(r.node, ip, r.creds.ClientTLS())
	r.keys = kms.New(r.node, r.cfg, r.creds, nil)
	return r
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) uri(text string) sipmsg.URI {
	u, err := sipmsg.ParseURI(text)
	r.must(err)
	return u
}

func (r *rig) groupID() string { return r.cfg.Groups[0].IDs.MCPTT }

func (r *rig) affiliated() int { return len(r.server.Affiliated(r.groupID())) }

// expect sends a request and checks its response. A refusal must be logged, and nothing else.
func (r *rig) expect(req *sipmsg.Message, status int, warning mcservice.Warning) *sipmsg.Message {
	r.Helper()
	var resp *sipmsg.Message
	r.sip.Request(req, func(m *sipmsg.Message) { resp = m })
	r.node.Loop.RunUntil(func() bool { return resp != nil }, time.Minute)
	if got, _ := mcservice.ParseWarning(resp.Get("Warning")); resp.Status != status || got != warning {
		r.Fatalf("%s got %s with warning %d, want %d with %d\n%s", req.Method, resp, got, status, warning, &r.warnings)
	}
	r.expectLogged(status >= 400)
	return resp
}

func (r *rig) expectLogged(want bool) {
	r.Helper()
	if strings.Contains(r.warnings.String(), "cause=") != want {
		r.Errorf("want a warning: %v; the log has %q", want, &r.warnings)
	}
	r.warnings.Reset()
}

func (r *rig) fetch(method, path string, header http.Header) *httpstack.Response {
	r.Helper()
	req, err := http.NewRequest(method, r.cfg.MCURL(r.cfg.Addresses.MCServer.String(), path), nil)
	r.must(err)
	req.Header = header
	var resp *httpstack.Response
	r.node.Loop.Go(func(task *clock.Task) { resp, err = r.http.Do(task, req, nil) })
	r.node.Loop.RunUntil(func() bool { return resp != nil || err != nil }, time.Minute)
	r.must(err)
	r.expectLogged(resp.Status >= 400)
	return resp
}

// client makes the requests of one user. A test changes its fields to make it misbehave.
type client struct {
	rig        *rig
	user       *config.User
	token      string
	mikey      []byte
	identity   *mckey.Identity
	protection mcbody.Protection
	callID     string
}

func (r *rig) client(name string) *client {
	c := &client{rig: r, user: r.cfg.User(name), callID: "first"}
	c.token = r.token(c.user, strings.Join(mcptt.Scopes(), " "))
	var err error
	c.identity, err = r.keys.Identity(c.user.IDs.MCPTT)
	r.must(err)
	csk := mckey.NewKey(mckey.CSK, r.node.Rand)
	c.mikey, err = c.identity.Seal(csk, r.cfg.Names.PublicService.MCPTT, r.node.Loop.Now())
	r.must(err)
	c.protection = mcbody.Protection{Key: csk.XPK(c.user.IDs.MCPTT), Encrypt: true, Sign: true}
	return c
}

// token is good for an hour.
func (r *rig) token(user *config.User, scope string) string {
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: r.creds.TokenKey}, nil)
	r.must(err)
	token, err := jwt.Signed(signer).Claims(struct {
		ID     string `json:"mcptt_id"`
		Scope  string `json:"scope"`
		Expiry int64  `json:"exp"`
	}{user.IDs.MCPTT, scope, r.node.Loop.Now().Add(time.Hour).Unix()}).Serialize()
	r.must(err)
	return token
}

func (c *client) bearer() http.Header { return http.Header{"Authorization": {"Bearer " + c.token}} }

func (c *client) request(method sipmsg.Method, to string, parts ...sipmsg.Part) *sipmsg.Message {
	self := c.rig.uri(c.user.PublicID)
	req := c.rig.sip.NewRequest(method, self, c.rig.uri(to))
	req.Add("P-Asserted-Identity", self.Bracketed())
	req.Add("Contact", sipmsg.HostURI(c.rig.cfg.Names.SCSCF).Bracketed())
	parts = append(parts, mcbody.InfoPart(mcptt, mcxml.Info{AccessToken: c.token, ClientID: c.user.ClientID}))
	if c.mikey != nil {
		parts = append(parts, sipmsg.NewPart(mcbody.MIKEYType, c.mikey))
	}
	c.rig.must(c.protection.Seal(req, c.rig.node.Rand, parts...))
	return req
}

// register is the third-party REGISTER around the client's own.
func (c *client) register(expires string, authorise bool) *sipmsg.Message {
	own := c.request(sipmsg.Register, c.user.PublicID)
	own.Set("Call-ID", c.callID)
	if !authorise {
		own.Body = nil
	}
	req := c.rig.sip.NewRequest(sipmsg.Register, sipmsg.HostURI(c.rig.cfg.Names.SCSCF), c.rig.uri(c.user.PublicID))
	req.URI = sipmsg.HostURI(c.rig.cfg.Names.MCServer)
	req.Add("Expires", expires)
	req.SetBody("message/sip", own.Bytes())
	return req
}

func (c *client) publish(expires string) *sipmsg.Message {
	settings := mcxml.PoCSettings{EntityID: "1", AnswerMode: mcxml.Manual}
	req := c.request(sipmsg.Publish, c.rig.cfg.Names.PublicService.MCPTT, sipmsg.NewPart(mcxml.PoCSettingsType, settings.Marshal()))
	req.Add("Event", "poc-settings")
	req.Add("Expires", expires)
	return req
}

func (c *client) subscribe(to string, selectors ...mcdoc.Selector) *sipmsg.Message {
	var list mcxml.ResourceList
	for _, sel := range selectors {
		list = append(list, sel.String())
	}
	req := c.request(sipmsg.Subscribe, to, sipmsg.NewPart(mcxml.ResourceListsType, list.Marshal()))
	req.Add("Event", "xcap-diff")
	req.Add("Expires", "4294967295")
	return req
}

// watcher is a subscription and what it has been told.
type watcher struct {
	*sipstack.Subscription
	diffs []mcxml.XCAPDiff
	ended bool
}

func (c *client) watch(to string, selectors ...mcdoc.Selector) *watcher {
	w := &watcher{Subscription: c.rig.sip.Subscribe(c.subscribe(to, selectors...))}
	w.OnEnd = func(error) { w.ended = true }
	w.OnNotify = func(tx *sipstack.ServerTx) {
		body, err := c.protection.Open(tx.Request)
		c.rig.must(err)
		if diff, err := mcbody.Decode(body, mcxml.XCAPDiffType, mcxml.ParseXCAPDiff); err == nil {
			w.diffs = append(w.diffs, diff)
		}
	}
	c.rig.node.Loop.RunFor(100 * time.Millisecond)
	return w
}
