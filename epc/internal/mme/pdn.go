package mme

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
)

// transact queues a procedure that the UE asks for. A refusal is sent in the
// message that reject makes.
func (c *connection) transact(req nas.ESMMessage, name string, flow func(*procedure, *ue) error, reject func(nas.ESMCause) nas.Message) {
	u, h := c.ue, req.Header()
	refuse := func(cause nas.ESMCause) {
		c.warn(name+" refused", "cause", cause)
		c.sendNAS(reject(cause))
	}
	switch {
	case !c.secure || u == nil:
		c.unexpected(req)
	case !h.PTI.Assigned():
		refuse(nas.ESMInvalidPTI)
	case h.EBI != 0:
		refuse(nas.ESMInvalidEBI)
	case !u.inProgress(h.PTI):
		u.enqueue(&job{name: name, pti: h.PTI, abandon: func(gtpv2.Cause) {}, run: func(p *procedure) error {
			err := flow(p, u)
			if r, ok := errors.AsType[*refusal](err); ok {
				p.sendNAS(reject(r.esm))
			}
			return err
		}})
	}
}

// pdnRequested is TS 23.401 clause 5.10.2 and TS 24.301 clause 6.5.1.
func (c *connection) pdnRequested(req *nas.PDNConnectivityRequest) {
	c.transact(req, "PDN connectivity",
		func(p *procedure, u *ue) error { return p.connectPDN(u, req) },
		func(cause nas.ESMCause) nas.Message {
			return &nas.PDNConnectivityReject{ESMHeader: nas.ESMHeader{PTI: req.PTI}, Cause: cause}
		})
}

func (p *procedure) connectPDN(u *ue, req *nas.PDNConnectivityRequest) error {
	b, activation, err := p.createSession(u, req)
	if err != nil {
		return err
	}
	err = p.activate(u, b, activation, nas.TypeActivateDefaultBearerAccept, nas.TypeActivateDefaultBearerReject)
	switch {
	case err == nil:
		p.info("PDN connected", "apn", b.pdn.apn, "ebi", b.ebi)
		return p.connectTunnels(u, b.pdn)
	case errors.Is(err, clock.ErrClosed):
		return err
	case errors.Is(err, errNoRadioBearer):
		err = refuseESM(nas.ESMInsufficientResources, "%w", err)
	}
	u.closePDN(b.pdn)
	return err
}

// createSession opens a PDN connection in the gateways. It returns the default
// bearer and the request that will tell the UE of it.
func (p *procedure) createSession(u *ue, req *nas.PDNConnectivityRequest) (*bearer, nas.ESMMessage, error) {
	create, err := p.sessionRequest(u, req)
	if err = cmp.Or(p.aborted, err); err != nil {
		return nil, nil, err
	}
	sgw := cmp.Or(u.sgw, gtpv2.FTEID{Addr: p.mme.network.Addresses.SGW})
	resp, err := askSGW[*gtpv2.CreateSessionResponse](p, sgw, create)
	switch {
	case err != nil:
		return nil, nil, refuseESM(nas.ESMNetworkFailure, "%w", err)
	case !resp.Cause.Accepted():
		return nil, nil, refuseESM(gatewayCause(resp.Cause), "the gateway refuses APN %s: %v", create.APN, resp.Cause)
	}
	asked := create.Bearers[0]
	b := &bearer{ebi: asked.EBI, qos: asked.QoS, pdn: &pdn{apn: create.APN, ambr: cmp.Or(resp.AMBR, create.AMBR), linked: asked.EBI}}
	if len(resp.Bearers) > 0 {
		b.qos, b.sgw = cmp.Or(resp.Bearers[0].QoS, b.qos), resp.Bearers[0].S1SGW
	}
	u.sgw, u.pdns, u.bearers = cmp.Or(resp.Sender, sgw), append(u.pdns, b.pdn), append(u.bearers, b)
	if err = p.aborted; err == nil && !b.sgw.IsValid() {
		err = refuseESM(nas.ESMNetworkFailure, "the SGW gives no tunnel for APN %s", create.APN)
	}
	if err != nil {
		u.closePDN(b.pdn)
		return nil, nil, err
	}
	address := nasAddress(resp.PAA)
	return b, &nas.ActivateDefaultBearerRequest{
		ESMHeader: b.header(req.PTI), QoS: nasQoS(b.qos), APN: b.pdn.apn, Address: address, AMBR: &b.pdn.ambr,
		Cause: narrowingCause(req.PDNType, address.Type), PCO: resp.PCO,
	}, nil
}

