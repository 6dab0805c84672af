package mcclient

import (
	"cmp"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Session is what a client has learnt in one service between logging in and logging
// out, and all that a call needs from it. The client keeps it up to date.
type Session struct {
	Service  mcservice.Service
	UserID   string // the MCPTT ID or its like
	ClientID string
	Server   sipmsg.URI // of the participating function

	Identity   *mckey.Identity // nil while MIKEY is switched off
	CSK        *mckey.Key      // likewise
	Protection mcbody.Protection

	UEConfig      mcdoc.UEConfig
	Profile       mcdoc.UserProfile
	ServiceConfig mcdoc.ServiceConfig
	Location      *mcxml.LocationConfig // nil until the server has sent one

	groups        map[string]mcdoc.Group
	gmks          map[string]mckey.Key
	versions      map[mcdoc.Selector]string // entity tags of the documents held, and a mark for keys
	temporaryKeys map[string]temporaryKey   // by constituent
	regroups      map[string]string         // the preconfigured group of each
	selected      string

	affiliations, aliases status
	groupSubscriptions    []*sipstack.Subscription

	cskBody     []byte // the I_MESSAGE that carries the CSK to the servers
	settingsTag string // SIP-ETag of the published settings
	renewal     *clock.Timer
	reporter    reporter

	*login // what the services share, the initial configuration among it
}

// Token returns the access token, which it first renews if that is due.
func (s *Session) Token(task *clock.Task) (string, error) { return s.tokens.FreshToken(task) }

// tell drops what comes after the login has ended.
func (s *Session) tell(e Event) {
	if s.isCurrent() {
		s.client.tell(e)
	}
}

// AnswerMode is the one that the client publishes.
func (s *Session) AnswerMode() mcxml.AnswerMode {
	return cmp.Or(mcxml.AnswerMode(s.client.user.MCClient.AnswerMode), mcxml.Automatic)
}

// Seal gives m a multipart body of the parts, protected as agreed with the server.
func (s *Session) Seal(m *sipmsg.Message, parts ...sipmsg.Part) error {
	var kept []sipmsg.Part
	for _, part := range parts {
		if s.client.Tamper != nil {
			part.Body = s.client.Tamper(part.Body)
		}
		if part.Body != nil {
			kept = append(kept, part)
		}
	}
	return s.Protection.Seal(m, s.client.node.Rand, kept...)
}
