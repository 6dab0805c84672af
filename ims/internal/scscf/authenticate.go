package scscf

import (
	"crypto/subtle"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/diampeer"
	"github.com/mcxemu/mcxemu/internal/secagree"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const maxChallenges = 1 << 16

// challengeKey has the Call-ID, so that a stranger who names a user's identity
// cannot displace that user's challenge.
type challengeKey struct {
	publicID, callID string
}

// challenge is a 401 that awaits its answer.
type challenge struct {
	vector diameter.IMSVector
	nonce  string
	timer  *clock.Timer
}

func (r *request) challengeKey() challengeKey {
	return challengeKey{r.publicID, r.Request.CallID()}
}

// authenticate is TS 24.229 clauses 5.4.1.2.1 to 5.4.1.2.3.
func (s *SCSCF) authenticate(r *request) {
	// The P-CSCF says "yes" or "no" if it runs sec-agree, and nothing if it does not.
	protection := r.credentials.Get("integrity-protected")
	user := s.registrant(r)
	c := s.challenges[r.challengeKey()]
	if c == nil || c.nonce != r.credentials.Get("nonce") {
		if protection == "yes" && user != nil && user.privateID == r.privateID && (r.expires == 0 || !s.cfg.IMS.Reauthenticate) {
			s.assign(r)
		} else {
			s.authorise(r)
		}
		return
	}

	c.timer.Stop()
	delete(s.challenges, r.challengeKey()) // a vector is used once
	response := strings.ToLower(r.credentials.Get("response"))
	expected := r.credentials.Response(sipmsg.Register, c.vector.XRES, r.Request.Body)
	switch {
	case r.credentials.Has("auts"):
		s.resynchronise(r, c)
	case response == "":
		r.Refuse(sipmsg.StatusForbidden, errors.New("the UE finds the challenge's MAC wrong: its key is not the HSS's"))
	case protection == "no":
		r.Refuse(sipmsg.StatusForbidden, errors.New("the answer to the challenge came outside the security associations"))
	case subtle.ConstantTimeCompare([]byte(response), []byte(expected)) != 1:
		r.Refuse(sipmsg.StatusForbidden, errors.New("the digest response is wrong"))
	default:
		s.assign(r)
	}
}

// authorise is the I-CSCF's query of TS 24.229 clause 5.3.1.2.
func (s *SCSCF) authorise(r *request) {
	uar := &diameter.UAR{PrivateID: r.privateID, PublicID: r.publicID, VisitedNetwork: r.Request.Get("P-Visited-Network-ID")}
	diampeer.Call(s.hss, "", uar, func(_ *diameter.UAA, err error) {
		if err != nil {
			refuseForHSS(r.ServerTx, sipmsg.StatusForbidden, err)
			return
		}
		s.fetchVector(r, nil)
	})
}

func (s *SCSCF) resynchronise(r *request, c *challenge) {
	resync := &diameter.Resync{RAND: c.vector.RAND}
	auts, err := base64.StdEncoding.DecodeString(r.credentials.Get("auts"))
	if err != nil || len(auts) != len(resync.AUTS) {
		r.Refuse(sipmsg.StatusBadRequest, errors.New("auts is not 14 octets in base 64"))
		return
	}
	copy(resync.AUTS[:], auts)
	s.fetchVector(r, resync)
}

func (s *SCSCF) fetchVector(r *request, resync *diameter.Resync) {
	mar := &diameter.MAR{
		PrivateID: r.privateID, PublicID: r.publicID, ServerName: s.uri.String(),
		Count: 1, Auth: diameter.AuthRequest{Scheme: diameter.SchemeAKAv1MD5, Resync: resync},
	}
	diampeer.Call(s.hss, "", mar, func(maa *diameter.MAA, err error) {
		switch {
		case err != nil:
			refuseForHSS(r.ServerTx, sipmsg.StatusForbidden, err)
		case len(maa.Vectors) == 0:
			r.Refuse(sipmsg.StatusServerInternalError, errors.New("the HSS sent no vector"))
		case len(s.challenges) >= maxChallenges:
			r.Refuse(sipmsg.StatusServiceUnavailable, errors.New("too many challenges are unanswered"))
		default:
			s.challenge(r, maa.Vectors[0])
		}
	})
}

// challenge sends 401. Its ck and ik are for the P-CSCF, which removes them.
func (s *SCSCF) challenge(r *request, vector diameter.IMSVector) {
	key := r.challengeKey()
	if old := s.challenges[key]; old != nil {
		old.timer.Stop()
	}
	c := &challenge{
		vector: vector,
		nonce:  base64.StdEncoding.EncodeToString(slices.Concat(vector.RAND[:], vector.AUTN[:])),
		timer:  s.node.Loop.After(secagree.AwaitAuth, func() { delete(s.challenges, key) }),
	}
	s.challenges[key] = c
	realm := r.Request.URI.Host // the home domain (TS 24.229 clause 5.4.1.2.1)
	if ue, _ := r.contact.URI.AddrPort(); s.cfg.InPDN(config.PDNMCX, ue.Addr()) {
		realm = s.cfg.Names.MCDomain // TS 36.579-1 Table 5.5.2.19.7-1
	}
	digest := sipmsg.Digest{}.
		Quoted("realm", realm).
		Quoted("nonce", c.nonce).
		Bare("algorithm", sipmsg.AKAv1MD5).
		Quoted("qop", "auth").
		Quoted("opaque", s.node.Rand.Hex(8)).
		Quoted("ck", hex.EncodeToString(vector.CK[:])).
		Quoted("ik", hex.EncodeToString(vector.IK[:]))
	r.Reply(sipmsg.StatusUnauthorized, sipmsg.Field{Name: "WWW-Authenticate", Value: digest.String()})
}
