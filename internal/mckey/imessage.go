package mckey

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/eccsi"
	"github.com/mcxemu/mcxemu/internal/wire/mikey"
)

// Seal builds the I_MESSAGE that carries key to the user or server with the
// URI to, in the form of TS 36.579-1 clause 5.5.9.1: no crypto session map, so
// the default SRTP profile applies. Use [Identity.SealGroupKey] for a GMK.
func (id *Identity) Seal(key Key, to string, now time.Time) ([]byte, error) {
	return id.seal(key, key.ID, to, now)
}

// SealGroupKey builds the I_MESSAGE that carries a GMK and its parameters to
// one member (Table 5.5.9.1-3). The message names the key by that member's
// GUK-ID.
func (id *Identity) SealGroupKey(gmk Key, parameters Parameters, to string, now time.Time) ([]byte, error) {
	gukID := gmk.GUKID(to)
	plain, err := parameters.encode(gmk.ID.Purpose())
	if err != nil {
		return nil, err
	}
	protected, err := gmk.protect(plain, gukID, now)
	if err != nil {
		return nil, err
	}
	return id.seal(gmk, gukID, to, now, mikey.Extension{ExtensionType: mikey.ExtensionKeyParameters, Data: protected})
}

func (id *Identity) seal(key Key, bundle KeyID, to string, now time.Time, extensions ...mikey.Payload) ([]byte, error) {
	if err := id.checkPeriod(now); err != nil {
		return nil, err
	}
	uri := func(role mikey.Role, value string) mikey.ID {
		return mikey.ID{Role: role, IDType: mikey.IDTypeURI, Data: []byte(value)}
	}
	uid := id.Domain.UID(to, id.Period)
	message := mikey.Message{
		DataType: mikey.DataTypeSAKKE,
		PRF:      mikey.PRFHMACSHA256,
		CSBID:    uint32(bundle),
		MapType:  mikey.MapEmpty,
		Payloads: append([]mikey.Payload{
			mikey.TimestampOf(now),
			mikey.RAND(key.RAND),
			uri(mikey.RoleInitiator, id.URI),
			uri(mikey.RoleResponder, to),
			uri(mikey.RoleInitiatorKMS, id.Domain.KMSURI),
			uri(mikey.RoleResponderKMS, id.Domain.KMSURI),
			mikey.SAKKE{
				ParameterSet: mikey.ParameterSet1,
				IDScheme:     mikey.SchemeUID,
				Data:         id.Domain.Encryption.Encapsulate(uid[:], key.Value),
			},
		}, extensions...),
		SignatureType: mikey.SignatureECCSI,
		Signature:     make([]byte, eccsi.SignatureSize),
	}
	data, err := message.Encode()
	if err != nil {
		return nil, err
	}
	signed := data[:len(data)-eccsi.SignatureSize]
	return append(signed, id.Signing.Sign(signed)...), nil
}

func (id *Identity) checkPeriod(t time.Time) error {
	if period := id.Domain.PeriodAt(t); period != id.Period {
		return fmt.Errorf("the I_MESSAGE's time %v is in key period %d, but the keys of %s are for period %d",
			t.UTC().Format(time.RFC3339), period, id.URI, id.Period)
	}
	return nil
}

// Envelope is an I_MESSAGE whose signature has been verified.
type Envelope struct {
	// From is the signer's URI. It is empty if the signer hid it behind its
	// UID; [Envelope.SentBy] works in either case.
	From string
	Time time.Time

	domain  *Domain
	signer  UID
	message *mikey.Message
}

// SentBy reports whether the holder of uri signed the message. Any member of
// the domain can sign, so a receiver must ask this of the sender it expects.
func (e *Envelope) SentBy(uri string) bool {
	return e.signer == e.domain.UID(uri, e.domain.PeriodAt(e.Time))
}

