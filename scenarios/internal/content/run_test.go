package content

import (
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/ue"
)

var allRules = map[string]Rule{
	"LocationConfig": LocationConfig, "LocationConfigOK": LocationConfigOK,
	"GetInitialConfig": GetInitialConfig, "InitialConfig": InitialConfig,
	"GetAuthorization": GetAuthorization, "PostAuthorization": PostAuthorization, "LoginForm": LoginForm,
	"PostLogin": PostLogin, "AuthorizationCode": AuthorizationCode, "PostToken": PostToken, "Tokens": Tokens,
	"PostKMSInit": PostKMSInit, "KMSCertificate": KMSCertificate,
	"PostKMSKeyProvision": PostKMSKeyProvision, "KMSKeySet": KMSKeySet,
	"InitialRegister": InitialRegister, "Unauthorized": Unauthorized,
	"RegisterWithToken": RegisterWithToken, "Register": Register, "RegisterOK": RegisterOK,
	"PublishSettings": PublishSettings, "PublishWithToken": PublishWithToken, "PublishOK": PublishOK,
	"SubscribeConfig": SubscribeConfig, "SubscribeConfigOK": SubscribeConfigOK,
	"NotifyConfig": NotifyConfig, "NotifyConfigOK": NotifyConfigOK,
	"GetUEConfig": GetUEConfig, "UEConfig": UEConfig, "GetUserProfile": GetUserProfile, "UserProfile": UserProfile,
	"GetServiceConfig": GetServiceConfig, "ServiceConfig": ServiceConfig,
	"SubscribeGroupAndKey": SubscribeGroupAndKey, "SubscribeGroupAndKeyOK": SubscribeGroupAndKeyOK,
	"SubscribeGroup": SubscribeGroup, "SubscribeGroupOK": SubscribeGroupOK,
	"SubscribeKey": SubscribeKey, "SubscribeKeyOK": SubscribeKeyOK,
	"NotifyGroup": NotifyGroup, "NotifyGroupOK": NotifyGroupOK, "GetGroup": GetGroup, "GroupDocument": GroupDocument,
	"NotifyKey": NotifyKey, "NotifyKeyOK": NotifyKeyOK,
	"InviteFromUE": InviteFromUE.With(GroupCall), "TryingFromSS": TryingFromSS,
	"InviteOKFromSS": InviteOKFromSS, "AckFromUE": AckFromUE,
	"InviteFromSS": InviteFromSS.With(GroupCall), "TryingFromUE": TryingFromUE,
	"InviteOKFromUE": InviteOKFromUE.With(GroupCall), "AckFromSS": AckFromSS,
	"ByeFromUE": ByeFromUE, "ByeOKFromSS": ByeOKFromSS, "ByeFromSS": ByeFromSS, "ByeOKFromUE": ByeOKFromUE,
	"FloorRequest": FloorRequest, "FloorGranted": FloorGranted.With(ACK), "FloorRelease": FloorRelease, "FloorIdle": FloorIdle,
	"FloorAck up": FloorAck.With(Uplink), "FloorAck down": FloorAck.With(Downlink),
}

// variant is a configuration, and the conditions that it puts on some rules.
type variant struct {
	name       string
	configure  func(cfg *config.Config, a *config.User)
	conditions map[string][]Condition
	// serverReleases has the SS end A's own call, and A the one that it is invited to.
	serverReleases bool
}

var implicitRequest = map[string][]Condition{
	"InviteFromUE": {ImplicitGrantRequested}, "InviteOKFromSS": {ImplicitGrantRequested},
}

