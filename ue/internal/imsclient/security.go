package imsclient

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/secagree"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// The protected ports lie in a block of their own, below those of media and
// those that the IP stack hands out.
const (
	firstProtectedPort = 7000
	protectedPorts     = 1000
)

// security is the UE's side of sec-agree.
type security struct {
	serverPort uint16
	clientPort uint16 // the latest that was offered
	spi        uint32 // likewise

	// The sets of SAs of TS 33.203 clause 7.4. Each may be nil.
	temporary, current, old *association
}

// association is a set of SAs with the Security-Server that it came from.
type association struct {
	*secagree.Association
	securityServer []string
}

func newSecurity(rand *bus.Rand) *security {
	port := firstProtectedPort + uint16(rand.UintN(protectedPorts))
	return &security{serverPort: port, clientPort: port, spi: 1<<8 + rand.Uint32N(1<<30)}
}

// propose returns this end's values for the next SAs: a new client port and new
// SPIs, but the same server port, which is in the UE's Contact.
func (s *security) propose() sipmsg.IPsec {
	for taken := true; taken; {
		s.clientPort = firstProtectedPort + (s.clientPort+1-firstProtectedPort)%protectedPorts
		taken = s.clientPort == s.serverPort || s.current != nil && s.clientPort == s.current.Own.ClientPort
	}
	s.spi += 2
	return sipmsg.IPsec{ClientSPI: s.spi, ServerSPI: s.spi + 1, ClientPort: s.clientPort, ServerPort: s.serverPort}
}

func (s *security) associationOf(flow sipstack.Flow) *association {
	for _, a := range []*association{s.current, s.temporary, s.old} {
		if a != nil && a.Carries(flow) {
			return a
		}
	}
	return nil
}

func (a *association) remove() {
	if a != nil {
		a.Remove()
	}
}

func (s *security) removeAssociations() {
	s.temporary.remove()
	s.current.remove()
	s.old.remove()
}

func (s *security) retireCurrent(loop *clock.Loop) {
	if s.current != nil {
		s.old.remove()
		s.old, s.current = s.current, nil
		s.old.Retire(loop)
	}
}

// offers returns own with each pair of algorithms that the UE supports.
func (c *Client) offers(own sipmsg.IPsec) []sipmsg.IPsec {
	orAll := func(chosen, all []string) []string {
		if len(chosen) > 0 {
			return chosen
		}
		return all
	}
	var offers []sipmsg.IPsec
	for _, own.Integrity = range orAll(c.user.IMSClient.Integrity, secagree.IntegrityAlgorithms()) {
		for _, own.Encryption = range orAll(c.user.IMSClient.Encryption, secagree.EncryptionAlgorithms()) {
			offers = append(offers, own)
		}
	}
	return offers
}

// agree sets up the temporary SAs with the P-CSCF's most preferred mechanism
// that the UE has offered (TS 33.203 clause 7.2).
func (c *Client) agree(own sipmsg.IPsec, challenge *sipmsg.Message, keys secagree.Keys) error {
	s := c.security
	server := secagree.Offers(challenge, "Security-Server")
	slices.SortStableFunc(server, func(a, b sipmsg.IPsec) int { return cmp.Compare(b.Preference, a.Preference) })
	for _, peer := range server {
		own.Integrity, own.Encryption = peer.Integrity, peer.Encryption
		if !slices.Contains(c.offers(own), own) {
			continue
		}
		s.old.remove()
		s.old = nil
		c.ip.RequireESP(own.ClientPort)
		sas, err := secagree.Establish(c.ip, c.SIP, c.pcscf.Addr(), own, peer, keys)
		if err != nil {
			return err
		}
		s.temporary = &association{sas, challenge.List("Security-Server")}
		sas.OnRemove = func() { c.SIP.Unbind(own.ClientPort) }
		return c.SIP.Bind(own.ClientPort)
	}
	return errors.New("Security-Server has no mechanism that the UE offered")
}
