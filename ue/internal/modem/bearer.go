package modem

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/tft"
)

var (
	errNoBearerLeft  = errors.New("the network has taken every bearer away")
	errUnknownBearer = errors.New("the bearer identity does not fit")
)

// bearer is an EPS bearer context.
type bearer struct {
	ebi     ident.EBI
	pdn     *PDN
	qos     nas.QoS
	filters []tft.Filter
}

func (b *bearer) isDefault() bool { return b.ebi == b.pdn.linked }

// Bearer describes an active EPS bearer.
type Bearer struct {
	EBI       ident.EBI
	PDN       config.PDNType
	Dedicated bool
	QoS       nas.QoS
}

// Bearers returns the active bearers, the oldest first.
func (m *Modem) Bearers() []Bearer {
	var list []Bearer
	for _, b := range m.bearers {
		list = append(list, Bearer{EBI: b.ebi, PDN: b.pdn.Type, Dedicated: !b.isDefault(), QoS: b.qos})
	}
	return list
}

func (m *Modem) bearer(ebi ident.EBI) *bearer {
	if i := slices.IndexFunc(m.bearers, func(b *bearer) bool { return b.ebi == ebi }); i >= 0 {
		return m.bearers[i]
	}
	return nil
}

// install adds a bearer, in place of any with its identity (clause 6.4.2.5).
func (m *Modem) install(b *bearer) {
	m.removeBearers(func(ebi ident.EBI) bool { return ebi != b.ebi })
	m.bearers = append(m.bearers, b)
}

// keepBearers deactivates the others locally. A UE that is left without a PDN
// connection is detached, and attaches again.
func (m *Modem) keepBearers(keep func(ident.EBI) bool) {
	if m.removeBearers(keep); len(m.bearers) == 0 && m.state.Attached() {
		m.deregister(errNoBearerLeft)
		m.expectRelease()
	}
}

// removeBearers takes a whole PDN connection along with its default bearer.
func (m *Modem) removeBearers(keep func(ident.EBI) bool) {
	var kept []*bearer
	for _, b := range m.bearers {
		if keep(b.ebi) && keep(b.pdn.linked) {
			kept = append(kept, b)
		} else if b.isDefault() {
			m.transactions = slices.DeleteFunc(m.transactions, func(t *transaction) bool {
				if t.closes == b.ebi {
					t.timer.Stop()
				}
				return t.closes == b.ebi
			})
			m.tell(PDNDown{PDN: b.pdn})
		}
	}
	m.bearers = kept
}

// whileRegistered is state EMM-REGISTERED, in which the sessions are managed.
func (m *Modem) whileRegistered(msg nas.Message) bool {
	switch msg := msg.(type) {
	case *nas.AttachAccept:
		// The network repeats it if ATTACH COMPLETE is lost.
		activation, ok := msg.ESM.(*nas.ActivateDefaultBearerRequest)
		if !ok || !m.repeats(activation) {
			return false
		}
		m.completeAttach(activation.EBI)
	case *nas.TAUAccept:
		// Likewise if TRACKING AREA UPDATE COMPLETE is lost.
		if msg.GUTI == nil || *msg.GUTI != *m.guti {
			return false
		}
		m.send(&nas.TAUComplete{})
	case *nas.ActivateDefaultBearerRequest:
		m.activateDefaultBearer(msg)
	case *nas.PDNConnectivityReject:
		m.refused(msg.PTI, msg.Cause)
	case *nas.PDNDisconnectReject:
		m.refused(msg.PTI, msg.Cause)
	case *nas.ActivateDedicatedBearerRequest:
		h := nas.ESMHeader{EBI: msg.EBI}
		if cause := m.causeOf(msg, m.activateDedicatedBearer(msg)); cause != 0 {
			m.send(&nas.ActivateDedicatedBearerReject{ESMHeader: h, Cause: cause})
		} else {
			m.send(&nas.ActivateDedicatedBearerAccept{ESMHeader: h})
		}
	case *nas.ModifyBearerRequest:
		h := nas.ESMHeader{EBI: msg.EBI}
		if cause := m.causeOf(msg, m.modifyBearer(msg)); cause != 0 {
			m.send(&nas.ModifyBearerReject{ESMHeader: h, Cause: cause})
		} else {
			m.send(&nas.ModifyBearerAccept{ESMHeader: h})
		}
	case *nas.DeactivateBearerRequest:
		// Clause 7.3.2: it is accepted even if there is no such bearer.
		m.send(&nas.DeactivateBearerAccept{ESMHeader: nas.ESMHeader{EBI: msg.EBI}})
		m.keepBearers(func(ebi ident.EBI) bool { return ebi != msg.EBI })
	default:
		return false
	}
	return true
}

// activateDedicatedBearer is clauses 6.4.2.3 and 6.4.2.4.
func (m *Modem) activateDedicatedBearer(req *nas.ActivateDedicatedBearerRequest) error {
	linked := m.bearer(req.LinkedEBI)
	if linked == nil || !linked.isDefault() || !req.EBI.Valid() || req.EBI == req.LinkedEBI {
		return errUnknownBearer
	}
	template, err := tft.Decode(req.TFT)
	if err != nil {
		return err
	}
	if template.Operation != tft.Create {
		return fmt.Errorf("%w: a new bearer needs a new TFT", tft.ErrOperationSemantics)
	}
	filters, err := template.Apply(nil)
	if err == nil {
		m.install(&bearer{ebi: req.EBI, pdn: linked.pdn, qos: req.QoS, filters: filters})
	}
	return err
}

// modifyBearer is clauses 6.4.3.3 and 6.4.3.4.
func (m *Modem) modifyBearer(req *nas.ModifyBearerRequest) error {
	b := m.bearer(req.EBI)
	if b == nil {
		return errUnknownBearer
	}
	if req.TFT != nil {
		template, err := tft.Decode(req.TFT)
		if err != nil {
			return err
		}
		filters, err := template.Apply(b.filters)
		if err != nil {
			return err
		}
		if len(filters) == 0 && !b.isDefault() {
			return fmt.Errorf("%w: a dedicated bearer needs a filter", tft.ErrOperationSemantics)
		}
		b.filters = filters
	}
	if req.QoS != nil {
		b.qos = *req.QoS
	}
	return nil
}

// causeOf logs why a request failed and returns the cause to send, or zero for
// no error.
func (m *Modem) causeOf(req nas.Message, err error) nas.ESMCause {
	if err == nil {
		return 0
	}
	m.node.Log.Warn("ESM request rejected", "message", req.Type(), "cause", err)
	switch {
	case errors.Is(err, errUnknownBearer):
		return nas.ESMInvalidEBI
	case errors.Is(err, tft.ErrOperationSemantics):
		return nas.ESMTFTSemanticError
	case errors.Is(err, tft.ErrOperationSyntax):
		return nas.ESMTFTSyntaxError
	case errors.Is(err, tft.ErrFilterSemantics):
		return nas.ESMFilterSemanticError
	}
	return nas.ESMFilterSyntaxError
}
