package e2e

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/ue"
)

// spoilAfter changes the character that follows a pattern, in each message that
// has it. The result is still base64 and has the same length.
func spoilAfter(pattern string) fault.Tamper {
	prefix := regexp.MustCompile(pattern)
	return func(message []byte) []byte {
		at := prefix.FindIndex(message)
		if at == nil {
			return message
		}
		spoiled := bytes.Clone(message)
		if spoiled[at[1]] = 'A'; message[at[1]] == 'A' {
			spoiled[at[1]] = 'B'
		}
		return spoiled
	}
}

// anotherKey has the ID of key, so that only its use can tell them apart.
func anotherKey(key config.PresharedKey) *config.PresharedKey {
	return &config.PresharedKey{ID: key.ID, Key: make([]byte, len(key.Key))}
}

// showsInClear reports whether a deciphered HTTP or SIP message has the text.
func (n *network) showsInClear(text string) bool {
	return slices.ContainsFunc(n.Frames, func(f trace.Frame) bool {
		return f.Clear && bytes.Contains(f.Data, []byte(text))
	})
}

func TestWrongMCCredentialsAreRefused(t *testing.T) {
	const jwtSignature = `eyJ[\w-]+\.[\w-]+\.`
	kms := config.Default().MCSecurity.KMS
	for name, c := range map[string]struct {
		user  func(*config.User) // what the UE has, unknown to the network
		hooks fault.Hooks
		// wire is the protocol's error and cause the server's log line. Both are
		// empty where it is the UE that refuses.
		wire, cause, told string
	}{
		"password": {
			user: func(u *config.User) { u.Password = "guess" },
			wire: "error=access_denied", cause: "wrong user name or password", told: "access_denied",
		},
		"PKCE verifier": {
			hooks: fault.Hooks{HTTP: spoilAfter("code_verifier=")},
			wire:  `"error":"invalid_grant"`, cause: "code_verifier does not match", told: "invalid_grant",
		},
		"authorisation code": {
			hooks: fault.Hooks{HTTP: spoilAfter("&code=")},
			wire:  `"error":"invalid_grant"`, cause: "the code is unknown", told: "invalid_grant",
		},
		"token at the KMS": {
			hooks: fault.Hooks{HTTP: spoilAfter(jwtSignature)},
			wire:  `Bearer error="invalid_token"`, cause: "token does not verify", told: "KMS error 401",
		},
		"token at the CMS": {
			hooks: fault.Hooks{HTTP: spoilAfter(`(?s)^GET .*` + jwtSignature)},
			wire:  `Bearer error="invalid_token"`, cause: "token does not verify", told: "401",
		},
		"token in SIP": {
			hooks: fault.Hooks{Body: spoilAfter(jwtSignature)},
			wire:  `"101 service authorisation failed"`, cause: "token does not verify", told: "403 Forbidden",
		},
		"signature of a KMS request": {
			user: func(u *config.User) { u.Login.SignKMSRequests, u.Login.InK = true, anotherKey(kms.InK) },
			wire: "<ErrorCode>403<", cause: "signature value is wrong", told: "KMS error 403",
		},
		"signature of a KMS response": {
			user: func(u *config.User) { u.Login.InK = anotherKey(kms.InK) },
			told: "signature value is wrong",
		},
		"transport key": {
			user: func(u *config.User) { u.Login.TrK = anotherKey(kms.TrK) },
			told: "under another key",
		},
		"signature of the I_MESSAGE": {
			// The header's first octets, then the CSK-ID.
			hooks: fault.Hooks{Body: spoilAfter(`^\x01\x1a\x05\x01[\x20-\x2f]`)},
			wire:  `"136 `, cause: "ECCSI signature does not verify", told: "403 Forbidden",
		},
		"XML signature": {
			hooks: fault.Hooks{SIP: spoilAfter("<SignatureValue>")},
			wire:  `"139 integrity protection check failed"`, cause: "signature value is wrong", told: "403 Forbidden",
		},
		"XML changed after signing": {
			hooks: fault.Hooks{SIP: spoilAfter("<CipherValue>")},
			wire:  `"139 integrity protection check failed"`, cause: "changed after signing", told: "403 Forbidden",
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t)
			user := *n.Config.User("A")
			if c.user != nil {
				c.user(&user)
			}
			n.faults["A"] = c.hooks
			a := n.Join(&user)
			a.SwitchOn()
			// User B registers meanwhile, undisturbed.
			b := n.register("B")
			if !n.Await(a, ue.RegistrationFailed, 0, time.Minute) || !strings.Contains(a.Told(0), c.told) {
				t.Fatalf("want a failure with %q, got %s", c.told, a.Told(0))
			}
			if c.wire != "" {
				if !n.showsInClear(c.wire) {
					t.Errorf("no message has %s", c.wire)
				}
				n.warned("MC server", c.cause)
			}
			if got := n.Server.Affiliated(n.Config.Groups[0].IDs.MCPTT); !slices.Equal(got, []string{b.Config.IDs.MCPTT}) {
				t.Errorf("affiliated: %v, want only User B", got)
			}
		})
	}
}

func TestServerOfAnotherCAGetsNoPassword(t *testing.T) {
	n := newNetwork(t)
	var err error
	if n.Credentials, err = credentials.New(n.Config); err != nil {
		t.Fatal(err)
	}
	a := n.User("A")
	a.SwitchOn()
	if failure := n.expect(a, ue.RegistrationFailed); !strings.Contains(failure.Detail, "unknown authority") || n.showsInClear("HTTP/1.1") {
		t.Errorf("got %q, or a request was sent", failure)
	}
}

// Each variant must also leave its mark on the wire, or the setting did nothing.
func TestLoginVariants(t *testing.T) {
	for mark, change := range map[string]func(*config.Config){
		"POST /idms/auth ":      func(c *config.Config) { c.User("A").Login.AuthByPOST = true },
		"<SignedKmsRequest":     func(c *config.Config) { c.User("A").Login.SignKMSRequests = true },
		`"KeyContentType"`:      func(c *config.Config) { c.MCSecurity.KMS.Protect = false },
		"GET /op/start?":        func(c *config.Config) { c.MCSecurity.IdMS.AuthPath = "/op/start" },
		"<ClientReqUrl>http://": func(c *config.Config) { c.Security.TLS = false },
	} {
		t.Run(mark, func(t *testing.T) {
			n := newNetwork(t, change)
			n.register("A")
			if n.quiet(); !n.showsInClear(mark) {
				t.Errorf("no message has %s", mark)
			}
		})
	}
}

func TestSecretsDoNotCrossLinksInClear(t *testing.T) {
	n := newNetwork(t)
	secrets := []string{n.register("A").Config.Password, "Bearer eyJ", "<UserDecryptKey"}
	for _, secret := range secrets {
		if !n.showsInClear(secret) {
			t.Errorf("%q was never sent", secret)
		}
		for _, f := range n.Frames {
			if !f.Clear && bytes.Contains(f.Data, []byte(secret)) {
				t.Errorf("frame %d on %s shows %q", f.Number, f.Interface, secret)
			}
		}
	}
}
