package hss

import (
	"bytes"
	"errors"
	"regexp"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

type rig struct {
	*testing.T
	bus        *bus.Bus
	cfg        *config.Config
	user       *config.User
	mme, scscf *diampeer.Peer
	cancelled  []string // the hosts that got a Cancel-Location-Request
}

func newRig(t *testing.T) *rig {
	r := &rig{T: t, cfg: config.Default(), bus: bus.New(clock.NewVirtual(time.Time{}), bus.Options{})}
	t.Cleanup(r.bus.Close)
	New(r.bus.Node(bus.HSS), r.cfg)
	r.user, r.mme, r.scscf = &r.cfg.Users[0], r.connect("mme", trace.S6a, diameter.S6a), r.connect("scscf", trace.Cx, diameter.Cx)
	return r
}

func (r *rig) connect(name string, iface trace.Interface, app diameter.Application) *diampeer.Peer {
	return diampeer.New(r.bus.Node(name), diampeer.Options{
		Interface: iface, Application: app, Identity: diameter.InRealm(name, "test"),
		Handle: func(request *diampeer.Request) {
			r.cancelled = append(r.cancelled, name)
			request.Answer(&diameter.CLA{})
		},
	}).Connect(bus.HSS)
}

// ask returns the answer, after checking that the request ended with the error wanted.
func ask[Answer diameter.Body](r *rig, p *diampeer.Peer, request diameter.Body, want error) (answer Answer) {
	r.Helper()
	var got error
	diampeer.Call(p, "", request, func(a Answer, err error) { answer, got = a, err })
	if r.bus.Loop().RunFor(time.Minute); !errors.Is(got, want) {
		r.Fatalf("%+v: got %v, want %v", request, got, want)
	}
	return answer
}

func (r *rig) air(resync *diameter.Resync) *diameter.AIR {
	return &diameter.AIR{IMSI: r.user.IMSI, VisitedPLMN: r.cfg.PLMN, EUTRAN: diameter.VectorRequest{Count: 1, Resync: resync}}
}

func (r *rig) mar(scheme string) *diameter.MAR {
	return &diameter.MAR{PrivateID: r.user.PrivateID, PublicID: r.user.PublicID, Count: 1, Auth: diameter.AuthRequest{Scheme: scheme}, ServerName: "sip:s"}
}

func TestVectorsSuitTheCard(t *testing.T) {
	for _, algorithm := range []string{"milenage", "xor"} {
		r := newRig(t)
		r.user.USIM.Algorithm = algorithm
		card := aka.NewCard(r.user.USIM.AKA(), 0x5000)
		eps := ask[*diameter.AIA](r, r.mme, r.air(nil), nil).Vectors[0]
		_, err := card.Authenticate(eps.RAND, eps.AUTN)
		stale, ok := errors.AsType[*aka.SyncError](err)
		if !ok {
			t.Fatalf("%s: a card that is ahead says %v", algorithm, err)
		}
		ask[*diameter.AIA](r, r.mme, r.air(&diameter.Resync{RAND: eps.RAND}), diameter.AuthenticationDataUnavailable)
		eps = ask[*diameter.AIA](r, r.mme, r.air(&diameter.Resync{RAND: eps.RAND, AUTS: stale.AUTS}), nil).Vectors[0]

		// The later vector is used first.
		ims := ask[*diameter.MAA](r, r.scscf, r.mar(diameter.SchemeAKAv1MD5), nil).Vectors[0]
		if got, err := card.Authenticate(ims.RAND, ims.AUTN); err != nil || !bytes.Equal(got.RES, ims.XRES) || got.CK != ims.CK || got.IK != ims.IK {
			t.Errorf("%s: the card answers %x with %x, %v", algorithm, ims, got, err)
		}
		got, err := card.Authenticate(eps.RAND, eps.AUTN)
		if err != nil || !bytes.Equal(got.RES, eps.XRES) || epscrypto.DeriveKASME(got.CK, got.IK, r.cfg.PLMN, eps.AUTN) != eps.KASME {
			t.Errorf("%s: the card answers %x with %x, %v", algorithm, eps, got, err)
		}
		if aka.AMFOf(eps.AUTN) != aka.SeparationBit || aka.AMFOf(ims.AUTN) != 0 {
			t.Errorf("%s: AUTNs %x and %x", algorithm, eps.AUTN, ims.AUTN)
		}
	}
}

func TestUpdateLocation(t *testing.T) {
	r := newRig(t)
	update := &diameter.ULR{IMSI: r.user.IMSI, VisitedPLMN: r.cfg.PLMN}
	apns := ask[*diameter.ULA](r, r.mme, update, nil).Subscription.APNs
	for apn, qci := range map[ident.APN]ident.QCI{"mcx": 69, "IMS": 5, "internet": 9, "": 9} {
		if c, ok := apns.Find(apn); !ok || c.QoS.QCI != qci {
			t.Errorf("APN %q has %+v, want QCI %d", apn, c, qci)
		}
	}
	other := r.connect("other", trace.S6a, diameter.S6a)
	ask[*diameter.ULA](r, other, update, nil)
	ask[*diameter.PUA](r, other, &diameter.PUR{IMSI: r.user.IMSI}, nil)
	if ask[*diameter.ULA](r, r.mme, update, nil); len(r.cancelled) != 1 || r.cancelled[0] != "mme" {
		t.Errorf("cancelled at %v, want only the first MME", r.cancelled)
	}
	update.IMSI = "001019999999999"
	ask[*diameter.ULA](r, r.mme, update, diameter.UserUnknown)
}

func TestRegistration(t *testing.T) {
	r := newRig(t)
	assign := func(kind diameter.AssignmentType) {
		ask[*diameter.SAA](r, r.scscf, &diameter.SAR{PublicID: r.user.PublicID, ServerName: "sip:s", Type: kind}, nil)
	}
	locate := &diameter.LIR{PublicID: r.user.PublicID}
	ask[*diameter.UAA](r, r.scscf, &diameter.UAR{PrivateID: r.user.PrivateID, PublicID: "sip:" + r.user.PrivateID}, nil)
	ask[*diameter.UAA](r, r.scscf, &diameter.UAR{PrivateID: r.user.PrivateID, PublicID: r.cfg.Users[1].PublicID}, diameter.IdentitiesDontMatch)
	ask[*diameter.UAA](r, r.scscf, &diameter.UAR{PrivateID: "nobody@test", PublicID: r.user.PublicID}, diameter.UserUnknown)
	ask[*diameter.SAA](r, r.scscf, &diameter.SAR{}, diameter.UserUnknown)
	ask[*diameter.MAA](r, r.scscf, r.mar("SIP Digest"), diameter.AuthSchemeNotSupported)
	ask[*diameter.LIA](r, r.scscf, locate, diameter.IdentityNotRegistered)
	assign(diameter.Registration)
	assign(diameter.AuthenticationFailure)
	if got := ask[*diameter.LIA](r, r.scscf, locate, nil).ServerName; got != "sip:s" {
		t.Errorf("the user is at %q", got)
	}
	assign(diameter.UserDeregistration)
	ask[*diameter.LIA](r, r.scscf, locate, diameter.IdentityNotRegistered)
	if got := ask[*diameter.LIA](r, r.scscf, &diameter.LIR{PublicID: r.cfg.Names.PublicService.MCPTT}, nil).ServerName; got != "sip:"+r.cfg.Names.MCServer {
		t.Errorf("the participating function is at %q", got)
	}
}

func TestProfileRoutesToTheMCServer(t *testing.T) {
	r := newRig(t)
	answer := ask[*diameter.SAA](r, r.scscf, &diameter.SAR{PrivateID: r.user.PrivateID, Type: diameter.Registration}, nil)
	s, err := diameter.ParseIMSSubscription(answer.UserData)
	if err != nil || s.Profiles[0].Identities[0].Identity != r.user.PublicID || s.Profiles[0].Criteria[0].Server.IncludeRegisterRequest == nil {
		t.Fatalf("%s: %v", answer.UserData, err)
	}
	names := r.cfg.Names
	for _, c := range []struct {
		method, uri string
		side        diameter.SessionCase
		want        int
	}{
		{"REGISTER", "sip:" + names.IMSDomain, diameter.Originating, 1},
		{"INVITE", names.PublicService.MCPTT, diameter.Originating, 1},
		{"SUBSCRIBE", "sip:" + names.CMS + ";transport=tcp", diameter.Originating, 1},
		{"SUBSCRIBE", r.user.PublicID, diameter.Originating, 0},
		{"INVITE", "sip:a@not" + names.MCServer, diameter.Originating, 0},
		{"INVITE", names.PublicService.MCPTT, diameter.TerminatingRegistered, 0},
	} {
		matched := 0
		for _, criteria := range s.Profiles[0].Criteria {
			if criteria.Trigger.Holds(func(spt diameter.Condition) bool {
				return spt.Method == c.method || spt.SessionCase != nil && *spt.SessionCase == c.side ||
					spt.RequestURI != "" && regexp.MustCompile(spt.RequestURI).MatchString(c.uri)
			}) {
				matched++
			}
		}
		if matched != c.want {
			t.Errorf("%+v matches %d criteria", c, matched)
		}
	}
}
