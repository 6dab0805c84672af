package direct

import (
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
)

// The FC values of TS 33.303 annex A. Only that of the PTK is confirmed.
const (
	fcMIC          = 0x49
	fcPTK          = 0x4a
	fcAlgorithmKey = 0x4b
	fcScrambling   = 0x4c
	fcKeystream    = 0x4d
	fcSession      = 0x4e
	fcDiscoveryKey = 0x4f
)

// The selectors of the keys that share an FC.
const (
	selectPEK, selectPIK               = 0, 1
	selectDUSK, selectDUCK, selectDUIK = 0, 1, 2
)

const macSize = 4

var (
	errForged   = errors.New("its integrity check fails")
	errReplayed = errors.New("it is a replay")
)

func algorithmKey(parent [32]byte, selector, algorithm uint8) epscrypto.Key {
	key := epscrypto.KDF(parent[:], fcAlgorithmKey, []byte{selector}, []byte{algorithm})
	return epscrypto.Key(key[16:])
}

// groupCipher returns the cipher of what one member sends to a group under one PTK.
func groupCipher(pgk [32]byte, algorithm uint8, p pc5.PDU) (*epscrypto.Cipher, error) {
	ptk := epscrypto.KDF(pgk[:], fcPTK, p.Source.Bytes(), binary.BigEndian.AppendUint16(nil, p.KeyID), p.Destination.Bytes())
	return epscrypto.NewCipher(epscrypto.EEA(algorithm), algorithmKey(ptk, selectPEK, algorithm))
}

// session is the security context of a link under one KD-sess.
type session struct {
	id        uint16
	initiator bool
	cipher    *epscrypto.Cipher
	integrity *epscrypto.Integrity
	// sent and received are the next sequence numbers, by bearer.
	sent, received [pc5.Protected + 1]uint32
}

// newSession derives the context that a request and its command agree on.
func newSession(kd []byte, request, command *pc5.Message, initiator bool) (s *session, err error) {
	key := epscrypto.KDF(kd, fcSession, request.Nonce, command.Nonce)
	eea, eia := command.Algorithms.Ciphering(), command.Algorithms.Integrity()
	s = &session{id: uint16(request.SessionID)<<8 | uint16(command.SessionID), initiator: initiator}
	if s.cipher, err = epscrypto.NewCipher(epscrypto.EEA(eea), algorithmKey(key, selectPEK, eea)); err != nil {
		return nil, err
	}
	s.integrity, err = epscrypto.NewIntegrity(epscrypto.EIA(eia), algorithmKey(key, selectPIK, eia))
	return s, err
}

// direction is 1 for what the initiator sends.
func direction(fromInitiator bool) epscrypto.Direction {
	if fromInitiator {
		return 1
	}
	return 0
}

// apply ciphers or deciphers all but the security mode command, which its
// receiver must read to get the key.
func (s *session) apply(p pc5.PDU, fromInitiator bool) {
	if p.Bearer != pc5.SecurityMode || fromInitiator {
		s.cipher.Apply(p.Count(), uint8(p.Bearer), direction(fromInitiator), p.Data)
	}
}

func (s *session) mac(p pc5.PDU, sdu []byte, fromInitiator bool) []byte {
	mac := s.integrity.MAC(p.Count(), uint8(p.Bearer), direction(fromInitiator), append(p.Header(), sdu...))
	return mac[:]
}

// protect fills p with sdu. It reports false when the sequence numbers are used up.
func (s *session) protect(p *pc5.PDU, sdu []byte) bool {
	if s.sent[p.Bearer] > 0xffff {
		return false
	}
	p.KeyID, p.Sequence, p.Data = s.id, uint16(s.sent[p.Bearer]), slices.Clone(sdu)
	s.sent[p.Bearer]++
	if p.Bearer >= pc5.Unprotected {
		p.Data = append(p.Data, s.mac(*p, sdu, s.initiator)...)
	}
	s.apply(*p, s.initiator)
	return true
}

// open returns the SDU of p. Traffic has no MAC-I, so vouch must approve it
// before its sequence number is believed.
func (s *session) open(p pc5.PDU, vouch func([]byte) error) ([]byte, error) {
	p.Data = slices.Clone(p.Data)
	s.apply(p, !s.initiator)
	sdu := p.Data
	if p.Bearer < pc5.Unprotected {
		if err := vouch(sdu); err != nil {
			return nil, err
		}
	} else {
		sdu = sdu[:max(len(sdu)-macSize, 0)]
		if subtle.ConstantTimeCompare(p.Data[len(sdu):], s.mac(p, sdu, !s.initiator)) != 1 {
			return nil, errForged
		}
	}
	if uint32(p.Sequence) < s.received[p.Bearer] {
		return nil, errReplayed
	}
	s.received[p.Bearer] = uint32(p.Sequence) + 1
	return sdu, nil
}

// worn reports that it is time for a new KD-sess.
func (s *session) worn() bool {
	const margin = 0x1000
	return slices.Max(s.sent[:]) > 0xffff-margin
}

// discoveryKeys protect a group's PC5_DISCOVERY messages.
type discoveryKeys struct{ dusk, duck, duik [32]byte }

func newDiscoveryKeys(psdk [32]byte) discoveryKeys {
	key := func(selector byte) [32]byte { return epscrypto.KDF(psdk[:], fcDiscoveryKey, []byte{selector}) }
	return discoveryKeys{key(selectDUSK), key(selectDUCK), key(selectDUIK)}
}

// counterMask is the part of the UTC-based counter that a message carries.
const counterMask = 0xf

// encryptedSize is the length of the run of ones that opens the Encrypted
// Bitmask. It covers the sender's identities.
const encryptedSize = 9

func (k discoveryKeys) mic(content []byte, counter uint32) []byte {
	mic := epscrypto.KDF(k.duik[:], fcMIC, content[:1], content[1:], binary.BigEndian.AppendUint32(nil, counter))
	return mic[len(mic)-macSize:]
}

// encrypt ciphers or deciphers the masked part of a whole message.
func (k discoveryKeys) encrypt(message []byte, counter uint32) {
	hidden, rest := message[1:1+encryptedSize], message[1+encryptedSize:pc5.DiscoverySize-1]
	stream := epscrypto.KDF(k.duck[:], fcKeystream, binary.BigEndian.AppendUint32(nil, counter), rest)
	subtle.XORBytes(hidden, hidden, stream[len(stream)-len(hidden):])
}

// scramble scrambles or unscrambles the body and the MIC.
func (k discoveryKeys) scramble(message []byte, counter uint32) {
	body := message[1 : pc5.DiscoverySize-1]
	stream := epscrypto.KDF(k.dusk[:], fcScrambling, binary.BigEndian.AppendUint32(nil, counter&^counterMask))
	subtle.XORBytes(body, body, stream[len(stream)-len(body):])
}

// protect returns a message in clear and as it is sent.
func (k discoveryKeys) protect(content []byte, counter uint32) (plain, protected []byte) {
	plain = slices.Concat(content, k.mic(content, counter), []byte{byte(counter & counterMask)})
	protected = slices.Clone(plain)
	k.encrypt(protected, counter)
	k.scramble(protected, counter)
	return plain, protected
}

// open returns the content of a message, or nil if it is not under these keys and that counter.
func (k discoveryKeys) open(message []byte, counter uint32) []byte {
	message = slices.Clone(message)
	k.scramble(message, counter)
	k.encrypt(message, counter)
	content := message[:pc5.DiscoveryContentSize]
	if subtle.ConstantTimeCompare(message[len(content):][:macSize], k.mic(content, counter)) != 1 {
		return nil
	}
	return content
}