// Verify checks the form and the signature of an I_MESSAGE, which takes no
// secret.
func (d *Domain) Verify(data []byte) (*Envelope, error) {
	message, err := mikey.Decode(data)
	if err != nil {
		return nil, err
	}
	if err := d.checkProfile(message); err != nil {
		return nil, fmt.Errorf("I_MESSAGE %w", err)
	}
	e := &Envelope{Time: mikey.All[mikey.Timestamp](message)[0].Time(), domain: d, message: message}
	if id, ok := message.ID(mikey.RoleInitiator); ok {
		e.From = string(id.Data)
		e.signer = d.UID(e.From, d.PeriodAt(e.Time))
	} else if id, ok := message.ID(mikey.RoleInitiatorUID); ok && len(id.Data) == len(e.signer) {
		e.signer = UID(id.Data)
	} else {
		return nil, errors.New("I_MESSAGE does not name its initiator")
	}
	if err := d.Authentication.Verify(e.signer[:], data[:len(data)-len(message.Signature)], message.Signature); err != nil {
		return nil, fmt.Errorf("I_MESSAGE: %w", err)
	}
	return e, nil
}

// checkProfile holds a message against TS 33.180 E.1.2.
func (d *Domain) checkProfile(m *mikey.Message) error {
	rands, keys := mikey.All[mikey.RAND](m), mikey.All[mikey.SAKKE](m)
	switch {
	case m.DataType != mikey.DataTypeSAKKE || m.PRF != mikey.PRFHMACSHA256 || m.SignatureType != mikey.SignatureECCSI:
		return fmt.Errorf("has data type %d, PRF %d and signature type %d, want 26, 1 and 2", m.DataType, m.PRF, m.SignatureType)
	case len(mikey.All[mikey.Timestamp](m)) != 1 || len(rands) != 1 || len(keys) != 1:
		return errors.New("must have one timestamp, one RAND and one SAKKE payload")
	case len(rands[0]) < randSize:
		return fmt.Errorf("has a RAND of %d octets, want at least %d", len(rands[0]), randSize)
	case keys[0].ParameterSet != mikey.ParameterSet1 || keys[0].IDScheme != mikey.SchemeUID:
		return fmt.Errorf("has SAKKE parameter set %d and ID scheme %d, want 1 and 2", keys[0].ParameterSet, keys[0].IDScheme)
	}
	if kms, ok := m.ID(mikey.RoleInitiatorKMS); ok && string(kms.Data) != d.KMSURI {
		return fmt.Errorf("comes from the unknown KMS %q", kms.Data)
	}
	return nil
}

// Delivery is an opened I_MESSAGE.
type Delivery struct {
	Envelope
	// Key is what the message carried. A GMK has its GMK-ID here, not the GUK-ID
	// under which it travelled.
	Key Key
	// Parameters is zero if the message had none.
	Parameters Parameters
}

// Open verifies an I_MESSAGE addressed to id and unwraps its key. That costs a
// pairing, so a caller that sees the same message again should keep the result.
// The caller checks the sender and the key's purpose.
func (id *Identity) Open(data []byte) (*Delivery, error) {
	envelope, err := id.Domain.Verify(data)
	if err != nil {
		return nil, err
	}
	message := envelope.message
	if to, ok := message.ID(mikey.RoleResponder); ok && string(to.Data) != id.URI {
		return nil, fmt.Errorf("I_MESSAGE is for %q, not for %s", to.Data, id.URI)
	}
	if err := id.checkPeriod(envelope.Time); err != nil {
		return nil, err
	}
	bundle := KeyID(message.CSBID)
	d := &Delivery{Envelope: *envelope, Key: Key{ID: bundle, RAND: bytes.Clone(mikey.All[mikey.RAND](message)[0])}}
	if d.Key.Value, err = id.Decryption.Decapsulate(mikey.All[mikey.SAKKE](message)[0].Data); err != nil {
		return nil, fmt.Errorf("I_MESSAGE: %w", err)
	}
	if bundle.Purpose() == GMK {
		// Applying the user's salt a second time gives the GMK-ID back.
		d.Key.ID = d.Key.GUKID(id.URI)
	}
	for _, extension := range mikey.All[mikey.Extension](message) {
		if extension.ExtensionType != mikey.ExtensionKeyParameters {
			continue
		}
		plain, err := d.Key.unprotect(extension.Data)
		if err == nil {
			err = d.Parameters.decode(plain, bundle.Purpose())
		}
		if err != nil {
			return nil, fmt.Errorf("I_MESSAGE key parameters: %w", err)
		}
	}
	return d, nil
}
