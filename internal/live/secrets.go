package live

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/store"
)

// credentials returns those in the state folder, which the first start makes.
// A process without a core has no folder, and only trusts that core's CA.
func (n *Network) credentials(state *store.Folder) (*credentials.Set, error) {
	if state == nil {
		return n.trustCore()
	}
	secrets, err := loadSecrets(state.Bucket("credentials"))
	if err != nil {
		return nil, fmt.Errorf("state folder %s: credentials: %w", state.Path, err)
	}
	n.caPEM = secrets.CAPEM()
	path := filepath.Join(state.Path, "ca.pem")
	if old, _ := os.ReadFile(path); !bytes.Equal(old, n.caPEM) {
		if err := os.WriteFile(path, n.caPEM, 0o644); err != nil {
			return nil, err
		}
	}
	return credentials.Load(secrets, n.cfg)
}

func loadSecrets(bucket store.Bucket) (*credentials.Secrets, error) {
	const key = "secrets"
	if stored := bucket.Get(key); stored != nil {
		secrets := new(credentials.Secrets)
		return secrets, json.Unmarshal(stored, secrets)
	}
	secrets, err := credentials.Generate()
	if err != nil {
		return nil, err
	}
	text, err := json.Marshal(secrets)
	if err != nil {
		return nil, err
	}
	return secrets, bucket.Put(key, text)
}

func (n *Network) trustCore() (creds *credentials.Set, err error) {
	path := n.cfg.Serve.Core.CA
	if path == "" {
		if n.cfg.Security.TLS {
			n.log.Warn("the UEs trust no CA, so they can attach but not log in; set serve.core.ca to the core's ca.pem")
		}
		return credentials.Trusting(nil)
	}
	if n.caPEM, err = os.ReadFile(path); err == nil {
		creds, err = credentials.Trusting(n.caPEM)
	}
	if err != nil {
		return nil, fmt.Errorf("serve.core.ca %s: %w", path, err)
	}
	return creds, nil
}

// warnOfPublishedKeys speaks up when others can reach a network that accepts a
// key or password which anyone can look up.
func (n *Network) warnOfPublishedKeys(sims []config.User) {
	exposed := slices.IndexFunc(n.Listeners, func(l Listener) bool { return !l.Addr.Addr().IsLoopback() })
	if exposed < 0 || !n.hasCore() {
		return
	}
	if names := withPublishedKeys(slices.Concat(n.cfg.Users, sims)); len(names) > 0 {
		const shown = 10
		n.log.Warn("listening beyond loopback with published test keys or passwords: anyone who reaches this host can act as these users",
			"listener", n.Listeners[exposed].Addr, "users", names[:min(len(names), shown)])
	}
}

func withPublishedKeys(users []config.User) (names []string) {
	keys := map[string]bool{
		"000102030405060708090a0b0c0d0e0f": true, // the test USIM of TS 34.108
		"00112233445566778899aabbccddeeff": true, // srsRAN's examples
		"465b5ce8b199b49faa5f0a2ee238a6bc": true, // TS 35.208, and Open5GS's examples
	}
	passwords := map[string]bool{}
	for _, u := range config.Default().Users {
		keys[hex.EncodeToString(u.USIM.K)], passwords[u.Password] = true, true
	}
	for _, u := range users {
		if keys[hex.EncodeToString(u.USIM.K)] || passwords[u.Password] {
			names = append(names, u.Name)
		}
	}
	return names
}
