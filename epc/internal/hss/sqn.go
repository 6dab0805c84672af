package hss

import (
	"encoding/binary"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/aka"
)

// sqnReserve is how far the stored SQN is put ahead of the last one used, so
// that one write covers 256 vectors. A restart skips what is left of it, which
// is far less than a card allows (TS 33.102 annex C.2.1).
const sqnReserve = 256 << 5

func sqnKey(s *subscriber) string { return "sqn/" + string(s.user.IMSI) }

// restoreSQN continues after every SQN that an earlier process may have used.
func (h *HSS) restoreSQN(s *subscriber) {
	if stored := h.node.Store.Get(sqnKey(s)); len(stored) == 8 {
		s.reserved = aka.SQN(binary.BigEndian.Uint64(stored))
	}
	s.sqn = max(s.reserved, aka.SQN(s.user.USIM.SQN))
}

// reserveSQN must succeed before a vector with the subscriber's SQN leaves.
func (h *HSS) reserveSQN(s *subscriber) error {
	if s.sqn <= s.reserved {
		return nil
	}
	limit := s.sqn + sqnReserve
	if err := h.node.Store.Put(sqnKey(s), binary.BigEndian.AppendUint64(nil, uint64(limit))); err != nil {
		return fmt.Errorf("cannot store the SQN: %w", err)
	}
	s.reserved = limit
	return nil
}
