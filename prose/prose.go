// Package prose is the part of a UE that works without a network: the sidelink,
// group member discovery, one-to-one links, and the off-network MC clients.
//
// Users and groups are named by their MC service IDs. Everything is called on
// the loop of the UE's node.
package prose

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/monp"
	"github.com/mcxemu/mcxemu/prose/internal/call"
	"github.com/mcxemu/mcxemu/prose/internal/direct"
	"github.com/mcxemu/mcxemu/prose/internal/notice"
	"github.com/mcxemu/mcxemu/prose/internal/sds"
)

// Options are what a UE gives its off-network part.
type Options struct {
	Config *config.Config
	User   *config.User
	// Profiles and Groups are the USIM's documents, with a profile for each service that
	// it allows. The first one's service names users and groups in notices of the sidelink.
	Profiles []mcdoc.UserProfile
	Groups   []mcdoc.Group
	// KMS has provisioned the UE's identity keys. Without it there are no one-to-one links.
	KMS   *credentials.KMS
	Hooks fault.Hooks
	// Tell gets what the user is told.
	Tell func(kind, group, party, detail string)
}

// Terminal is a UE on the sidelink.
type Terminal struct {
	options Options
	node    *bus.Node
	device  *direct.Device
	socket  *ipstack.UDPSocket
	calls   [mcservice.MCVideo + 1]*call.Client
	data    *sds.Client
}

// New puts a UE on the sidelink. It sends nothing until its user asks.
func New(node *bus.Node, options Options) (*Terminal, error) {
	if len(options.Profiles) == 0 {
		return nil, errors.New("the USIM allows none of the user's MC services")
	}
	t := &Terminal{options: options, node: node}
	t.device = direct.New(node, options.Config, options.User, t.identity)
	t.device.Tamper, t.device.OnLinkUp, t.device.OnLinkDown = options.Hooks.PC5, t.linkUp, t.linkDown
	t.device.OnMember = func(g *config.Group, member *config.User) {
		t.tell(notice.Notice{Kind: notice.MemberDiscovered, Group: g.IDs.Of(options.Profiles[0].Service), Party: t.name(member)})
	}
	host := direct.Host{Node: node, Config: options.Config, User: options.User, Device: t.device, Keys: t.identity, Send: t.send, Tell: t.tell, Documents: options.Groups}
	for _, profile := range options.Profiles {
		if host.Profile = profile; profile.Service == mcservice.MCData {
			t.data = sds.New(host)
		} else {
			t.calls[profile.Service] = call.New(host)
		}
	}
	if err := t.listen(); err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

// Close leaves the sidelink without a word.
func (t *Terminal) Close() {
	t.device.Close()
	for _, c := range t.calls {
		if c != nil {
			c.Close()
		}
	}
}

// identity returns keys that were provisioned beforehand, for every key period.
func (t *Terminal) identity(uri string) (*mckey.Identity, error) {
	kms, cfg := t.options.KMS, t.options.Config
	if kms == nil {
		return nil, errors.New("the UE has no identity keys")
	}
	domain := kms.Domain(cfg.Names.KMS, uint64(cfg.MCSecurity.KMS.KeyPeriod.Seconds()), 0)
	return kms.Issue(domain, uri, domain.PeriodAt(t.node.Loop.Now()))
}

func (t *Terminal) tell(n notice.Notice) { t.options.Tell(string(n.Kind), n.Group, n.Party, n.Detail) }

func (t *Terminal) name(u *config.User) string { return u.IDs.Of(t.options.Profiles[0].Service) }

func (t *Terminal) linkUp(peer *config.User) {
	t.tell(notice.Notice{Kind: notice.LinkUp, Party: t.name(peer)})
}

func (t *Terminal) linkDown(peer *config.User, cause error) {
	n := notice.Notice{Kind: notice.LinkDown, Party: t.name(peer)}
	if cause != nil {
		n.Detail = cause.Error()
	}
	t.tell(n)
	for _, c := range t.calls {
		if c != nil {
			c.LinkEnded(peer)
		}
	}
}

// listen opens the MONP port at the UE's address and at each group's.
func (t *Terminal) listen() (err error) {
	input := func(g *direct.Group) func(netip.AddrPort, []byte) {
		return func(from netip.AddrPort, payload []byte) {
			if err := t.receive(g, from.Addr(), payload); err != nil {
				t.node.Log.Warn("off-network message dropped", "from", from, "cause", err)
			}
		}
	}
	for _, g := range t.device.Groups {
		if _, err = g.IP.BindUDP(monp.Port, input(g)); err != nil {
			return err
		}
	}
	t.socket, err = t.device.IP.BindUDP(monp.Port, input(nil))
	return err
}

func (t *Terminal) send(to netip.Addr, payload []byte) {
	if tamper := t.options.Hooks.OffNetwork; tamper != nil {
		payload = tamper(payload)
	}
	if payload != nil {
		t.socket.SendTo(netip.AddrPortFrom(to, monp.Port), payload)
	}
}

// receive takes a message to a group or, if g is nil, one over a link.
func (t *Terminal) receive(g *direct.Group, from netip.Addr, payload []byte) error {
	peer := t.device.Peer(from)
	if g == nil && peer == nil {
		return errors.New("its sender has no link")
	}
	if monp.IsSDS(payload) {
		m, err := monp.DecodeSDS(payload)
		if err != nil || t.data == nil {
			return err
		}
		return t.data.Receive(g, peer, from, m)
	}
	m, err := monp.Decode(payload)
	if err != nil {
		return err
	}
	switch c := t.calls[m.Service]; {
	case c == nil:
		return nil
	case g != nil:
		return c.FromGroup(g, m)
	default:
		return c.FromPeer(peer, from, m)
	}
}

// MoveTo says where the UE is, which decides who hears it.
func (t *Terminal) MoveTo(p config.Position) {
	t.device.Radio.Latitude, t.device.Radio.Longitude = p.Degrees()
}

// Announce starts or stops announcing the user to a group (discovery model A).
func (t *Terminal) Announce(group string, on bool) error { return t.device.Announce(group, on) }

// Solicit asks who of a group is in range (discovery model B).
func (t *Terminal) Solicit(group string) error { return t.device.Solicit(group) }

// Connect sets up a one-to-one link. A private call does that by itself.
func (t *Terminal) Connect(user string) error {
	peer, err := t.device.Contact(user)
	if err != nil {
		return err
	}
	t.device.Connect(peer, func(_ netip.Addr, err error) {
		if err != nil {
			t.tell(notice.Notice{Kind: notice.LinkFailed, Party: user, Detail: err.Error()})
		}
	})
	return nil
}

// Disconnect releases a one-to-one link.
func (t *Terminal) Disconnect(user string) error {
	peer, err := t.device.Contact(user)
	if err != nil {
		return err
	}
	return t.device.Disconnect(peer)
}

// Calls returns the call client of MCPTT or MCVideo.
func (t *Terminal) Calls(service mcservice.Service) (*call.Client, error) {
	if int(service) >= len(t.calls) || t.calls[service] == nil {
		return nil, fmt.Errorf("the user makes no %s calls", service.Title())
	}
	return t.calls[service], nil
}

// SendText sends short data to a group or a user, and asks for the wanted dispositions.
func (t *Terminal) SendText(to, text string, wanted mcdata.Wanted) error {
	if t.data == nil {
		return errors.New("the user has no MCData service")
	}
	return t.data.SendText(to, text, wanted)
}

// MarkRead says that the user has read the short data that has come.
func (t *Terminal) MarkRead() {
	if t.data != nil {
		t.data.MarkRead()
	}
}
