package access

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// securityMode is TS 36.331 clause 5.3.4.3.
func (s *Stratum) securityMode(m *rrc.SecurityModeCommand) {
	keys, err := s.verifiedKeys(m)
	if err != nil {
		s.node.Log.Warn("SecurityModeCommand refused", "cause", err)
		s.send(bus.SRB1, &rrc.SecurityModeFailure{Transaction: m.Transaction})
		return
	}
	// The answer has integrity protection; ciphering starts after it.
	srb1 := s.conn.srb1
	srb1.Sending.Integrity = keys.Signalling.Integrity
	s.send(bus.SRB1, &rrc.SecurityModeComplete{Transaction: m.Transaction})
	srb1.Sending, srb1.Receiving = keys.Signalling, keys.Signalling
	kenb, _ := s.nas.KeNB()
	s.conn.keys, s.conn.chain = &keys, keyChain{kasme: s.nas.KASME(), kenb: kenb, nh: kenb}
}

// verifiedKeys returns the keys that m asks for, if m was protected with them.
func (s *Stratum) verifiedKeys(m *rrc.SecurityModeCommand) (pdcplink.Keys, error) {
	if s.conn.keys != nil {
		return pdcplink.Keys{}, errors.New("AS security is already on")
	}
	kenb, ok := s.nas.KeNB()
	if !ok {
		return pdcplink.Keys{}, errors.New("NAS has no security context")
	}
	keys, err := pdcplink.DeriveKeys(kenb, epscrypto.EEA(m.Ciphering), epscrypto.EIA(m.Integrity))
	if err != nil {
		return pdcplink.Keys{}, err
	}
	return keys, s.conn.srb1.VerifyLast(keys.Signalling.Integrity)
}
