package mme

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/nassec"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

var errNotAuthentic = errors.New("authentication failed")

// maxResyncs is how often the HSS is asked to resynchronise in one
// authentication (TS 24.301 clause 5.4.2.7 e).
const maxResyncs = 1

// establishIdentity finds out and proves who sent an ATTACH REQUEST.
func (p *procedure) establishIdentity(req *nas.AttachRequest) (imsi ident.IMSI, root nassec.Root, err error) {
	var assumed ident.IMSI
	if u := p.mme.lookUp(req.Identity.GUTI, nil); u != nil {
		assumed = u.imsi
		if root, err = p.authenticate(assumed, req.KSI); !errors.Is(err, errNotAuthentic) {
			return assumed, root, err
		}
	}
	// A GUTI that fails may have been given to another UE since (clause 5.4.2.5).
	failure := err
	if imsi = req.Identity.IMSI; imsi == "" {
		if imsi, err = p.identify(); err != nil {
			return "", root, err
		}
	}
	if err = failure; imsi != assumed {
		root, err = p.authenticate(imsi, req.KSI)
	}
	if errors.Is(err, errNotAuthentic) {
		p.sendNAS(&nas.AuthenticationReject{})
	}
	return imsi, root, err
}

// identify is TS 24.301 clause 5.4.4.
func (p *procedure) identify() (ident.IMSI, error) {
	answer, err := p.ask(question{
		request: &nas.IdentityRequest{Wanted: nas.IdentityIMSI},
		answers: []nas.Type{nas.TypeIdentityResponse}, timer: p.mme.settings.T3470,
	})
	if err != nil {
		return "", err
	}
	imsi := answer.(*nas.IdentityResponse).Identity.IMSI
	if imsi == "" {
		return "", refuseEMM(nas.EMMInvalidMandatory, "the UE gives no IMSI")
	}
	p.peer = string(imsi)
	return imsi, nil
}

// authenticate is TS 24.301 clause 5.4.2. The new keys get a KSI other than
// the one that the UE holds.
func (p *procedure) authenticate(imsi ident.IMSI, held nas.KSI) (nassec.Root, error) {
	ksi := (held + 1) % nas.NoKey
	if held >= nas.NoKey {
		ksi = 0
	}
	var resync *diameter.Resync
	for resyncs := 0; ; resyncs++ {
		vector, err := p.fetchVector(imsi, resync)
		if err != nil {
			return nassec.Root{}, err
		}
		p.staleRES, p.awaitedRES = p.awaitedRES, vector.XRES
		answer, err := p.ask(question{
			request: &nas.AuthenticationRequest{KSI: ksi, RAND: vector.RAND, AUTN: vector.AUTN},
			answers: []nas.Type{nas.TypeAuthenticationResponse, nas.TypeAuthenticationFailure},
			timer:   p.mme.settings.T3460,
		})
		switch answer := answer.(type) {
		case *nas.AuthenticationResponse:
			if subtle.ConstantTimeCompare(answer.RES, vector.XRES) == 1 {
				return nassec.Root{KSI: ksi, KASME: vector.KASME}, p.aborted
			}
			err = fmt.Errorf("%w: RES is wrong", errNotAuthentic)
		case *nas.AuthenticationFailure:
			if answer.Cause == nas.EMMSynchFailure && answer.AUTS != nil && resyncs < maxResyncs {
				resync = &diameter.Resync{RAND: vector.RAND, AUTS: [14]byte(answer.AUTS)}
				continue
			}
			err = fmt.Errorf("%w: the USIM refuses the challenge with EMM cause %v", errNotAuthentic, answer.Cause)
		}
		return nassec.Root{}, err
	}
}

// controlSecurityMode is TS 24.301 clause 5.4.3. The context comes into use as
// soon as a message has been checked with it; see unprotect.
func (p *procedure) controlSecurityMode(u *ue, root nassec.Root) error {
	algorithms, err := p.mme.selectAlgorithms(u.capability)
	if err != nil {
		return err
	}
	context, err := nassec.New(root, algorithms, nas.Downlink)
	if err != nil {
		return err
	}
	p.proposed = context
	answer, err := p.ask(question{
		request: &nas.SecurityModeCommand{
			EEA: uint8(algorithms.EEA), EIA: uint8(algorithms.EIA), KSI: root.KSI,
			Replayed: u.capability.SecurityCapability(u.msCapability), IMEISVRequest: true,
		},
		answers: []nas.Type{nas.TypeSecurityModeComplete, nas.TypeSecurityModeReject}, timer: p.mme.settings.T3460,
	})
	p.proposed = nil
	switch answer := answer.(type) {
	case *nas.SecurityModeReject:
		return fmt.Errorf("the UE rejects %v and %v with EMM cause %v", algorithms.EEA, algorithms.EIA, answer.Cause)
	case *nas.SecurityModeComplete:
		if p.security != context {
			return errors.New("SECURITY MODE COMPLETE is protected with the old keys")
		}
		u.security = context
		if answer.IMEISV != nil {
			u.imeisv = answer.IMEISV.IMEISV
		}
	}
	return err
}

func (m *MME) selectAlgorithms(has nas.NetworkCapability) (nassec.Algorithms, error) {
	ciphering, integrity := m.settings.Ciphering, m.settings.Integrity
	i := slices.IndexFunc(ciphering, func(a epscrypto.EEA) bool { return has.SupportsEEA(uint8(a)) })
	j := slices.IndexFunc(integrity, func(a epscrypto.EIA) bool { return has.SupportsEIA(uint8(a)) })
	if i < 0 || j < 0 {
		return nassec.Algorithms{}, refuseEMM(nas.EMMCapabilitiesMismatch,
			"the UE has none of mme.ciphering %v or none of mme.integrity %v", ciphering, integrity)
	}
	return nassec.Algorithms{EEA: ciphering[i], EIA: integrity[j]}, nil
}

// renewKeys replaces a security context whose NAS COUNT is running out.
func (p *procedure) renewKeys(u *ue) error {
	root, err := p.authenticate(u.imsi, u.security.KSI)
	if err != nil {
		return err
	}
	return p.controlSecurityMode(u, root)
}