var variants = []variant{
	{name: "defaults", configure: func(*config.Config, *config.User) {}, conditions: implicitRequest},
	{
		name: "other branches", serverReleases: true,
		configure: func(cfg *config.Config, a *config.User) {
			a.Login.AuthByPOST, a.Login.SignKMSRequests = true, true
			a.MCClient.Authorisation, a.MCClient.GroupKeys = config.AuthoriseByPublish, config.GroupKeysBefore
			a.IMSClient.Transport, a.IMSClient.RegEvent = "udp", true
			a.CallClient = config.CallBehaviour{Trying: true, AckRelease: true, NoQueueing: true, FloorPriority: 2}
			cfg.Calls.Floor.ImplicitRequest = config.GrantedInAnswer
		},
		conditions: map[string][]Condition{
			"InviteFromUE": {ImplicitGrantRequested}, "InviteOKFromSS": {ImplicitGrantRequested, ImplicitFloorGranted},
		},
	},
	{
		name: "no security",
		configure: func(cfg *config.Config, a *config.User) {
			cfg.Security, cfg.MCSecurity.KMS.Protect = config.Security{}, false
			a.CallClient.Floor = config.FloorExplicit
		},
	},
	{
		name: "other settings", conditions: implicitRequest,
		configure: func(cfg *config.Config, a *config.User) {
			cfg.Security.XMLEncryption, cfg.Security.IPsec = false, false
			cfg.MC.HTTPSPort, cfg.MC.ProfileIndex, cfg.MC.ClientTimers.T100 = 8443, 7, 9*time.Second
			cfg.Calls.SessionExpires, cfg.Calls.Floor.T2, cfg.Calls.Floor.T7 = 20*time.Minute, time.Minute, 1500*time.Millisecond
			cfg.IMS.TransportToUE, cfg.MCSecurity.IdMS.TokenLifetime = "udp", time.Hour
			cfg.Groups[0].Members, cfg.Groups[0].DisplayName = []string{"B", "A"}, "<Fire & {Rescue}>"
			a.Alias, a.ParticipantType, a.MCClient.GroupKeys = "{A} & co", "<chief>", config.GroupKeysAfter
		},
	},
}

var testCredentials = sync.OnceValues(func() (*credentials.Set, error) { return credentials.New(config.Default()) })

// run is the frames of users A and B registering, and calling each other.
type run struct {
	variant
	cfg    *config.Config
	creds  *credentials.Set
	frames []trace.Frame
}

func newLab(t testing.TB, cfg *config.Config) *lab.Lab {
	t.Helper()
	creds, err := testCredentials()
	noError(t, err)
	l, err := lab.New(cfg, creds, lab.Options{Seed: 1, Log: slog.New(slog.DiscardHandler)})
	noError(t, err)
	return l
}

func switchOn(t testing.TB, l *lab.Lab, name string) *lab.User {
	t.Helper()
	u := l.User(name)
	u.SwitchOn()
	if !l.Await(u, ue.LocationConfigured, 0, time.Minute) {
		t.Fatalf("%s did not register, and was told %s", name, u.Told(0))
	}
	return u
}

func play(t testing.TB, v variant) run {
	t.Helper()
	cfg := config.Default()
	cfg.Calls.Floor.Acknowledge.ImplicitGranted = true
	v.configure(cfg, &cfg.Users[0])
	l := newLab(t, cfg)
	defer l.Close()

	a, b, group := switchOn(t, l, "A"), switchOn(t, l, "B"), cfg.Groups[0].IDs.MCPTT
	do := func(action func() error) {
		t.Helper()
		noError(t, action())
		l.Loop.RunFor(time.Second)
	}
	ends := []func() error{a.HangUp, func() error { return l.Server.ReleaseCall(group) }}
	if v.serverReleases {
		slices.Reverse(ends)
	}
	for i, caller := range []*lab.User{a, b} {
		do(func() error { return caller.CallGroup(group) })
		if caller.Config.CallClient.Floor != config.FloorNone {
			do(caller.ReleasePTT)
			do(a.PressPTT)
			do(a.ReleasePTT)
		}
		do(ends[i])
	}
	return run{v, cfg, l.Credentials, l.Frames}
}

func (r run) checker() *Checker { return NewChecker(r.cfg, &r.cfg.Users[0], r.creds) }

// step is a frame and a rule that recognises it.
type step struct {
	index int
	name  string
	rule  Rule
}

func (r run) steps(c *Checker) []step {
	var steps []step
	names := slices.Sorted(maps.Keys(allRules))
	for i := range r.frames {
		for _, name := range names {
			if rule := allRules[name].With(r.conditions[name]...); c.Matches(r.frames, i, rule) {
				steps = append(steps, step{i, name, rule})
			}
		}
	}
	return steps
}

