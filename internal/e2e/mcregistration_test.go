package e2e

import (
	"bytes"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/ue"
)

// mcRequests outlines the SIP and HTTP requests so far, as Wireshark reads them:
// the method, the last segment of an HTTP path, and "+CSK" for a MIKEY part.
func mcRequests(n *network) []string {
	frames := slices.DeleteFunc(slices.Clone(n.Frames), func(f trace.Frame) bool {
		return f.Interface != trace.Gm && f.Interface != trace.HTTP1
	})
	var outline []string
	for _, row := range testenv.Dissect(n.t, frames, "sip.Method", "http.request.method", "http.request.uri", "mikey.csb_id") {
		switch address, _, _ := strings.Cut(row.First("http.request.uri"), "?"); {
		case address != "":
			outline = append(outline, row.First("http.request.method")+":"+path.Base(address))
		case strings.HasPrefix(row.First("mikey.csb_id"), "0x2"):
			outline = append(outline, row.First("sip.Method")+"+CSK")
		case row.First("sip.Method") != "":
			outline = append(outline, row.First("sip.Method"))
		}
	}
	return outline
}

func mcExpectAffiliated(n *network, users ...string) {
	n.t.Helper()
	var want []string
	for _, name := range users {
		want = append(want, n.Config.User(name).IDs.MCPTT)
	}
	if got := n.Server.Affiliated(n.Config.Groups[0].IDs.MCPTT); !slices.Equal(got, want) {
		n.t.Errorf("affiliated: %v, want %v", got, want)
	}
}

func TestMCRegistrationBranches(t *testing.T) {
	const (
		initial = "GET:ue-initial-configuration.xml "
		login   = "GET:auth POST:userauth POST:token POST:init POST:keyprov "
		cms     = "SUBSCRIBE+CSK NOTIFY GET:mcptt-ue-configuration.xml GET:mcptt-user-profile-49.xml GET:service-config.xml "
		group   = "GET:sip:mcptt-group-a@mcxemu.test "
		token   = "REGISTER REGISTER+CSK " + cms
	)
	for name, c := range map[string]struct {
		behaviour config.MCClientBehaviour
		want      string
	}{
		"default": {
			config.MCClientBehaviour{},
			initial + login + token + "SUBSCRIBE+CSK NOTIFY " + group + "NOTIFY PUBLISH MESSAGE",
		},
		"token in PUBLISH, keys first": {
			config.MCClientBehaviour{Authorisation: config.AuthoriseByPublish, GroupKeys: config.GroupKeysBefore},
			initial + login + "REGISTER REGISTER " + cms + "SUBSCRIBE+CSK SUBSCRIBE+CSK NOTIFY " + group + "NOTIFY PUBLISH+CSK MESSAGE",
		},
		"keys second": {
			config.MCClientBehaviour{GroupKeys: config.GroupKeysAfter},
			initial + login + token + "SUBSCRIBE+CSK NOTIFY SUBSCRIBE+CSK " + group + "NOTIFY PUBLISH MESSAGE",
		},
		"preconfigured, no keys": {
			config.MCClientBehaviour{Preconfigured: true, GroupKeys: config.GroupKeysNever},
			login + token + "SUBSCRIBE+CSK NOTIFY " + group + "PUBLISH MESSAGE",
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t, func(cfg *config.Config) { cfg.Users[0].MCClient = c.behaviour })
			n.register("A")
			n.Loop.RunFor(time.Minute)
			n.quiet()
			mcExpectAffiliated(n, "A")
			if diff := cmp.Diff(strings.Fields(c.want), mcRequests(n)); diff != "" {
				t.Errorf("requests (-want +got):\n%s", diff)
			}
		})
	}
}

func TestMCSecuritySwitches(t *testing.T) {
	const encrypted, signed, csk, tls = "EncryptedData", "mcptt-signed+xml", "application/mikey", "TLS"
	for name, c := range map[string]struct {
		change func(*config.Config)
		absent []string
	}{
		"all on":         {func(*config.Config) {}, nil},
		"tls":            {func(cfg *config.Config) { cfg.Security.TLS = false }, []string{tls}},
		"xml_encryption": {func(cfg *config.Config) { cfg.Security.XMLEncryption = false }, []string{encrypted}},
		"xml_signature":  {func(cfg *config.Config) { cfg.Security.XMLSignature = false }, []string{signed}},
		"plain client":   {func(cfg *config.Config) { cfg.Users[0].MCClient.Unprotected = true }, []string{encrypted, signed}},
		"all off":        {func(cfg *config.Config) { cfg.Security = config.Security{} }, []string{encrypted, signed, csk, tls}},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t, c.change)
			n.register("A")
			n.quiet()
			mcExpectAffiliated(n, "A")
			for _, mark := range []string{encrypted, signed, csk, tls} {
				seen := slices.ContainsFunc(n.Frames, func(f trace.Frame) bool {
					if mark == tls {
						return f.Interface == trace.HTTP1 && f.Transport == trace.TLS
					}
					return f.Interface == trace.Gm && bytes.Contains(f.Data, []byte(mark))
				})
				if seen == slices.Contains(c.absent, mark) {
					t.Errorf("%q seen: %v", mark, seen)
				}
			}
		})
	}
}

// mcOverwrite spoils the four characters after each match of a pattern.
func mcOverwrite(pattern string) fault.Tamper {
	re := regexp.MustCompile(`(` + pattern + `)....`)
	return func(data []byte) []byte { return re.ReplaceAll(data, []byte("${1}AAAA")) }
}

