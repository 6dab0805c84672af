package credentials

import (
	"sync"

	"github.com/mcxemu/mcxemu/internal/eccsi"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/sakke"
)

// maxIssued bounds the cache of key sets, each of which takes under 1 KiB.
const maxIssued = 1 << 14

// KMS holds the master secrets of a key management server.
type KMS struct {
	encryption     *sakke.MasterKey
	authentication *eccsi.MasterKey

	// The keys of a UID are always the same, so the cache changes no result.
	mu     sync.Mutex
	issued map[mckey.UID]keySet
}

type keySet struct {
	decryption *sakke.ReceiverKey
	signing    *eccsi.SigningKey
}

func loadKMS(secrets *Secrets) (*KMS, error) {
	encryption, err := sakke.ParseMasterKey(secrets.SAKKEMaster)
	if err != nil {
		return nil, err
	}
	authentication, err := eccsi.ParseMasterKey(secrets.ECCSIMaster)
	if err != nil {
		return nil, err
	}
	return &KMS{encryption: encryption, authentication: authentication, issued: map[mckey.UID]keySet{}}, nil
}

// Domain returns a security domain under the master secrets. The period and
// its offset are in seconds.
func (k *KMS) Domain(kmsURI string, keyPeriod, keyOffset uint64) *mckey.Domain {
	return &mckey.Domain{
		KMSURI:         kmsURI,
		KeyPeriod:      keyPeriod,
		KeyOffset:      keyOffset,
		Encryption:     k.encryption.Public(),
		Authentication: k.authentication.Public(),
	}
}

// Issue returns the keys of uri for one key period of a domain that came from
// [KMS.Domain].
func (k *KMS) Issue(domain *mckey.Domain, uri string, period uint64) (*mckey.Identity, error) {
	uid := domain.UID(uri, period)
	k.mu.Lock()
	defer k.mu.Unlock()
	keys, ok := k.issued[uid]
	if !ok {
		decryption, err := k.encryption.Issue(uid[:])
		if err != nil {
			return nil, err
		}
		if len(k.issued) == maxIssued {
			clear(k.issued)
		}
		keys = keySet{decryption, k.authentication.Issue(uid[:])}
		k.issued[uid] = keys
	}
	return &mckey.Identity{Domain: domain, URI: uri, Period: period, Decryption: keys.decryption, Signing: keys.signing}, nil
}