// first returns the first step with a rule's name.
func (r run) first(t testing.TB, name string) step {
	t.Helper()
	c, rule := r.checker(), allRules[name].With(r.conditions[name]...)
	for i := range r.frames {
		if c.Matches(r.frames, i, rule) {
			return step{i, name, rule}
		}
	}
	t.Fatalf("no frame matches %s", name)
	return step{}
}

func allRuns(t *testing.T) []run {
	var runs []run
	for _, v := range variants {
		runs = append(runs, play(t, v))
	}
	return append(runs, asAnotherClient(t, runs[0]))
}

func TestRealRunsMeetEveryRule(t *testing.T) {
	unused := maps.Clone(allRules)
	for _, r := range allRuns(t) {
		checker := r.checker()
		recognised := map[int]string{}
		for _, step := range r.steps(checker) {
			delete(unused, step.name)
			if other, twice := recognised[step.index]; twice {
				t.Errorf("%s: frame %d is both %s and %s", r.name, step.index, other, step.name)
			}
			recognised[step.index] = step.name
			for _, f := range checker.Check(r.frames, step.index, step.rule) {
				t.Errorf("%s, %s: %v", r.name, step.name, f)
			}
		}
		for index, m := range checker.messages {
			outsideProcedures := m.method == "Floor Taken" || m.initial().get("Event/value") == "reg"
			if _, ok := recognised[index]; ok == outsideProcedures {
				t.Errorf("%s: recognised as %q: %.200q", r.name, recognised[index], m.frame.Data)
			}
		}
	}
	if len(unused) > 0 {
		t.Errorf("no frame matches %v", slices.Sorted(maps.Keys(unused)))
	}
}

// TestRulesFollowTheConfiguration registers every user of networks that are
// not the three users and one group of the tables.
func TestRulesFollowTheConfiguration(t *testing.T) {
	members := func(groups ...string) func(*config.Config) {
		return func(cfg *config.Config) {
			for _, name := range []string{"D", "E"} {
				u, n := cfg.Users[0], decimal(len(cfg.Users)+1)
				u.Name, u.IMSI, u.IMEISV = name, ident.IMSI("00101000000000"+n), "00100100000"+n+"0001"
				u.Username, u.MCID, u.PrivateID, u.PublicID = name, name+"@mcxemu.test", name+"@ims.mcxemu.test", "sip:"+name+"@ims.mcxemu.test"
				u.IDs.MCPTT, u.ClientID = "sip:user"+n+"@mcxemu.test", u.ClientID[:len(u.ClientID)-1]+n
				cfg.Users = append(cfg.Users, u)
			}
			cfg.Groups = nil
			for i, names := range groups {
				n := decimal(i)
				cfg.Groups = append(cfg.Groups, config.Group{
					Name: n, IDs: config.ServiceIDs{MCPTT: "sip:group" + n + "@mcxemu.test"},
					DisplayName: "Group " + n, Owner: "Owner " + n, Members: strings.Split(names, ""),
				})
			}
		}
	}
	for _, test := range []struct {
		name, users string
		configure   func(*config.Config)
	}{
		{"one member", "A", members("A")},
		{"five members", "AE", members("ECADB")},
		{"two groups", "ABD", members("CAB", "DEA")},
		{"MD5 first", "A", func(cfg *config.Config) { slices.Reverse(cfg.IMS.Integrity) }},
		{"one ESP suite", "A", func(cfg *config.Config) {
			cfg.IMS.Integrity, cfg.IMS.Encryption = []string{"hmac-md5-96"}, []string{"null"}
		}},
		{"no extras", "A", func(cfg *config.Config) { cfg.MC.FunctionalAlias, cfg.MC.ImplicitAffiliation = "", false }},
	} {
		cfg := config.Default()
		test.configure(cfg)
		l := newLab(t, cfg)
		for name := range strings.SplitSeq(test.users, "") {
			checker := NewChecker(cfg, switchOn(t, l, name).Config, l.Credentials)
			steps := run{frames: l.Frames}.steps(checker)
			for _, rule := range []string{"Unauthorized", "UserProfile", "GroupDocument", "NotifyKey"} {
				if !slices.ContainsFunc(steps, func(s step) bool { return s.name == rule }) {
					t.Errorf("%s, user %s: no frame matches %s", test.name, name, rule)
				}
			}
			for _, step := range steps {
				for _, f := range checker.Check(l.Frames, step.index, step.rule) {
					t.Errorf("%s, user %s, %s: %v", test.name, name, step.name, f)
				}
			}
		}
		l.Close()
	}
}

