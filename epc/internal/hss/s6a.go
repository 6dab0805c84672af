package hss

import (
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

func (h *HSS) serveS6a(r *diampeer.Request) {
	switch m := r.Body.(type) {
	case *diameter.AIR:
		if s := h.findIMSI(r, m.IMSI); s != nil {
			h.authenticationInformation(r, m, s)
		}
	case *diameter.ULR:
		if s := h.findIMSI(r, m.IMSI); s != nil {
			h.updateLocation(r, m, s)
		}
	case *diameter.PUR:
		if s := h.findIMSI(r, m.IMSI); s != nil {
			purge(r, s)
		}
	default:
		r.Unsupported()
	}
}

// findIMSI refuses the request if it returns nil.
func (h *HSS) findIMSI(r *diampeer.Request, imsi ident.IMSI) *subscriber {
	s := h.byIMSI[imsi]
	if s == nil {
		r.Refuse(diameter.UserUnknown, "no user has IMSI "+string(imsi))
	}
	return s
}

// authenticationInformation is TS 29.272 clause 5.2.3.1.3.
func (h *HSS) authenticationInformation(r *diampeer.Request, m *diameter.AIR, s *subscriber) {
	vectors, err := h.vectors(s, epsDomain, m.EUTRAN.Count, m.EUTRAN.Resync)
	if err != nil {
		r.Refuse(diameter.AuthenticationDataUnavailable, err.Error())
		return
	}
	var answer diameter.AIA
	for _, v := range vectors {
		kasme := epscrypto.DeriveKASME(v.CK, v.IK, m.VisitedPLMN, v.AUTN)
		answer.Vectors = append(answer.Vectors, diameter.EUTRANVector{RAND: v.RAND, XRES: v.RES, AUTN: v.AUTN, KASME: kasme})
	}
	r.Answer(&answer)
}

// updateLocation is clause 5.2.1.1.3.
func (h *HSS) updateLocation(r *diampeer.Request, m *diameter.ULR, s *subscriber) {
	if s.mme != nil && s.mmeHost != r.Origin.Host {
		cancel := &diameter.CLR{IMSI: m.IMSI, Type: diameter.MMEUpdateProcedure}
		diampeer.Call(s.mme, "", cancel, func(_ *diameter.CLA, err error) {
			if err != nil {
				h.node.Log.Warn("the old MME did not cancel the location", "imsi", m.IMSI, "cause", err)
			}
		})
	}
	s.mme, s.mmeHost = r.Peer, r.Origin.Host
	var answer diameter.ULA
	if m.Flags&diameter.SkipSubscriberData == 0 {
		answer.Subscription = subscription(h.cfg)
		answer.Subscription.MSISDN = s.user.MSISDN
	}
	r.Answer(&answer)
}

// purge is clause 5.2.1.3.3.
func purge(r *diampeer.Request, s *subscriber) {
	if s.mmeHost == r.Origin.Host {
		s.mme, s.mmeHost = nil, ""
	}
	r.Answer(&diameter.PUA{})
}

func subscribedType(cfg *config.Config, t config.PDNType) diameter.PDNType {
	switch ipv4, ipv6 := cfg.Pools(t); {
	case !ipv6.IsValid():
		return diameter.IPv4
	case !ipv4.IsValid():
		return diameter.IPv6
	}
	return diameter.IPv4v6
}

// subscription is the same for every user: the three PDNs of TS 36.579-1 clause 5.4.1A.
func subscription(cfg *config.Config) diameter.Subscription {
	s := diameter.Subscription{AMBR: cfg.EPC.UEAMBR.BitRates()}
	for i, t := range config.PDNTypes() {
		id, pdn := uint32(i+1), cfg.PDNs.Of(t)
		if t == cfg.PDNs.Default {
			s.APNs.Default = id
		}
		s.APNs.Configurations = append(s.APNs.Configurations, diameter.APNConfiguration{
			ID: id, PDNType: subscribedType(cfg, t), APN: pdn.APN, AMBR: cfg.EPC.APNAMBR.BitRates(),
			QoS: ident.BearerQoS{QCI: pdn.QCI, ARP: ident.ARP{Level: cfg.EPC.DefaultARP}},
		})
	}
	return s
}