// sessionRequest checks what the UE asks for against its subscription.
func (p *procedure) sessionRequest(u *ue, req *nas.PDNConnectivityRequest) (*gtpv2.CreateSessionRequest, error) {
	subscribed, found := u.subscription.APNs.Find(req.APN)
	ebi, free := u.freeEBI()
	switch {
	case !req.PTI.Assigned():
		return nil, refuseESM(nas.ESMInvalidPTI, "PTI %d", req.PTI)
	case req.RequestType == nas.EmergencyRequest:
		return nil, refuseESM(nas.ESMNotSupported, "there are no emergency bearer services")
	case req.RequestType == nas.HandoverRequest:
		return nil, refuseESM(nas.ESMNoSuchPDN, "there is no other access to hand over from")
	case !found:
		return nil, refuseESM(nas.ESMUnknownAPN, "APN %q is not subscribed to; change it in the UE or in \"pdns\"", req.APN)
	case slices.ContainsFunc(u.pdns, func(open *pdn) bool { return open.apn == subscribed.APN }):
		return nil, refuseESM(nas.ESMDuplicateAPN, "APN %s is connected already", subscribed.APN)
	case !free:
		return nil, refuseESM(nas.ESMTooManyBearers, "every bearer identity is in use")
	}
	pdnType, err := allowedType(req.PDNType, subscribed.PDNType)
	if err != nil {
		return nil, err
	}
	network := p.mme.network
	return &gtpv2.CreateSessionRequest{
		IMSI: u.imsi, MSISDN: u.subscription.MSISDN, MEI: u.imeisv, Location: p.location,
		ServingNetwork: p.location.TAI.PLMN, RATType: gtpv2.EUTRAN, Indication: gtpv2.DualAddressBearer,
		Sender: gtpv2.FTEID{Interface: gtpv2.S11MME, TEID: u.teid, Addr: p.mme.s11.Addr()},
		PGW:    gtpv2.FTEID{Interface: gtpv2.S5CPGW, Addr: network.Addresses.PGW},
		APN:    subscribed.APN, PDNType: pdnType, PAA: gtpv2.PAA{Type: pdnType}, AMBR: subscribed.AMBR, PCO: req.PCO,
		Bearers: []gtpv2.BearerContext{{EBI: ebi, QoS: subscribed.QoS}},
	}, nil
}

// allowedType is TS 23.401 clause 5.3.1.1.
func allowedType(asked nas.PDNType, subscribed diameter.PDNType) (gtpv2.PDNType, error) {
	wanted := gtpv2.PDNType(asked)
	switch {
	case asked < nas.IPv4 || asked > nas.IPv4v6:
		return 0, refuseESM(nas.ESMUnknownPDNType, "PDN type %d", asked)
	case subscribed == diameter.IPv4OrIPv6 && asked == nas.IPv4v6:
		return gtpv2.IPv4, nil
	case subscribed == diameter.IPv4OrIPv6:
		return wanted, nil
	case wanted&gtpv2.PDNType(subscribed) == 0:
		return 0, refuseESM(narrowingCause(asked, nas.PDNType(subscribed)), "PDN type %d is not subscribed to", asked)
	}
	return wanted & gtpv2.PDNType(subscribed), nil
}

// narrowingCause tells the UE why it has not got the PDN type that it asked for.
func narrowingCause(asked, given nas.PDNType) nas.ESMCause {
	switch given {
	case asked:
		return 0
	case nas.IPv6:
		return nas.ESMIPv6Only
	}
	return nas.ESMIPv4Only
}

// gatewayCause is TS 29.274 annex C.
func gatewayCause(cause gtpv2.Cause) nas.ESMCause {
	switch cause {
	case gtpv2.MissingOrUnknownAPN:
		return nas.ESMUnknownAPN
	case gtpv2.PreferredPDNTypeNotSupported:
		return nas.ESMUnknownPDNType
	case gtpv2.AllDynamicAddressesOccupied, gtpv2.NoResourcesAvailable:
		return nas.ESMInsufficientResources
	case gtpv2.RemotePeerNotResponding, gtpv2.SystemFailure:
		return nas.ESMNetworkFailure
	}
	return nas.ESMRejectedByGateway
}

func nasAddress(paa gtpv2.PAA) nas.PDNAddress {
	ipv6 := paa.IPv6.Addr().As16()
	return nas.PDNAddress{Type: nas.PDNType(paa.Type), IPv4: paa.IPv4, InterfaceID: [8]byte(ipv6[8:])}
}

// disconnectRequested is TS 23.401 clause 5.10.3 and TS 24.301 clause 6.5.2.
func (c *connection) disconnectRequested(req *nas.PDNDisconnectRequest) {
	c.transact(req, "PDN disconnection",
		func(p *procedure, u *ue) error { return p.disconnectPDN(u, req.LinkedEBI, req.PTI) },
		func(cause nas.ESMCause) nas.Message {
			return &nas.PDNDisconnectReject{ESMHeader: nas.ESMHeader{PTI: req.PTI}, Cause: cause}
		})
}

func (p *procedure) disconnectPDN(u *ue, linked ident.EBI, pti nas.PTI) error {
	switch {
	case u.pdnOf(linked) == nil:
		return refuseESM(nas.ESMInvalidEBI, "bearer %d is no default bearer", linked)
	case len(u.pdns) == 1:
		return refuseESM(nas.ESMLastPDN, "it is the UE's last")
	}
	b := u.bearer(linked)
	falling := u.fallingWith(b)
	u.closePDN(b.pdn)
	return p.deactivate(u, b, falling, pti)
}
