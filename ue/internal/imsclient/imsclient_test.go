package imsclient

import (
	"encoding/base64"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/reginfo"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

// bench is a client facing a P-CSCF that the test speaks for.
type bench struct {
	*testing.T
	*clock.Loop
	*Client
	network  *sipstack.Stack
	requests []*sipstack.ServerTx
	outcomes []error
	lost     error
}

func newBench(t *testing.T, adjust func(*config.Config, *config.User)) *bench {
	cfg := config.Default()
	cfg.Security.IPsec = false
	user := &cfg.Users[0]
	if adjust != nil {
		adjust(cfg, user)
	}
	b := &bench{T: t, Loop: clock.NewVirtual(time.Unix(1e9, 0))}
	air := bus.New(b.Loop, bus.Options{})
	t.Cleanup(air.Close)
	ue, pcscf := air.Node("UE"), air.Node(bus.PCSCF)
	addr := netip.MustParseAddr("10.69.0.1")
	var err error
	if b.Client, err = New(ue, cfg, user, ipstack.NewHost(ue, addr), usim.New(user), cfg.Addresses.PCSCF); err != nil {
		t.Fatal(err)
	}
	b.OnLost = func(cause error) { b.lost = cause }
	b.Authorise = func(req *sipmsg.Message) { req.SetBody("text/plain", []byte("token")) }
	if b.network, err = sipstack.NewApplicationServer(pcscf, ipstack.NewHost(pcscf, cfg.Addresses.PCSCF), cfg.Addresses.PCSCF, "pcscf.test", addr); err != nil {
		t.Fatal(err)
	}
	b.network.Proxy = func(tx *sipstack.ServerTx) { b.requests = append(b.requests, tx) }
	b.Register(b.note)
	return b
}

func (b *bench) note(err error) { b.outcomes = append(b.outcomes, err) }

// next waits for the client's next request.
func (b *bench) next() *sipstack.ServerTx {
	b.Helper()
	if !b.RunUntil(func() bool { return len(b.requests) > 0 }, 24*time.Hour) {
		b.Fatal("the client sent nothing")
	}
	tx := b.requests[0]
	b.requests = b.requests[1:]
	return tx
}

func (b *bench) challenge(tx *sipstack.ServerTx, alg aka.Algorithm, sqn aka.SQN) aka.Vector {
	v := aka.NewVector(alg, aka.RAND(b.node.Rand.Bytes(16)), sqn, 0)
	nonce := base64.StdEncoding.EncodeToString(slices.Concat(v.RAND[:], v.AUTN[:]))
	tx.Reply(401, sipmsg.Field{Name: "WWW-Authenticate", Value: `Digest realm="r",algorithm=AKAv1-MD5,qop="auth",opaque="o",nonce="` + nonce + `"`})
	return v
}

func (b *bench) accept(tx *sipstack.ServerTx) {
	tx.Reply(200,
		sipmsg.Field{Name: "Contact", Value: "<sip:other.test>;expires=1, " + tx.Request.Get("Contact") + ";expires=3600"},
		sipmsg.Field{Name: "Service-Route", Value: "<sip:scscf.test;lr>"},
		sipmsg.Field{Name: "P-Associated-URI", Value: "<sip:default@ims.test>"})
	b.RunFor(time.Second)
}

// outcome returns how the one finished attempt ended.
func (b *bench) outcome() error {
	b.Helper()
	if b.RunFor(time.Second); len(b.outcomes) != 1 {
		b.Fatalf("outcomes: %v", b.outcomes)
	}
	return b.outcomes[0]
}

func credentials(tx *sipstack.ServerTx) sipmsg.Digest {
	d, _ := sipmsg.ParseDigest(tx.Request.Get("Authorization"))
	return d
}

func TestResynchroniseRegisterRenewAndLose(t *testing.T) {
	b := newBench(t, func(_ *config.Config, u *config.User) { u.Modem.CardSQN = 1 << 20 })
	alg := b.user.USIM.AKA()
	first := b.next()
	stale := b.challenge(first, alg, 1<<5)

	second := b.next()
	auts, _ := base64.StdEncoding.DecodeString(credentials(second).Get("auts"))
	sqn, err := aka.Resynchronise(alg, stale.RAND, aka.AUTS(auts))
	if err != nil || len(first.Request.Body)+len(second.Request.Body) > 0 {
		t.Fatalf("%v after\n%s", err, second.Request.Bytes())
	}
	fresh := b.challenge(second, alg, sqn.Next(0))

	var accepted time.Time
	for _, nc := range []string{"00000001", "00000002"} {
		tx := b.next()
		d := credentials(tx)
		if d.Get("response") != d.Response(sipmsg.Register, fresh.RES, nil) || d.Get("nc") != nc || d.Get("opaque") != "o" || string(tx.Request.Body) != "token" {
			t.Errorf("REGISTER:\n%s", tx.Request.Bytes())
		}
		if after := b.Now().Sub(accepted).Truncate(time.Second); !accepted.IsZero() && after != 3000*time.Second {
			t.Errorf("renewed after %v", after)
		}
		accepted = b.Now()
		b.accept(tx)
	}
	b.next().Reply(403)
	if err := b.outcome(); err != nil || b.lost == nil || b.Registered() {
		t.Errorf("outcome %v, lost %v", err, b.lost)
	}
}

func TestWrongKey(t *testing.T) {
	b := newBench(t, nil)
	b.challenge(b.next(), aka.Milenage(aka.Key{1}, aka.Key{2}), 1<<5)
	tx := b.next()
	if d := credentials(tx); d.Get("response") != "" || d.Has("auts") || len(tx.Request.Body) > 0 {
		t.Errorf("REGISTER:\n%s", tx.Request.Bytes())
	}
	b.accept(tx) // a network that cannot prove itself is not believed
	if err := b.outcome(); !errors.Is(err, aka.ErrMAC) || b.Registered() {
		t.Errorf("outcome %v", err)
	}
}

func TestBadChallenges(t *testing.T) {
	for challenge, want := range map[string]string{
		`Basic realm="r"`:                         "Digest scheme",
		`Digest algorithm=MD5,nonce="AAAA"`:       "algorithm",
		`Digest algorithm=AKAv1-MD5,nonce="AAAA"`: "nonce",
	} {
		b := newBench(t, nil)
		b.next().Reply(401, sipmsg.Field{Name: "WWW-Authenticate", Value: challenge})
		if err := b.outcome(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", challenge, err)
		}
	}
}

func TestProtectionCannotBeSkipped(t *testing.T) {
	withIPsec := func(cfg *config.Config, _ *config.User) { cfg.Security.IPsec = true }
	b := newBench(t, withIPsec)
	b.challenge(b.next(), b.user.USIM.AKA(), 1<<5)
	if err := b.outcome(); err == nil || !strings.Contains(err.Error(), "Security-Server") {
		t.Errorf("a 401 without Security-Server: %v", err)
	}

	b = newBench(t, withIPsec)
	b.network.Extensions = []string{"sec-agree"}
	b.accept(b.next())
	b.RunFor(time.Minute)
	if err := b.outcome(); err == nil || b.Registered() {
		t.Errorf("an unprotected 200: %v", err)
	}
}

func TestIntervalTooBrief(t *testing.T) {
	b := newBench(t, nil)
	b.next().Reply(423, sipmsg.Field{Name: "Min-Expires", Value: "800000"})
	if expires := b.next().Request.Get("Expires"); expires != "800000" {
		t.Errorf("Expires: %s", expires)
	}
}

func TestRegEventEndsTheRegistration(t *testing.T) {
	b := newBench(t, func(_ *config.Config, u *config.User) { u.IMSClient.RegEvent = true })
	b.Cell = func() (ident.TAI, ident.ECGI) {
		return ident.TAI{TAC: 0x2a}, ident.ECGI{PLMN: ident.PLMN{MCC: "001", MNC: "01"}, ECI: 0x19b01}
	}
	b.accept(b.next())
	tx := b.next()
	if req := tx.Request; req.String() != "SUBSCRIBE sip:default@ims.test" ||
		req.Get("Route") != "<sip:198.51.100.10:5060;lr>, <sip:scscf.test;lr>" ||
		req.Get("P-Access-Network-Info") != "3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=00101002A0019B01" {
		t.Errorf("got\n%s", req.Bytes())
	}
	notifier := b.network.NewNotifier(tx)
	notifier.Accept(tx, tx.Response(200))
	doc := reginfo.Document{Registrations: []reginfo.Registration{{AOR: "sip:default@ims.test", Contacts: []reginfo.Contact{
		{URI: "sip:10.69.0.1:5060", State: reginfo.Terminated, Change: reginfo.Rejected},
	}}}}
	notify := notifier.NewNotify()
	notify.SetBody(reginfo.ContentType, doc.Encode())
	notifier.Terminate(notify, "noresource")
	if b.RunFor(time.Second); b.Registered() || b.lost == nil {
		t.Error("still registered")
	}
}

func TestCloseEndsAnAttempt(t *testing.T) {
	b := newBench(t, nil)
	b.next()
	b.Client.Close()
	if err := b.outcome(); !errors.Is(err, ErrClosed) {
		t.Errorf("outcome %v", err)
	}
}
