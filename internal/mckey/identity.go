package mckey

import (
	"crypto/sha256"
	"math/big"
	"time"

	"github.com/mcxemu/mcxemu/internal/eccsi"
	"github.com/mcxemu/mcxemu/internal/sakke"
	"github.com/mcxemu/mcxemu/internal/wire/mikey"
)

// Domain is a security domain, as the certificate of its KMS describes it
// (TS 33.180 D.3.2).
type Domain struct {
	KMSURI string
	// Identities change their keys every KeyPeriod seconds, which must not be
	// zero, counted from KeyOffset seconds after the start of 1900.
	KeyPeriod, KeyOffset uint64

	Encryption     *sakke.PublicKey
	Authentication *eccsi.PublicKey
}

// PeriodAt returns the number of the key period in which t lies.
func (d *Domain) PeriodAt(t time.Time) uint64 {
	seconds := uint64(t.Unix() + mikey.SecondsFrom1900To1970)
	return (seconds - min(seconds, d.KeyOffset)) / d.KeyPeriod
}

// UID is what SAKKE and ECCSI take as the identifier of a user in one key
// period.
type UID [sha256.Size]byte

// UID hashes a URI as TS 33.180 F.2.1 has it.
func (d *Domain) UID(uri string, period uint64) UID {
	return sha256.Sum256(kdfInput(fcUID, []byte("MIKEY-SAKKE-UID"), []byte(uri), []byte(d.KMSURI),
		shortest(d.KeyPeriod), shortest(d.KeyOffset), shortest(period)))
}

// shortest writes n in the fewest octets, but at least one.
func shortest(n uint64) []byte {
	if n == 0 {
		return []byte{0}
	}
	return new(big.Int).SetUint64(n).Bytes()
}

// Identity is the key set of a user or server for one key period. Nothing
// changes it, so it may be shared.
type Identity struct {
	Domain *Domain
	URI    string
	Period uint64

	Decryption *sakke.ReceiverKey
	Signing    *eccsi.SigningKey
}

// UID returns the identifier that the keys belong to.
func (id *Identity) UID() UID { return id.Domain.UID(id.URI, id.Period) }

// ParseIdentity reads a key set from the KMS, and checks that the keys belong to
// uri in that period.
func (d *Domain) ParseIdentity(uri string, period uint64, rsk, ssk, pvt []byte) (*Identity, error) {
	uid := d.UID(uri, period)
	signing, err := d.Authentication.ParseSigningKey(uid[:], ssk, pvt)
	if err != nil {
		return nil, err
	}
	decryption, err := d.Encryption.ParseReceiverKey(uid[:], rsk)
	if err != nil {
		return nil, err
	}
	return &Identity{d, uri, period, decryption, signing}, nil
}