func TestMCRegistrationIsRefused(t *testing.T) {
	const tokenSignature = `ey[\w-]+\.[\w-]+\.`
	for name, c := range map[string]struct {
		hooks              fault.Hooks
		sent, told, logged string
	}{
		"password":      {fault.Hooks{HTTP: mcOverwrite(`password=`)}, "access_denied", "user authentication", "IdMS refused"},
		"token in SIP":  {fault.Hooks{Body: mcOverwrite(tokenSignature)}, `"101 service authorisation`, "got 403", "does not verify"},
		"token in XCAP": {fault.Hooks{HTTP: mcOverwrite(`(?s)GET .*Bearer ` + tokenSignature)}, "invalid_token", "got 401", "does not verify"},
		"XML signature": {fault.Hooks{SIP: mcOverwrite(`<SignatureValue>`)}, `"139 integrity protection`, "got 403", "signature value"},
		"settings":      {fault.Hooks{Body: mcOverwrite(`<answer-mode>`)}, "SIP/2.0 400", "PUBLISH got 400", "answer-mode"},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t)
			n.faults["A"] = c.hooks
			a := n.User("A")
			a.SwitchOn()
			if told := n.expect(a, ue.RegistrationFailed).Detail; !strings.Contains(told, c.told) {
				t.Errorf("the user is told %q, want %q in it", told, c.told)
			}
			if !slices.ContainsFunc(n.Frames, func(f trace.Frame) bool { return f.Clear && bytes.Contains(f.Data, []byte(c.sent)) }) {
				t.Errorf("no message to the UE has %s", c.sent)
			}
			n.warned(bus.MCServer, c.logged)
			n.register("B")
			mcExpectAffiliated(n, "B")
		})
	}
}

func TestMCLogOutAndRestart(t *testing.T) {
	n := newNetwork(t)
	a := n.register("A")
	n.register("B")
	a.LogOut()
	n.expect(a, ue.LoggedOut)
	mcExpectAffiliated(n, "B")
	a.LogIn()
	n.expect(a, ue.LocationConfigured)
	mcExpectAffiliated(n, "A", "B")

	n.Loop.RunFor(time.Minute)
	a.SwitchOff()
	n.Loop.RunFor(time.Minute)
	n.register("A")
	n.Loop.RunFor(3 * time.Hour) // the subscriptions of the first two logins would have run out
	mcExpectAffiliated(n, "A", "B")
	n.quiet()
}

func TestMCLogOutAtAnyMoment(t *testing.T) {
	for messages := 1; messages < 38; messages += 3 {
		n := newNetwork(t)
		a, seen := n.User("A"), 0
		n.Bus.Tap(func(f trace.Frame) {
			if f.Interface == trace.Gm || f.Interface == trace.HTTP1 {
				seen++
			}
		})
		a.SwitchOn()
		n.Loop.RunUntil(func() bool { return seen >= messages }, time.Minute)
		a.LogOut()
		n.expect(a, ue.LoggedOut)
		n.Loop.RunFor(time.Minute)
		if mcExpectAffiliated(n); n.IMS.Registered(a.Config.PublicID) {
			t.Errorf("still registered after a logout at message %d", messages)
		}
	}
}

func TestMCRegistrationOutlastsTokensAndKeys(t *testing.T) {
	n := newNetwork(t, func(cfg *config.Config) {
		cfg.MCSecurity.IdMS.RefreshLifetime, cfg.MCSecurity.KMS.KeyPeriod = 3*time.Hour, 5*time.Hour
	})
	a := n.register("A")
	told := len(a.Notices)
	n.Loop.RunFor(8 * time.Hour)
	provisions := slices.DeleteFunc(slices.Clone(n.Frames), func(f trace.Frame) bool {
		return f.Interface != trace.HTTP1 || !bytes.Contains(f.Data, []byte("/keyprov HTTP/1.1"))
	})
	if len(a.Notices) > told || len(provisions) != 2 {
		t.Errorf("told %s; %d key requests, want 2", a.Told(told), len(provisions))
	}
	mcExpectAffiliated(n, "A")
	n.quiet()
}

func TestMCRegistrationWithSeveralGroupsOrNone(t *testing.T) {
	n := newNetwork(t, func(cfg *config.Config) {
		second := cfg.Groups[0]
		second.Name, second.IDs.MCPTT, second.DisplayName = "B", "sip:second@mcxemu.test", `<Fire & "Rescue">`
		cfg.Groups[0].Members, second.Members = []string{"A"}, []string{"A", "B"}
		cfg.Groups = append(cfg.Groups, second)
	})
	for _, name := range []string{"A", "B", "C"} {
		n.register(name)
	}
	if mcExpectAffiliated(n, "A"); len(n.Server.Affiliated("sip:second@mcxemu.test")) != 2 {
		t.Error("A and B are not both affiliated to the second group")
	}
	n.quiet()
}

func TestMCRegistrationOverABadLink(t *testing.T) {
	n := newNetwork(t)
	n.Bus.Impair(bus.Impairment{
		Match: func(f trace.Frame) bool { return f.Interface == trace.S1U },
		Delay: 40 * time.Millisecond,
		Loss:  0.03,
	})
	n.register("A")
	if mcExpectAffiliated(n, "A"); !slices.ContainsFunc(n.Frames, func(f trace.Frame) bool { return f.Lost }) {
		t.Error("no frame was lost")
	}
}
