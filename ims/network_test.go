package ims_test

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/ims"
	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/secagree"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// network is the CSCFs among scripted neighbours.
type network struct {
	*testing.T
	*clock.Loop
	bus  *bus.Bus
	cfg  *config.Config
	core *ims.Core
	log  bytes.Buffer

	server     *sipstack.Stack
	thirdParty []*sipmsg.Message
	rx         []*diampeer.Request
	refuseRx   bool
}

func newNetwork(t *testing.T) *network {
	n := &network{T: t, Loop: clock.NewVirtual(time.Unix(1e9, 0)), cfg: config.Default()}
	n.bus = bus.New(n.Loop, bus.Options{Log: slog.New(slog.NewTextHandler(&n.log, &slog.HandlerOptions{Level: slog.LevelWarn}))})
	t.Cleanup(n.bus.Close)
	listen := func(name string, iface trace.Interface, app diameter.Application, handle func(*diampeer.Request)) {
		diampeer.New(n.bus.Node(name), diampeer.Options{Interface: iface, Application: app, Identity: diameter.InRealm(name, "test"), Handle: handle}).Listen()
	}
	listen(bus.HSS, trace.Cx, diameter.Cx, n.serveCx)
	listen(bus.PCRF, trace.Rx, diameter.Rx, n.serveRx)

	var err error
	n.core, err = ims.New(n.bus, n.cfg)
	n.must(err)
	node, addr := n.bus.Node(bus.MCServer), n.cfg.Addresses.MCServer
	n.server, err = sipstack.NewApplicationServer(node, ipstack.NewHost(node, addr), addr, n.cfg.Names.MCServer, n.cfg.Addresses.SCSCF)
	n.must(err)
	n.server.Handle(sipmsg.Register, func(tx *sipstack.ServerTx) {
		n.thirdParty = append(n.thirdParty, tx.Request)
		tx.Reply(200)
	})
	return n
}

