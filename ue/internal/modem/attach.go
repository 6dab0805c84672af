package modem

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

var errBadDefaultBearer = errors.New("ATTACH ACCEPT has no usable default bearer")

// attach is clause 5.5.1.2.2. It asks for the first of the wanted PDNs.
func (m *Modem) attach() {
	if len(m.wanted) == 0 {
		m.wanted = append(m.wanted, m.network.PDNs.Default)
	}
	m.dropTransactions()
	first := m.newTransaction(m.wanted[0], 0)
	connectivity := m.connectivityRequest(first)
	if m.user.Modem.ESMInformation {
		connectivity.InformationTransfer, connectivity.APN, connectivity.PCO = true, "", nil
	}
	m.begin(RegisteredInitiated, t3410, func() { m.abort(errNoAnswer) })
	m.connect(rrc.MOSignalling, &nas.AttachRequest{
		AttachType: nas.EPSAttach, KSI: m.keys.ksi(), Identity: m.identity(), Capability: capability(),
		ESM: connectivity, LastTAI: m.lastTAI,
	})
}

// whileAttaching is state EMM-REGISTERED-INITIATED.
func (m *Modem) whileAttaching(msg nas.Message) bool {
	switch msg := msg.(type) {
	case *nas.ESMInformationRequest:
		m.giveInformation(msg)
	case *nas.AttachAccept:
		m.attachAccepted(msg)
	case *nas.AttachReject:
		m.attachRejected(msg)
	default:
		return false
	}
	return true
}

// giveInformation is clause 6.6.1.2.3.
func (m *Modem) giveInformation(req *nas.ESMInformationRequest) {
	t := m.transaction(req.PTI)
	if t == nil {
		m.send(&nas.ESMStatus{ESMHeader: req.ESMHeader, Cause: nas.ESMInvalidPTI})
		return
	}
	full := m.connectivityRequest(t)
	m.send(&nas.ESMInformationResponse{ESMHeader: full.ESMHeader, APN: full.APN, PCO: full.PCO})
}

// attachAccepted is clause 5.5.1.2.4.
func (m *Modem) attachAccepted(accept *nas.AttachAccept) {
	activation, ok := accept.ESM.(*nas.ActivateDefaultBearerRequest)
	guti := cmp.Or(accept.GUTI, m.guti)
	if !ok || guti == nil || m.checkDefaultBearer(activation) != 0 {
		m.abort(errBadDefaultBearer)
		return
	}
	m.settle()
	m.noteRegistration(guti, accept.TAIs)
	m.t3412 = accept.T3412.Duration()
	m.completeAttach(activation.EBI)
	m.tell(Attached{GUTI: *guti})
	m.addDefaultBearer(activation)
	for _, t := range m.wanted {
		m.request(t)
	}
}

func (m *Modem) completeAttach(ebi ident.EBI) {
	m.send(&nas.AttachComplete{ESM: &nas.ActivateDefaultBearerAccept{ESMHeader: nas.ESMHeader{EBI: ebi}}})
}

func (m *Modem) noteRegistration(guti *ident.GUTI, areas []ident.TAI) {
	cell, _ := m.Access.Cell()
	m.setGUTI(guti)
	m.lastTAI, m.updateDue = &cell.TAI, false
	if areas != nil {
		m.areas = areas
	}
}

// attachRejected is clause 5.5.1.2.5.
func (m *Modem) attachRejected(reject *nas.AttachReject) {
	reason := fmt.Errorf("ATTACH REJECT with EMM cause %v", reject.Cause)
	if esm, ok := reject.ESM.(*nas.PDNConnectivityReject); ok {
		reason = fmt.Errorf("%w and ESM cause %v", reason, esm.Cause)
	}
	if m.banishedBy(reject.Cause, reason) {
		return
	}
	if reject.Cause >= nas.EMMSemanticallyIncorrect {
		m.attempts = maxAttempts // The same request would fail in the same way.
	}
	m.attachFailed(reason)
	m.expectRelease()
}

// attachFailed is clause 5.5.1.2.6.
func (m *Modem) attachFailed(reason error) {
	m.deregister(reason)
	if m.countFailure() {
		m.forgetIdentity()
	}
}

// countFailure starts the wait after a failed attach or update, and reports
// whether it is the long one.
func (m *Modem) countFailure() bool {
	if m.attempts++; m.attempts < maxAttempts {
		m.backOff(t3411)
		return false
	}
	m.attempts = 0
	m.backOff(t3402)
	return true
}

// banishedBy acts on the causes that mean the same in every reject message,
// and reports whether cause is one of them.
func (m *Modem) banishedBy(cause nas.EMMCause, reason error) bool {
	switch cause {
	case nas.EMMIllegalUE, nas.EMMIllegalME, nas.EMMServicesNotAllowed, nas.EMMNoServicesAllowed:
		m.banish(reason, nil)
	case nas.EMMPLMNNotAllowed, nas.EMMTrackingAreaNotAllowed, nas.EMMRoamingNotAllowed,
		nas.EMMNotAllowedInPLMN, nas.EMMNoSuitableCells:
		cell, _ := m.Access.Cell()
		m.banish(reason, &cell.TAI)
	default:
		return false
	}
	return true
}

// banish stops the UE from attaching in a tracking area or, for nil, anywhere.
func (m *Modem) banish(reason error, in *ident.TAI) {
	m.barred, m.barredIn = true, in
	m.forgetIdentity()
	m.deregister(reason)
	m.expectRelease()
}
