package hss

import (
	"fmt"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/diameter"
)

// imsUser is a private identity with its implicit registration set. A subscriber
// may have two, so that a phone's own IMS client and an MC client on it do not
// displace each other. They share the subscriber's key and SQN.
type imsUser struct {
	*subscriber
	privateID  string
	identities []diameter.PublicIdentity // the first is the default
	// missionCritical is set if the MC server is to hear of this user.
	missionCritical bool

	scscf      string // a SIP URI, or empty
	registered bool
}

// imsUsers returns the configured identities of a subscriber, and those that a
// phone without an ISIM derives from its IMSI (TS 23.003 clause 13).
func imsUsers(cfg *config.Config, s *subscriber) []*imsUser {
	u := s.user
	mcc, mnc := u.IMSI[:3], u.IMSI[3:3+len(cfg.PLMN.MNC)]
	domain := fmt.Sprintf("ims.mnc%03s.mcc%s.3gppnetwork.org", mnc, mcc)
	phone := &imsUser{subscriber: s, privateID: string(u.IMSI) + "@" + domain, identities: []diameter.PublicIdentity{
		{Identity: "sip:+" + u.PhoneNumber() + "@" + domain}, {Identity: "tel:+" + u.PhoneNumber()},
	}}
	configured := &imsUser{
		subscriber: s, privateID: u.PrivateID, identities: []diameter.PublicIdentity{{Identity: u.PublicID}},
		missionCritical: u.IDs != config.ServiceIDs{},
	}
	users := []*imsUser{phone, configured}
	switch {
	case u.PrivateID == "":
		users = users[:1]
	case strings.EqualFold(u.PrivateID, phone.privateID):
		for _, id := range phone.identities {
			configured.add(id)
		}
		users = users[1:]
	}
	for _, user := range users {
		// The temporary identity serves only to register (clause 13.4B).
		user.add(diameter.PublicIdentity{Identity: "sip:" + user.privateID, Barred: true})
	}
	return users
}

func (u *imsUser) add(id diameter.PublicIdentity) {
	for _, held := range u.identities {
		if strings.EqualFold(held.Identity, id.Identity) {
			return
		}
	}
	u.identities = append(u.identities, id)
}

func (h *HSS) index(u *imsUser) {
	h.byPrivateID[strings.ToLower(u.privateID)] = u
	for _, id := range u.identities {
		// One user's barred identity must not hide another's real one.
		if key := strings.ToLower(id.Identity); !bool(id.Barred) || h.byPublicID[key] == nil {
			h.byPublicID[key] = u
		}
	}
}