func (n *network) must(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

func (n *network) uri(text string) sipmsg.URI {
	uri, err := sipmsg.ParseURI(text)
	n.must(err)
	return uri
}

const profile = `<IMSSubscription><PrivateID>%[1]s</PrivateID><ServiceProfile>
<PublicIdentity><BarringIndication>1</BarringIndication><Identity>sip:%[1]s</Identity></PublicIdentity>
<PublicIdentity><Identity>%[2]s</Identity></PublicIdentity>
<InitialFilterCriteria><Priority>1</Priority><TriggerPoint><ConditionTypeCNF>1</ConditionTypeCNF>
 <SPT><Group>0</Group><Method>REGISTER</Method></SPT>
 <SPT><Group>0</Group><SIPHeader><Header>Accept-Contact</Header><Content>3gpp\.mcptt</Content></SIPHeader></SPT></TriggerPoint>
 <ApplicationServer><ServerName>sip:%[3]s</ServerName><Extension><IncludeRegisterRequest/></Extension></ApplicationServer>
</InitialFilterCriteria></ServiceProfile></IMSSubscription>`

func (n *network) serveCx(r *diampeer.Request) {
	find := func(id string) *config.User {
		if i := slices.IndexFunc(n.cfg.Users, func(u config.User) bool { return id == u.PrivateID || id == u.PublicID }); i >= 0 {
			return &n.cfg.Users[i]
		}
		r.Refuse(diameter.UserUnknown, id)
		return nil
	}
	switch m := r.Body.(type) {
	case *diameter.UAR:
		if find(m.PrivateID) != nil {
			r.Answer(&diameter.UAA{})
		}
	case *diameter.MAR:
		alg, sqn := find(m.PrivateID).USIM.AKA(), aka.SQN(0)
		if resync := m.Auth.Resync; resync != nil {
			var err error
			sqn, err = aka.Resynchronise(alg, resync.RAND, resync.AUTS)
			n.must(err)
		}
		v := aka.NewVector(alg, aka.RAND(n.bus.Node(bus.HSS).Rand.Bytes(16)), sqn.Next(0), 0)
		r.Answer(&diameter.MAA{Vectors: []diameter.IMSVector{{RAND: v.RAND, AUTN: v.AUTN, XRES: v.RES, CK: v.CK, IK: v.IK}}})
	case *diameter.SAR:
		r.Answer(&diameter.SAA{UserData: fmt.Appendf(nil, profile, m.PrivateID, find(m.PrivateID).PublicID, n.cfg.Names.MCServer)})
	case *diameter.LIR:
		if find(m.PublicID) != nil {
			r.Refuse(diameter.IdentityNotRegistered, m.PublicID)
		}
	}
}

func (n *network) serveRx(r *diampeer.Request) {
	n.rx = append(n.rx, r)
	switch _, isAAR := r.Body.(*diameter.AAR); {
	case n.refuseRx:
		r.Refuse(diameter.IPCANSessionNotAvailable, "no such UE")
	case isAAR:
		r.Answer(&diameter.AAA{})
	default:
		r.Answer(&diameter.STA{})
	}
}

func (n *network) ask(sip *sipstack.Stack, req *sipmsg.Message) (resp *sipmsg.Message) {
	n.Helper()
	sip.Request(req, func(m *sipmsg.Message) { resp = m })
	if !n.RunUntil(func() bool { return resp != nil }, time.Minute) {
		n.Fatalf("%s got no response", req)
	}
	n.RunFor(time.Second)
	return resp
}

// wantRefusal checks a status, and that a node has logged the cause.
func (n *network) wantRefusal(resp *sipmsg.Message, status int, node, cause string) {
	n.Helper()
	logged := slices.ContainsFunc(strings.Split(n.log.String(), "\n"), func(line string) bool {
		return strings.Contains(line, "node="+node) && strings.Contains(line, cause)
	})
	if resp.Status != status || !logged {
		n.Errorf("got %s, want %d and %q from %s in the log:\n%s", resp, status, cause, node, &n.log)
	}
	n.log.Reset()
}

func (n *network) wantQuiet() {
	n.Helper()
	n.RunFor(5 * time.Minute)
	if n.log.Len() > 0 {
		n.Errorf("logged:\n%s", &n.log)
	}
}

// terminal is a UE that does only what a test tells it, over UDP.
type terminal struct {
	*sipstack.Stack
	n    *network
	user *config.User
	ip   *ipstack.Stack
	sqn  aka.SQN
	own  sipmsg.IPsec
	sas  *secagree.Association
	next *sipmsg.Message // the REGISTER to send
}

// terminal puts a user's UE at 10.69.0.host.
func (n *network) terminal(name string, host byte) *terminal {
	node := n.bus.Node(fmt.Sprint("UE ", host))
	u := &terminal{n: n, user: n.cfg.User(name), ip: ipstack.NewHost(node, netip.AddrFrom4([4]byte{10, 69, 0, host}))}
	u.own = sipmsg.IPsec{Integrity: "hmac-sha-1-96", Encryption: "aes-cbc", ClientSPI: 1000, ServerSPI: 1001, ClientPort: 7001, ServerPort: 7000}
	u.Stack = sipstack.New(node, u.ip)
	u.Extensions = []string{"sec-agree"}
	u.Route = func(*sipmsg.Message) (sipstack.Hop, error) {
		if u.sas != nil {
			return u.sas.Hop(sipmsg.UDP), nil
		}
		return sipstack.PlainHop(sipmsg.UDP, netip.AddrPortFrom(u.ip.Addr(), 5060), netip.AddrPortFrom(n.cfg.Addresses.PCSCF, 5060)), nil
	}
	for _, port := range []uint16{5060, 7000, 7001} {
		n.must(u.Listen(port))
	}
	u.next = u.request(sipmsg.Register, u.user.PublicID)
	u.next.URI = sipmsg.HostURI(n.cfg.Names.IMSDomain)
	u.next.Add("Expires", "3600")
	u.next.Add("Require", "sec-agree")
	u.next.Add("Security-Client", u.own.Mechanism().String())
	u.next.Add("Authorization", fmt.Sprintf(`Digest username=%q,uri=%q,nonce="",response=""`, u.user.PrivateID, u.next.URI))
	return u
}

func (u *terminal) contact() sipmsg.Field {
	return sipmsg.Field{Name: "Contact", Value: fmt.Sprintf("<sip:%s:7000>", u.ip.Addr())}
}

func (u *terminal) request(method sipmsg.Method, to string) *sipmsg.Message {
	req := u.NewRequest(method, u.n.uri(u.user.PublicID), u.n.uri(to))
	req.Header = append(req.Header, u.contact())
	return req
}

func (u *terminal) sendRegister() *sipmsg.Message {
	u.n.Helper()
	u.next.Set("CSeq", fmt.Sprint(u.next.CSeq().Number+1, " REGISTER"))
	return u.n.ask(u.Stack, u.next)
}

// takeChallenge gets a 401, sets up the SAs and prepares the answer.
func (u *terminal) takeChallenge() *sipmsg.Message {
	u.n.Helper()
	resp := u.sendRegister()
	challenge, err := sipmsg.ParseDigest(resp.Get("WWW-Authenticate"))
	u.n.must(err)
	nonce, err := base64.StdEncoding.DecodeString(challenge.Get("nonce"))
	u.n.must(err)
	result, err := aka.NewCard(u.user.USIM.AKA(), u.sqn).Authenticate(aka.RAND(nonce[:16]), aka.AUTN(nonce[16:]))
	if stale, ok := errors.AsType[*aka.SyncError](err); ok && !strings.Contains(u.next.Get("Authorization"), "auts") {
		u.next.Set("Authorization", challenge.Quoted("username", u.user.PrivateID).Quoted("auts", base64.StdEncoding.EncodeToString(stale.AUTS[:])).String())
		return u.takeChallenge()
	}
	u.n.must(err)
	u.sas, err = secagree.Establish(u.ip, u.Stack, u.n.cfg.Addresses.PCSCF, u.own, secagree.Offers(resp, "Security-Server")[0], secagree.Keys{CK: result.CK, IK: result.IK})
	u.n.must(err)
	d := challenge.Quoted("username", u.user.PrivateID).Quoted("uri", u.next.URI.String()).Bare("nc", "00000001").Quoted("cnonce", "c")
	u.next.Set("Authorization", d.Quoted("response", d.Response(sipmsg.Register, result.RES, nil)).String())
	u.next.Set("Security-Verify", resp.Get("Security-Server"))
	return resp
}

func (u *terminal) register() *terminal {
	u.n.Helper()
	u.takeChallenge()
	if resp := u.sendRegister(); resp.Status != 200 {
		u.n.Fatalf("REGISTER got %s\n%s", resp, &u.n.log)
	}
	return u
}

// change replaces text in a field of the next REGISTER.
func (u *terminal) change(name, old, text string) {
	u.next.Set(name, strings.ReplaceAll(u.next.Get(name), old, text))
}
