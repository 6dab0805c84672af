// Package datacrypt protects MCData as TS 33.180 clause 8.5 does (TS 36.579-1
// clauses 5.5.3.8 to 5.5.3.10).
//
// Signalling is under the CSK, so the server reads it and protects it anew for
// each recipient. Payloads and files are under a group's GMK or a PCK, and pass
// the server unchanged. A nil key stands for no protection. With a key, nothing
// in clear is accepted.
package datacrypt

import (
	"errors"
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
)

var errClear = errors.New("the message is not protected")

func seal(key *mckey.Key, message []byte, now time.Time) ([]byte, error) {
	if key == nil {
		return message, nil
	}
	return key.ProtectData(message[0]|mcdata.Protected, message, now)
}

func open(key *mckey.Key, message []byte) ([]byte, error) {
	switch protected := mcdata.IsProtected(message); {
	case protected && key != nil:
		return key.OpenData(message)
	case protected:
		return nil, errors.New("the message is protected, but there is no key")
	case key != nil:
		return nil, errClear
	}
	return message, nil
}

// SealSignal returns the body of an mcdata-signalling part.
func SealSignal(csk *mckey.Key, m *mcdata.Signal, now time.Time) ([]byte, error) {
	message, err := m.Encode()
	if err != nil {
		return nil, err
	}
	return seal(csk, message, now)
}

// OpenSignal is the inverse of [SealSignal].
func OpenSignal(csk *mckey.Key, body []byte) (*mcdata.Signal, error) {
	message, err := open(csk, body)
	if err != nil {
		return nil, fmt.Errorf("MCData signalling: %w", err)
	}
	return mcdata.DecodeSignal(message)
}

// SealData returns the body of an mcdata-payload part. A GMK protects the whole
// message, and a PCK only its payloads.
func SealData(key *mckey.Key, payload mcdata.Payload, now time.Time) ([]byte, error) {
	data := mcdata.Data{Count: 1, Payloads: []mcdata.Payload{payload}}
	if key != nil && key.ID.Purpose() == mckey.PCK {
		plain, err := mcdata.EncodePayloads(data.Payloads)
		if err == nil {
			data.Protected, err = key.ProtectData(mcdata.SecurityIEI, plain, now)
		}
		if err != nil {
			return nil, err
		}
		data.Payloads, key = nil, nil
	}
	message, err := data.Encode()
	if err != nil {
		return nil, err
	}
	return seal(key, message, now)
}

// OpenData is the inverse of [SealData]. It takes either form under either key.
func OpenData(key *mckey.Key, body []byte) (_ []mcdata.Payload, err error) {
	whole := mcdata.IsProtected(body)
	if whole {
		if body, err = open(key, body); err != nil {
			return nil, err
		}
	}
	data, err := mcdata.DecodeData(body)
	switch {
	case err != nil:
		return nil, err
	case key != nil && data.Protected != nil:
		if body, err = key.OpenData(data.Protected); err == nil {
			data.Payloads, err = mcdata.DecodePayloads(body)
		}
	case key != nil && !whole:
		err = errClear
	}
	if err == nil && len(data.Payloads) != int(data.Count) {
		err = fmt.Errorf("the message counts %d payloads, and %d can be read", data.Count, len(data.Payloads))
	}
	return data.Payloads, err
}
