package direct

import (
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/prose/internal/notice"
)

// Host is what an off-network client needs of its UE.
type Host struct {
	Node   *bus.Node
	Config *config.Config
	User   *config.User
	Device *Device
	Keys   Keyring
	// Send sends a UDP payload from and to the MONP port.
	Send func(to netip.Addr, payload []byte)
	Tell func(notice.Notice)
}
