package mme

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

// radioQoS is what an eNB is asked for. The UE and the gateways keep the real QCI.
func (m *MME) radioQoS(qos ident.BearerQoS) ident.BearerQoS {
	for _, mapping := range m.settings.QCIMap {
		if mapping.From == qos.QCI {
			qos.QCI = mapping.To
			break
		}
	}
	return qos
}

func (m *MME) toSetUp(b *bearer, pdu []byte) s1ap.ERABToSetup {
	return s1ap.ERABToSetup{ID: b.ebi, QoS: m.radioQoS(b.qos), Address: b.sgw.Addr, TEID: b.sgw.TEID, NAS: pdu}
}

// explainRefusals tells the operator why the eNB has not taken some bearers.
func (c *connection) explainRefusals(u *ue, failed []s1ap.ERABCause) {
	for _, erab := range failed {
		if b := u.bearer(erab.ID); b != nil {
			c.explainRefusal(c.mme.radioQoS(b.qos).QCI, erab.Cause)
		}
	}
}

func (c *connection) explainRefusal(qci ident.QCI, cause s1ap.Cause) {
	text := fmt.Sprintf("the eNB refuses QCI %d", qci)
	switch cause {
	case s1ap.CauseQCINotSupported:
		text += ": the eNB's configuration lacks it; add it there, or replace it in mme.qci_map"
	case s1ap.CauseInvalidQoSCombination:
		text += ": the eNB's configuration lacks it, or does not allow it this bit rate"
	}
	c.warn(text, "cause", cause)
}
