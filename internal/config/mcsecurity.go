package config

import (
	"cmp"
	"encoding/binary"
	"net/url"
	"regexp"
	"time"

	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/kmsxml"
)

// MCSecurity configures the IdMS and KMS.
type MCSecurity struct {
	IdMS IdMS `yaml:"idms"`
	KMS  KMS  `yaml:"kms"`
}

// IdMS configures the identity management server and its one registered client.
type IdMS struct {
	AuthPath  string `yaml:"auth_path"`  // tsc_MCX_IdMS_auth_UriPath
	LoginPath string `yaml:"login_path"` // tsc_MCX_IdMS_userauth_UriPath
	TokenPath string `yaml:"token_path"` // tsc_MCX_IdMS_token_UriPath

	ClientID    string `yaml:"client_id" want:"set"` // px_MCX_OAuth_ClientId_A
	RedirectURI string `yaml:"redirect_uri"`         // px_MCX_OAuth_RedirectURI_A

	TokenLifetime   time.Duration `yaml:"token_lifetime" want:"1m..8760h"`
	RefreshLifetime time.Duration `yaml:"refresh_lifetime" want:"1m..8760h"`
}

var idmsPathPattern = regexp.MustCompile(`^(/[\w~-][\w.~-]*)+$`)

func (s *IdMS) check(at place) {
	paths := unique{}
	for _, p := range [][2]string{{"auth_path", s.AuthPath}, {"login_path", s.LoginPath}, {"token_path", s.TokenPath}} {
		key, path := at.key(p[0]), p[1]
		if !idmsPathPattern.MatchString(path) {
			key.failf("is %q, want a path such as /idms/auth", path)
		}
		paths.add(key, path)
	}
	if u, err := url.Parse(s.RedirectURI); err != nil || !u.IsAbs() || u.Fragment != "" {
		at.key("redirect_uri").failf("is %q, want an absolute URI without a fragment", s.RedirectURI)
	}
}

// KMS configures the key management server.
type KMS struct {
	CertURI   string        `yaml:"cert_uri" want:"set"` // tsc_MCX_KMS_CertUri
	KeyPeriod time.Duration `yaml:"key_period" want:"1m..87600h"`
	// Protect signs responses with the InK and wraps their keys with the TrK.
	Protect bool         `yaml:"protect"`
	TrK     PresharedKey `yaml:"trk"` // px_MCX_TrK, px_MCX_TrK_ID
	InK     PresharedKey `yaml:"ink"` // px_MCX_InK, px_MCX_InK_ID
}

// PresharedKey is a key that a UE and the KMS both have from provisioning.
type PresharedKey struct {
	ID  Hex `yaml:"id" want:"4 octets"`
	Key Hex `yaml:"key" want:"32 octets"`
}

// Keys returns what protects the KMS messages of a user who acts under the
// given MC service ID, or nil if they are not protected.
func (k *KMS) Keys(user *User, serviceID string) *kmsxml.Keys {
	if !k.Protect {
		return nil
	}
	trk, ink := cmp.Or(user.Login.TrK, &k.TrK), cmp.Or(user.Login.InK, &k.InK)
	return &kmsxml.Keys{
		Transport: mckey.XPK(trk.Key, mckey.KeyID(binary.BigEndian.Uint32(trk.ID)), serviceID),
		Integrity: mckey.XPK(ink.Key, mckey.KeyID(binary.BigEndian.Uint32(ink.ID)), serviceID),
	}
}

// LoginBehaviour is how a UE logs in and fetches keys (Table 5.3.2.3.1-1).
type LoginBehaviour struct {
	// AuthByPOST takes step 3b1 instead of 3a1.
	AuthByPOST bool `yaml:"auth_by_post"`
	// SignKMSRequests is pc_MCX_KMS_RequestSecurity.
	SignKMSRequests bool `yaml:"sign_kms_requests"`
	// TrK and InK, if set, replace the KMS's common keys for this user.
	TrK *PresharedKey `yaml:"trk"`
	InK *PresharedKey `yaml:"ink"`
}