func TestConditionsChooseRows(t *testing.T) {
	implicit := play(t, variants[0])
	noFloor := play(t, variant{name: "no floor control", configure: func(_ *config.Config, a *config.User) { a.CallClient.Floor = config.FloorNone }})
	for _, test := range []struct {
		run  run
		name string
		rule Rule
		want string // the element of the first finding
	}{
		{implicit, "InviteFromUE", InviteFromUE.With(GroupCall), "Media description[2]/a=fmtp/mc_implicit_request"},
		{implicit, "InviteFromUE", InviteFromUE.With(ImplicitGrantRequested), "mcpttinfo/mcptt-Params/session-type"},
		{implicit, "InviteFromUE", InviteFromUE.With(GroupCall, WithoutFloorControl), "Media description[2]"},
		{implicit, "InviteFromUE", InviteFromUE.With(GroupCall, Manual), "Answer-Mode/value"},
		{implicit, "InviteOKFromSS", InviteOKFromSS.With(ImplicitGrantRequested, ImplicitFloorGranted), "Media description[2]/a=fmtp/mc_granted"},
		{implicit, "FloorGranted", FloorGranted, "Subtype"},
		{implicit, "InitialRegister", InitialRegister.With(MCVideo), "Contact/+g.3gpp.mcvideo"},
		{implicit, "FloorRequest", FloorRequest.With(MCVideo), "message"},
		{implicit, "ByeFromUE", AckFromUE, "Request-Line/Method"},
		{noFloor, "InviteFromUE", InviteFromUE.With(GroupCall), "Media description[2]"},
		{noFloor, "InviteFromUE", InviteFromUE.With(GroupCall, WithoutFloorControl), ""},
		{noFloor, "InviteOKFromSS", InviteOKFromSS.With(WithoutFloorControl), ""},
	} {
		findings := test.run.checker().Check(test.run.frames, test.run.first(t, test.name).index, test.rule)
		if got := append(findings, Finding{})[0].Element; got != test.want {
			t.Errorf("%s under %v: findings %v, want the first on %q", test.name, test.rule.conditions, findings, test.want)
		}
	}
}

func TestRequest(t *testing.T) {
	r := play(t, variants[0])
	checker := r.checker()
	for response, request := range map[string]string{
		"RegisterOK": "RegisterWithToken", "NotifyKeyOK": "NotifyKey", "TryingFromSS": "InviteFromUE",
		"UserProfile": "GetUserProfile", "FloorAck up": "FloorGranted",
	} {
		if got, ok := checker.Request(r.frames, r.first(t, response).index); !ok || got != r.first(t, request).index {
			t.Errorf("%s answers frame %d (%t), want %s", response, got, ok, request)
		}
	}
	if _, ok := checker.Request(r.frames, r.first(t, "AckFromUE").index); ok {
		t.Error("an ACK answers a request")
	}
}

func TestDeciphered(t *testing.T) {
	r := play(t, variants[0])
	checker, group := r.checker(), r.cfg.Groups[0].IDs.MCPTT
	invite := r.first(t, "InviteFromUE").index
	if strings.Contains(string(r.frames[invite].Data), group) {
		t.Fatal("the INVITE names the group in clear")
	}
	if got := checker.Deciphered(r.frames, invite); !strings.Contains(got, "<mcpttURI>"+group+"</mcpttURI>") || strings.Contains(got, "CipherValue") {
		t.Errorf("the INVITE in clear is\n%s", got)
	}
	if got := checker.Deciphered(r.frames, r.first(t, "InviteOKFromSS").index); got != "" {
		t.Errorf("a body with only SDP deciphers to %q", got)
	}
}

func BenchmarkJudgeRun(b *testing.B) {
	r := play(b, variants[0])
	steps := r.steps(r.checker())
	for b.Loop() {
		checker := r.checker()
		for _, step := range steps {
			checker.Check(r.frames, step.index, step.rule)
		}
	}
}
