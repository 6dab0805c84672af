package direct

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/prose/internal/notice"
)

// Host is what an off-network client needs of its UE.
type Host struct {
	Node   *bus.Node
	Config *config.Config
	User   *config.User
	Device *Device
	Keys   Keyring
	// Profile is the user's in the client's service, and Documents are those of the user's groups.
	Profile   mcdoc.UserProfile
	Documents []mcdoc.Group
	// Send sends a UDP payload from and to the MONP port.
	Send func(to netip.Addr, payload []byte)
	Tell func(notice.Notice)
}

// Document returns a group's document in the client's service, or an empty one.
func (h *Host) Document(g *Group) mcdoc.Group {
	if i := slices.IndexFunc(h.Documents, func(d mcdoc.Group) bool { return d.URI == g.IDs.Of(h.Profile.Service) }); i >= 0 {
		return h.Documents[i]
	}
	return mcdoc.Group{}
}

// Allowed checks the user's profile and, unless g is nil, the group's document.
func (h *Host) Allowed(g *Group, permissions ...mcservice.Permission) error {
	for _, p := range permissions {
		if !h.Profile.May(p) || g != nil && !h.Document(g).Allows(p) {
			return fmt.Errorf("%s is denied", p)
		}
	}
	return nil
}
