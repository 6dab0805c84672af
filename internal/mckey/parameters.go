package mckey

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/crypto/cryptobyte"
)

// Parameters says what a key is for and when (TS 33.180 E.6). The zero value
// is a key that is valid from now on.
type Parameters struct {
	Revoked    bool
	Activation time.Time // zero: the time of the I_MESSAGE
	Expiry     time.Time // zero: never
	Text       string
	Groups     []string // the groups that the key protects
}

const (
	statusNotRevoked = 1
	// ieiGroupID is the MCData group ID of TS 24.282 15.2. It is not checked on
	// receipt, because implementations differ.
	ieiGroupID = 0x7B
)

func (p Parameters) encode(purpose Purpose) ([]byte, error) {
	if len(p.Groups) > 0xff {
		return nil, errors.New("key parameters hold at most 255 groups")
	}
	var status uint32
	if !p.Revoked {
		status = statusNotRevoked
	}
	var b cryptobyte.Builder
	b.AddUint8(uint8(purpose))
	b.AddUint32(status)
	addTime(&b, p.Activation)
	addTime(&b, p.Expiry)
	addText(&b, p.Text)
	b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) {
		b.AddUint8(uint8(len(p.Groups)))
		for _, group := range p.Groups {
			b.AddUint8(ieiGroupID)
			addText(b, group)
		}
	})
	return b.Bytes()
}

func (p *Parameters) decode(in cryptobyte.String, purpose Purpose) error {
	var (
		keyType, count uint8
		status         uint32
		groups         cryptobyte.String
	)
	if !in.ReadUint8(&keyType) || !in.ReadUint32(&status) ||
		!readTime(&in, &p.Activation) || !readTime(&in, &p.Expiry) || !readText(&in, &p.Text) {
		return errors.New("cut short")
	}
	if Purpose(keyType) != purpose {
		return fmt.Errorf("describe a %v, but the key is a %v", Purpose(keyType), purpose)
	}
	p.Revoked = status&statusNotRevoked == 0
	if in.Empty() {
		return nil
	}
	ok := in.ReadUint16LengthPrefixed(&groups) && (groups.Empty() || groups.ReadUint8(&count))
	for ; ok && count > 0; count-- {
		var group string
		ok = groups.Skip(1) && readText(&groups, &group)
		p.Groups = append(p.Groups, group)
	}
	if !ok {
		return errors.New("the list of groups is cut short")
	}
	return nil
}

// addTime writes Unix seconds in five octets.
func addTime(b *cryptobyte.Builder, t time.Time) {
	var seconds int64
	if !t.IsZero() {
		seconds = t.Unix()
	}
	b.AddUint8(uint8(seconds >> 32))
	b.AddUint32(uint32(seconds))
}

func readTime(in *cryptobyte.String, t *time.Time) bool {
	var (
		high uint8
		low  uint32
	)
	ok := in.ReadUint8(&high) && in.ReadUint32(&low)
	if seconds := int64(high)<<32 | int64(low); seconds != 0 {
		*t = time.Unix(seconds, 0).UTC()
	}
	return ok
}

func addText(b *cryptobyte.Builder, text string) {
	b.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes([]byte(text)) })
}

func readText(in *cryptobyte.String, text *string) bool {
	var value cryptobyte.String
	ok := in.ReadUint16LengthPrefixed(&value)
	*text = string(value)
	return ok
}
