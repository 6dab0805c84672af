// Package hss is the home subscriber server. It holds each user's key and
// subscription, makes authentication vectors, and remembers which MME and which
// S-CSCF serve the user. The MME reaches it over S6a and the IMS over Cx.
package hss

import (
	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

// HSS is a running server.
type HSS struct {
	node *bus.Node
	cfg  *config.Config

	byIMSI      map[ident.IMSI]*subscriber
	byPrivateID map[string]*imsUser // in lower case
	byPublicID  map[string]*imsUser // in lower case
}

type subscriber struct {
	user *config.User
	sqn  aka.SQN // the last one used
	// reserved is the stored SQN, which none in use exceeds.
	reserved aka.SQN

	mme     *diampeer.Peer
	mmeHost string
}

// New starts an HSS with the configuration's users.
func New(node *bus.Node, cfg *config.Config) *HSS {
	h := &HSS{
		node: node, cfg: cfg,
		byIMSI: map[ident.IMSI]*subscriber{}, byPrivateID: map[string]*imsUser{}, byPublicID: map[string]*imsUser{},
	}
	for i := range cfg.Users {
		s := &subscriber{user: &cfg.Users[i]}
		h.restoreSQN(s)
		h.byIMSI[s.user.IMSI] = s
		for _, u := range imsUsers(cfg, s) {
			h.index(u)
		}
	}
	listen := func(iface trace.Interface, app diameter.Application, handle func(*diampeer.Request)) {
		diampeer.New(node, diampeer.Options{
			Interface: iface, Application: app, Handle: handle,
			Identity: diameter.InRealm("hss", cfg.EPC.Realm), Address: cfg.Addresses.HSS,
		}).Listen()
	}
	listen(trace.S6a, diameter.S6a, h.serveS6a)
	listen(trace.Cx, diameter.Cx, h.serveCx)
	return h
}

// domain is a user of vectors. Each has its own index in the sequence number, so
// that a vector one of them holds back is not made stale by the other's.
type domain struct {
	index uint8
	amf   aka.AMF
}

var (
	epsDomain = domain{index: 0, amf: aka.SeparationBit}
	imsDomain = domain{index: 1}
)

// maxVectors is the most that one answer holds.
const maxVectors = 5

// vectors makes fresh vectors, after catching up with the card if it has asked
// for that (TS 33.102 clause 6.3.5).
func (h *HSS) vectors(s *subscriber, d domain, count uint32, resync *diameter.Resync) ([]aka.Vector, error) {
	alg := s.user.USIM.AKA()
	if resync != nil {
		sqn, err := aka.Resynchronise(alg, resync.RAND, resync.AUTS)
		if err != nil {
			return nil, err
		}
		s.sqn = sqn
	}
	vectors := make([]aka.Vector, min(max(count, 1), maxVectors))
	for i := range vectors {
		s.sqn = s.sqn.Next(d.index)
		vectors[i] = aka.NewVector(alg, aka.RAND(h.node.Rand.Bytes(len(aka.RAND{}))), s.sqn, d.amf)
	}
	return vectors, h.reserveSQN(s)
}
