package monp

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
)

// IsSDS reports whether a UDP payload carries MCData.
func IsSDS(b []byte) bool { return len(b) > 0 && b[0] == dataCarrier }

// EncodeSDS returns the UDP payload that carries an MCData message.
func EncodeSDS(m *mcdata.OffNetwork) ([]byte, error) {
	b, err := m.Encode()
	if err != nil {
		return nil, err
	}
	return append([]byte{dataCarrier}, b...), nil
}

// DecodeSDS is the inverse of [EncodeSDS].
func DecodeSDS(b []byte) (*mcdata.OffNetwork, error) {
	if !IsSDS(b) {
		return nil, errors.New("monp: the message carries no MCData")
	}
	return mcdata.DecodeOffNetwork(b[1:])
}
