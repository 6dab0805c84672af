package imsclient

import (
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/secagree"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

const (
	requestedExpires = 600000 // seconds; TS 24.229 clause 5.1.1.2.1
	// maxRounds allows two invalid challenges (clause 5.1.1.5.3), a valid one and a 423.
	maxRounds = 4
)

// registration is what the client keeps while it is registered.
type registration struct {
	serviceRoute []string
	answer       *answer // nil if there was no challenge
	renewal      *clock.Timer
	watch        *sipstack.Subscription
}

// attempt is one registration, renewal or deregistration, over all its REGISTERs.
type attempt struct {
	expires uint32
	done    func(error)
	rounds  int
	own     sipmsg.IPsec // offered for new SAs
	answer  *answer
	invalid error // why the card refused the latest challenge
}

// answer is the UE's reply to a challenge, which it repeats until the next one.
type answer struct {
	challenge sipmsg.Digest
	password  []byte
	auts      []byte
	silent    bool // the network failed authentication, and gets an empty response
	count     int
}

// Register registers, or renews the registration at once. The client then renews
// it by itself. done is called once, and never before Register returns.
func (c *Client) Register(done func(error)) {
	c.enqueue(&attempt{expires: requestedExpires, done: done})
}

// Deregister ends the registration (TS 24.229 clause 5.1.1.6).
func (c *Client) Deregister(done func(error)) { c.enqueue(&attempt{done: done}) }

// enqueue keeps to one REGISTER at a time (RFC 3261 clause 10.2).
func (c *Client) enqueue(a *attempt) {
	if c.closed {
		c.node.Loop.Post(func() { a.done(ErrClosed) })
		return
	}
	c.waiting = append(c.waiting, a)
	c.startNext()
}

func (c *Client) startNext() {
	if c.attempt != nil || len(c.waiting) == 0 {
		return
	}
	a := c.waiting[0]
	c.attempt, c.waiting = a, c.waiting[1:]
	r := c.registration
	switch {
	case r == nil && a.expires == 0:
		c.finish(ErrNotRegistered)
		return
	case r != nil:
		a.answer = r.answer
		if a.expires == 0 && r.watch != nil {
			r.watch.Unsubscribe()
		}
	}
	a.own = c.security.propose()
	c.send(a)
}

func (c *Client) finish(err error) {
	a := c.attempt
	c.attempt = nil
	c.security.temporary.remove()
	c.security.temporary = nil
	if c.cfg.Security.IPsec {
		c.SIP.Disconnect(c.plainHop().Flow)
	}
	c.node.Loop.Post(func() { a.done(err) })
	c.startNext()
}

// send sends the REGISTER of TS 36.579-1 Table 5.5.2.13-1.
func (c *Client) send(a *attempt) {
	c.cseq++
	req := c.register.Clone()
	req.Set("CSeq", sipmsg.CSeq{Number: c.cseq, Method: sipmsg.Register}.String())
	req.Add("Contact", c.Contact(c.Features).With("+sip.instance", sipmsg.Quote("<"+c.user.InstanceID()+">")).String())
	req.Add("Expires", strconv.FormatUint(uint64(a.expires), 10))
	req.Add("Supported", "path, timer")
	req.Add("Authorization", c.credentials(req.URI, a.answer).String())
	if c.cfg.Security.IPsec {
		var mechanisms []sipmsg.Mechanism
		for _, offer := range c.offers(a.own) {
			mechanisms = append(mechanisms, offer.Mechanism())
		}
		req.SetMechanisms("Security-Client", mechanisms)
	}
	if c.Authorise != nil && a.expires > 0 && a.invalid == nil && (a.answer != nil || !c.cfg.Security.IMSAKA) {
		c.Authorise(req)
	}
	c.SIP.Request(req, func(resp *sipmsg.Message) {
		if c.attempt == a {
			c.receive(a, resp)
		}
	})
}

func (c *Client) credentials(uri sipmsg.URI, a *answer) sipmsg.Digest {
	d := sipmsg.Digest{}.Quoted("username", c.user.PrivateID).Quoted("realm", uri.Host).
		Quoted("nonce", "").Quoted("uri", uri.String()).Quoted("response", "")
	if a == nil {
		return d
	}
	for _, name := range []string{"realm", "nonce", "opaque"} {
		if a.challenge.Has(name) {
			d = d.Quoted(name, a.challenge.Get(name))
		}
	}
	d = d.Bare("algorithm", sipmsg.AKAv1MD5)
	if a.silent {
		return d
	}
	if a.auts != nil {
		d = d.Quoted("auts", base64.StdEncoding.EncodeToString(a.auts))
	}
	if a.challenge.Has("qop") {
		a.count++
		d = d.Bare("qop", "auth").Bare("nc", fmt.Sprintf("%08x", a.count)).Quoted("cnonce", c.node.Rand.Hex(8))
	}
	return d.Quoted("response", d.Response(sipmsg.Register, a.password, nil))
}

func (c *Client) receive(a *attempt, resp *sipmsg.Message) {
	a.rounds++
	least, _ := resp.Number("Min-Expires")
	var err error
	switch {
	case resp.IsSuccess() && a.invalid == nil:
		if err = c.accepted(a, resp); err == nil {
			c.finish(nil)
			return
		}
	case resp.Status == sipmsg.StatusUnauthorized && a.rounds <= maxRounds:
		err = c.challenged(a, resp)
	case resp.Status == sipmsg.StatusIntervalTooBrief && a.expires > 0 && least > a.expires && a.rounds <= maxRounds:
		a.expires = least
	case a.invalid != nil:
		err = fmt.Errorf("REGISTER got %s: %w", resp, a.invalid)
	default:
		err = fmt.Errorf("REGISTER got %s", resp)
	}
	if err == nil {
		c.send(a)
		return
	}
	c.node.Log.Warn("IMS registration failed", "cause", err)
	lost := c.registration != nil && a.expires > 0
	c.deregistered()
	c.finish(err)
	if lost && c.OnLost != nil {
		c.OnLost(err)
	}
}

// challenged is TS 24.229 clauses 5.1.1.5.1 and 5.1.1.5.3.
func (c *Client) challenged(a *attempt, resp *sipmsg.Message) error {
	challenge, err := sipmsg.ParseDigest(resp.Get("WWW-Authenticate"))
	if err != nil {
		return fmt.Errorf("the challenge: %w", err)
	}
	if algorithm := challenge.Get("algorithm"); !strings.EqualFold(algorithm, sipmsg.AKAv1MD5) {
		return fmt.Errorf("the challenge's algorithm is %.20q, not %s", algorithm, sipmsg.AKAv1MD5)
	}
	nonce, err := base64.StdEncoding.DecodeString(challenge.Get("nonce"))
	if err != nil || len(nonce) < 32 {
		return errors.New("the challenge's nonce is not RAND and AUTN in base 64")
	}
	if c.security.temporary != nil {
		return errors.New("the answer to a challenge was challenged")
	}

	result, err := c.card.Authenticate(aka.RAND(nonce[:16]), aka.AUTN(nonce[16:32]))
	a.answer, a.invalid = &answer{challenge: challenge, password: result.RES}, err
	var stale *aka.SyncError
	switch {
	case errors.As(err, &stale):
		a.answer.auts = stale.AUTS[:]
	case err != nil:
		a.answer.silent = true
	case c.cfg.Security.IPsec:
		return c.agree(a.own, resp, secagree.Keys{CK: result.CK, IK: result.IK})
	}
	a.own = c.security.propose()
	return nil
}

// accepted follows a 200 (TS 24.229 clause 5.1.1.2.1).
func (c *Client) accepted(a *attempt, resp *sipmsg.Message) error {
	if s := c.security; s.temporary != nil {
		s.retireCurrent(c.node.Loop)
		s.current, s.temporary = s.temporary, nil
	}
	if a.expires == 0 {
		c.deregistered()
		return nil
	}
	contacts, _ := resp.Addresses("Contact")
	own := c.Contact(nil).URI.AOR()
	i := slices.IndexFunc(contacts, func(contact sipmsg.Address) bool { return contact.URI.AOR() == own })
	var lifetime time.Duration
	if i >= 0 {
		lifetime, _ = resp.Expires(contacts[i])
	}
	if lifetime == 0 {
		return errors.New("the 200 to REGISTER grants the UE's contact no time")
	}
	if associated, ok := resp.Address("P-Associated-URI"); ok {
		c.publicID = associated.URI
	}
	if c.registration == nil {
		c.registration = &registration{}
	}
	r := c.registration
	r.serviceRoute, r.answer = resp.List("Service-Route"), a.answer
	c.renewWithin(lifetime)
	if c.user.IMSClient.RegEvent && r.watch == nil {
		c.watchRegistration(r)
	}
	return nil
}

func (c *Client) renewWithin(lifetime time.Duration) {
	r := c.registration
	r.renewal.Stop()
	r.renewal = c.node.Loop.After(sipstack.RefreshAfter(lifetime), func() {
		if c.attempt == nil {
			c.Register(func(error) {}) // a failure reaches OnLost
		}
	})
}

// deregistered keeps the SAs for a while, for transactions that are under way.
func (c *Client) deregistered() {
	c.registration.stop()
	c.registration = nil
	c.security.retireCurrent(c.node.Loop)
}

func (r *registration) stop() {
	if r != nil {
		r.renewal.Stop()
	}
}
