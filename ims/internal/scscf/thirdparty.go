package scscf

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const messageSIP = "message/sip"

// tellServers sends the third-party REGISTERs of TS 24.229 clause 5.4.1.7. The
// UE's REGISTER and its response are nil if the network ended the registration.
func (s *SCSCF) tellServers(user *registration, expires time.Duration, register, ok *sipmsg.Message) {
	for _, server := range user.informed {
		req := s.sip.NewRequest(sipmsg.Register, s.uri, user.identities[0])
		req.URI = server.uri
		req.Add("Contact", s.uri.Bracketed())
		req.Add("Expires", deltaSeconds(expires))

		var parts []sipmsg.Part
		if register != nil && server.Server.IncludeRegisterRequest != nil {
			parts = append(parts, sipmsg.NewPart(messageSIP, register.Bytes()))
		}
		if ok != nil && server.Server.IncludeRegisterResponse != nil {
			parts = append(parts, sipmsg.NewPart(messageSIP, ok.Bytes()))
		}
		if len(parts) == 1 {
			req.SetBody(messageSIP, parts[0].Body)
		} else if len(parts) > 1 {
			req.SetParts(parts...)
		}

		s.sip.Request(req, func(resp *sipmsg.Message) {
			if !resp.IsSuccess() {
				s.node.Log.Warn("third-party REGISTER refused", "user", user.privateID, "server", server.uri.String(), "cause", resp.String())
			}
		})
	}
}
