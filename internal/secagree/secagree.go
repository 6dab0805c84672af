// Package secagree turns the outcome of the security agreement on Gm (RFC 3329,
// TS 33.203 clause 7) into ESP security associations, for either end.
//
// Each end has a protected client port and a protected server port, and there is
// a pair of SAs from each client port to the other end's server port:
//
//	UE client port ──────── P-CSCF server port
//	UE server port ──────── P-CSCF client port
//
// An end sends its requests from its client port. Over TCP the responses come
// back on that connection; over UDP they too leave from the client port.
package secagree

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/esp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const (
	// OptionTag names the extension in Require and Proxy-Require.
	OptionTag = "sec-agree"
	// AwaitAuth is the timer reg-await-auth of TS 24.229 Table 7.9.
	AwaitAuth = 4 * time.Minute
	// Linger is how long SAs outlive their use, so that transactions can end.
	Linger = sipstack.TransactionTimeout
)

// IntegrityAlgorithms returns the values of alg that can be agreed.
func IntegrityAlgorithms() []string { return []string{string(esp.HMACSHA1), string(esp.HMACMD5)} }

// EncryptionAlgorithms returns the values of ealg that can be agreed.
func EncryptionAlgorithms() []string {
	return []string{string(esp.AESCBC), string(esp.TripleDES), string(esp.Null)}
}

// Offers returns the usable ipsec-3gpp mechanisms in a security header of m.
func Offers(m *sipmsg.Message, header string) []sipmsg.IPsec {
	var offers []sipmsg.IPsec
	mechanisms, _ := m.Mechanisms(header)
	for _, mechanism := range mechanisms {
		if offer, err := mechanism.IPsec(); err == nil && offer.ClientPort != offer.ServerPort {
			offers = append(offers, offer)
		}
	}
	return offers
}

// Keys are those of one run of IMS AKA.
type Keys struct {
	CK, IK aka.Key
}

// Association is the four SAs of one agreement.
type Association struct {
	Own, Peer sipmsg.IPsec
	// OnRemove, if set, is called when the SAs have gone.
	OnRemove func()

	sip            *sipstack.Stack
	client, server sipstack.Flow // from this end's port of that name, over TCP
	removers       []func()
}

// Establish installs the SAs between this end and remote, with own's algorithms.
// The caller has made own's ports require ESP.
func Establish(ip *ipstack.Stack, sip *sipstack.Stack, remote netip.Addr, own, peer sipmsg.IPsec, keys Keys) (*Association, error) {
	flow := func(localPort, remotePort uint16) sipstack.Flow {
		return sipstack.Flow{Transport: sipmsg.TCP, Local: netip.AddrPortFrom(ip.Addr(), localPort), Remote: netip.AddrPortFrom(remote, remotePort)}
	}
	a := &Association{
		Own: own, Peer: peer, sip: sip,
		client: flow(own.ClientPort, peer.ServerPort),
		server: flow(own.ServerPort, peer.ClientPort),
	}
	expanded := esp.KeysFromAKA(esp.Integrity(own.Integrity), esp.Cipher(own.Encryption), keys.IK, keys.CK)
	for _, sa := range []ipstack.SA{
		{SPI: peer.ServerSPI, Source: a.client.Local, Destination: a.client.Remote},
		{SPI: own.ClientSPI, Source: a.client.Remote, Destination: a.client.Local},
		{SPI: peer.ClientSPI, Source: a.server.Local, Destination: a.server.Remote},
		{SPI: own.ServerSPI, Source: a.server.Remote, Destination: a.server.Local},
	} {
		sa.Keys = expanded
		remove, err := ip.AddSA(sa)
		if err != nil {
			a.Remove()
			return nil, fmt.Errorf("setting up ESP: %w", err)
		}
		a.removers = append(a.removers, remove)
	}
	return a, nil
}

// Hop returns the hop for this end's requests. Via names its server port.
func (a *Association) Hop(transport sipmsg.Transport) sipstack.Hop {
	hop := sipstack.Hop{Flow: a.client, ViaHost: a.server.Local.Addr().String(), ViaPort: a.Own.ServerPort}
	hop.Transport = transport
	return hop
}

// Carries reports whether the SAs protect a flow.
func (a *Association) Carries(flow sipstack.Flow) bool {
	flow.Transport = sipmsg.TCP
	return a.removers != nil && (flow == a.client || flow == a.server)
}

// Remove deletes the SAs. The TCP connections inside them end unannounced: the
// peer does the same on its own timer, and could not read a reset after that.
func (a *Association) Remove() {
	removers := a.removers
	if removers == nil {
		return
	}
	a.removers = nil
	for _, remove := range removers {
		remove()
	}
	a.sip.Abort(a.client)
	a.sip.Abort(a.server)
	if a.OnRemove != nil {
		a.OnRemove()
	}
}

// Retire deletes the SAs after [Linger].
func (a *Association) Retire(loop *clock.Loop) { loop.After(Linger, a.Remove) }
