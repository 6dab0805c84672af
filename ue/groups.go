package ue

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/ue/internal/mcclient"
)

// What the user is told of groups, aliases, keys and other users' requests.
const (
	RequestFailed      = EventKind(mcclient.RequestFailed)
	RequestAccepted    = EventKind(mcclient.RequestAccepted)
	AffiliationStatus  = EventKind(mcclient.AffiliationStatus)
	AffiliationAsked   = EventKind(mcclient.AffiliationAsked)
	DeaffiliationAsked = EventKind(mcclient.DeaffiliationAsked)
	AliasStatus        = EventKind(mcclient.AliasStatus)
	CallBackAsked      = EventKind(mcclient.CallBackAsked)
	CallBackCancelled  = EventKind(mcclient.CallBackCancelled)
	GroupSelected      = EventKind(mcclient.GroupSelected)
	GroupCreated       = EventKind(mcclient.GroupCreated)
	GroupChanged       = EventKind(mcclient.GroupChanged)
	GroupRemoved       = EventKind(mcclient.GroupRemoved)
	KeyReceived        = EventKind(mcclient.KeyReceived)
)

// Account is what a user can do in one service, calls aside. RequestFailed
// follows whatever the server refuses.
type Account interface {
	// Affiliate joins or leaves a group. AffiliationStatus follows.
	Affiliate(groupID string, on bool)
	// WatchAffiliations has AffiliationStatus tell of changes that others make too.
	WatchAffiliations()
	Affiliations() []string
	// AskToAffiliate asks another user to join or leave a group.
	AskToAffiliate(userID, groupID string, on bool)

	// ActivateAlias takes or gives up a functional alias. AliasStatus follows.
	ActivateAlias(alias string, on bool)
	// WatchAliases has AliasStatus tell of a takeover too.
	WatchAliases()
	Aliases() []string

	// AskCallBack asks a user to call back, or cancels that. RequestAccepted follows.
	AskCallBack(userID string, on bool)
	// SelectFor changes the selected group of another user. RequestAccepted follows.
	SelectFor(userID, groupID string)
	Selected() string

	// CreateGroup makes a lasting group. GroupCreated follows, as for the next two.
	CreateGroup(id, displayName string, memberIDs ...string)
	// CreateTemporaryGroup joins groups under a new key.
	CreateTemporaryGroup(id string, groupIDs ...string)
	// Regroup joins groups, or else users, under the key of a group that they have.
	Regroup(id, preconfiguredID string, groupIDs, userIDs []string)
	// RemoveGroup ends a group that this user has made. GroupRemoved follows.
	RemoveGroup(id string)

	// MoveTo sets the position that location reports give, in degrees.
	MoveTo(north, east float64)
}

// Account returns that of "mcptt", "mcvideo" or "mcdata". It is good until the user logs out.
func (u *UE) Account(service string) (Account, error) {
	kind, err := mcservice.Parse(service)
	if err != nil {
		return nil, err
	}
	if u.clients == nil || u.clients.mc.SessionOf(kind) == nil {
		return nil, fmt.Errorf("the user is not logged in to %s", kind.Title())
	}
	return u.clients.mc.SessionOf(kind), nil
}

func (u *UE) reportMC(e mcclient.Event) {
	if e.Err != nil {
		e.Detail = e.Err.Error()
	}
	u.report(Event{Kind: EventKind(e.Kind), Group: e.Group, Party: e.Party, Detail: e.Detail})
}
