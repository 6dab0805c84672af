// Package mcdata is the MCData client (TS 24.282): short messages, files, and the
// notifications of what has become of them.
//
// A short message goes in a SIP MESSAGE if it is small enough, and otherwise over
// MSRP in a communication of its own; an SDS session keeps one open for all its
// members to send in. A file goes to the media storage function over HTTP, and its
// URL in a MESSAGE, or else it too goes over MSRP. Files are streamed both ways.
package mcdata

import (
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/ue/internal/imsclient"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

const (
	// The client's MSRP ports, below those that its IP stack picks by itself.
	firstPort, lastPort = 41000, 41999
	defaultChunkSize    = 16 << 10
)

// EventKind is something that the client tells its user.
type EventKind string

// What the user is told.
const (
	Sent           EventKind = "data sent" // the server has taken it
	SendFailed     EventKind = "data not sent"
	Received       EventKind = "short message received"
	Disposition    EventKind = "disposition reported"
	StorageFound   EventKind = "media storage function found"
	FileOffered    EventKind = "file offered"
	FileReceived   EventKind = "file received"
	FileFailed     EventKind = "file not received"
	Invited        EventKind = "incoming data communication"
	Ringing        EventKind = "data communication ringing"
	Established    EventKind = "data communication established"
	Ended          EventKind = "data communication ended"
	StandbyReady   EventKind = "pre-established data session ready"
	StandbyStopped EventKind = "pre-established data session ended"
)

// Event is one notice to the user. Detail is a text, a file's name, a disposition or a cause.
type Event struct {
	Kind                 EventKind
	Group, Party, Detail string
}

// Address says where data is to go, and how.
type Address struct {
	// Group or User is the MCData ID of the recipient.
	Group, User string
	// Wanted is the notifications to ask for.
	Wanted mcdata.Wanted
	// MediaPlane sends over MSRP what would go in a MESSAGE or over HTTP.
	MediaPlane bool
	// Manual asks that the other user accept a session or a file over MSRP.
	Manual bool
}

// Client is the MCData client of one UE.
type Client struct {
	// OnEvent, if set, is told what a user would be. It may call the client.
	OnEvent func(Event)
	Media   msrpstack.Endpoint

	node *bus.Node
	cfg  *config.Config
	user *config.User
	ims  *imsclient.Client
	mc   *mcclient.Client
	host string

	inbox          []*Item
	communications []*communication
	standing       *link // the pre-established session, or nil
	discoveries    []*discovery
	// transmissions are the routes of what is on its way to groups over MSRP or HTTP.
	transmissions []*route
}

// New returns a client that works while mc has an MCData session.
func New(node *bus.Node, cfg *config.Config, user *config.User, ip *ipstack.Stack, ims *imsclient.Client, mc *mcclient.Client) *Client {
	c := &Client{
		node: node, cfg: cfg, user: user, ims: ims, mc: mc, host: ip.Addr().String(),
		Media: msrpstack.Endpoint{Node: node, IP: ip, First: firstPort, Last: lastPort, ChunkSize: defaultChunkSize},
	}
	if size := user.DataClient.ChunkSize; size > 0 {
		c.Media.ChunkSize = size
	}
	mc.HandleMessage(func(m *mcclient.Message) bool { return m.Info.SessionType == mcxml.StorageResponse }, c.discovered)
	mc.HandleMessage(func(m *mcclient.Message) bool { return m.Body.Find(mcdata.SignallingType) != nil }, c.message)
	ims.SIP.HandleIf(sipmsg.Invite, mcbody.AsksForData, mcbody.Handler(c.host, c.invited))
	node.OnClose(c.Forget)
	return c
}

// Close ends all communications without waiting for the network.
func (c *Client) Close() {
	c.ReleaseSession()
	for _, k := range slices.Clone(c.communications) {
		k.finish("the client has stopped")
	}
}

// tell waits until the state machines are at rest, so that the user can react.
func (c *Client) tell(kind EventKind, about Address, detail string) {
	c.node.Loop.Post(func() {
		if c.OnEvent != nil {
			c.OnEvent(Event{kind, about.Group, about.User, detail})
		}
	})
}

// route is the other end of a message or a communication, and the key of its payloads.
type route struct {
	*Client
	Address
	login      *mcclient.Session
	key        *mckey.Key // nil without MIKEY
	keyMessage []byte
}

var errLoggedOut = errors.New("the user is not logged in to MCData")

// routeTo finds a group's GMK, or draws a PCK that only the other user can unwrap.
// It is the server that holds the user to their profile and to the limits.
func (c *Client) routeTo(to Address) (r *route, err error) {
	r = &route{Client: c, Address: to, login: c.mc.SessionOf(mcservice.MCData)}
	switch {
	case r.login == nil:
		return nil, errLoggedOut
	case (to.Group == "") == (to.User == ""):
		return nil, errors.New("data goes either to a group or to a user")
	case to.Group != "":
		err = r.useGMK()
	case r.login.Identity != nil:
		r.key = new(mckey.NewKey(mckey.PCK, c.node.Rand))
		r.keyMessage, err = r.login.Identity.Seal(*r.key, to.User, c.node.Loop.Now())
	}
	return r, err
}

// routeFrom is the like for what the server brings. The PCK must be signed by the sender that it names.
func (c *Client) routeFrom(login *mcclient.Session, info mcxml.Info, keyMessage []byte) (*route, error) {
	r := &route{Client: c, Address: Address{Group: info.CallingGroupID, User: info.CallingUserID}, login: login}
	if r.Group != "" {
		if err := r.useGMK(); err != nil {
			return nil, mcservice.Refuse(sipmsg.StatusTemporarilyUnavailable, 0, "%w", err)
		}
	} else if login.Identity != nil {
		delivery, err := login.Identity.Open(keyMessage)
		if err == nil && (!delivery.SentBy(r.User) || delivery.Key.ID.Purpose() != mckey.PCK) {
			err = errors.New("the key is no PCK of the sender's")
		}
		if err != nil {
			return nil, mcservice.Refuse(sipmsg.StatusNotAcceptableHere, mcservice.MIKEYAuthFailed, "%w", err)
		}
		r.key = &delivery.Key
	}
	return r, nil
}

func (r *route) useGMK() error {
	gmk, keyed := r.login.GMK(r.Group)
	if _, known := r.login.Group(r.Group); !known || !keyed && r.login.Identity != nil {
		return fmt.Errorf("%.80q is not one of the user's groups, or has no key", r.Group)
	}
	if keyed {
		r.key = &gmk
	}
	return nil
}

// info is TS 36.579-1 Table 5.5.3.2.1-3, for the request type that suits the recipient.
func (r *route) info(toUser, toGroup mcxml.SessionType) mcxml.Info {
	if r.Group == "" {
		return mcxml.Info{SessionType: toUser}
	}
	return mcxml.Info{SessionType: toGroup, RequestURI: r.Group, ClientID: r.login.ClientID}
}

// addressing returns the parts that say whom a request is for.
func (r *route) addressing(info mcxml.Info) []sipmsg.Part {
	parts := []sipmsg.Part{mcbody.InfoPart(mcservice.MCData, info)}
	if !info.SessionType.IsGroupData() {
		parts = append(parts, sipmsg.NewPart(mcxml.ResourceListsType, mcxml.ResourceList{r.User}.Marshal()))
	}
	return parts
}

func (r *route) keyParts() []sipmsg.Part {
	if r.keyMessage == nil {
		return nil
	}
	return []sipmsg.Part{sipmsg.NewPart(mcbody.MIKEYType, r.keyMessage)}
}

func (r *route) newMessage(capability mcservice.Capability) *sipmsg.Message {
	req := r.ims.NewRequest(sipmsg.Instant, r.login.Server)
	req.Add("P-Preferred-Service", capability.ICSI())
	mcbody.AskFor(capability, req)
	return req
}

func (c *Client) newID() uuid.UUID {
	id, _ := uuid.NewRandomFromReader(c.node.Rand) // the node's source never fails
	return id
}

func (r *route) newSignal(t mcdata.Type) *mcdata.Signal {
	return &mcdata.Signal{Type: t, Date: uint64(r.node.Loop.Now().Unix()), Conversation: r.newID(), ID: r.newID(), Wanted: r.Wanted}
}

// transmit has start begin a transmission that [route.report] ends, unless it is
// to a group and the UE configuration's Max-Simul-Data-Transmissions-Nc4 are under way.
func (r *route) transmit(start func() error) error {
	if most := r.login.UEConfig.MaxGroupCalls; r.Group != "" && most > 0 && uint(len(r.transmissions)) >= most {
		return fmt.Errorf("the UE configuration allows %d transmissions to groups at once; wait for one to end", most)
	}
	if r.Group != "" {
		r.transmissions = append(r.transmissions, r)
	}
	err := start()
	if err != nil {
		r.transmitted()
	}
	return err
}

func (r *route) transmitted() {
	r.transmissions = slices.DeleteFunc(r.transmissions, func(other *route) bool { return other == r })
}

// report tells the user how a transmission has ended.
func (r *route) report(err error) {
	r.transmitted()
	if err != nil {
		r.tell(SendFailed, r.Address, err.Error())
	} else {
		r.tell(Sent, r.Address, "")
	}
}
