package ue

import (
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/ue/internal/mcbroadcast"
)

// What the user is told of MBMS. The first has a group once that group's call
// comes over the bearer.
const (
	BroadcastHeard EventKind = "listening to MBMS"
	BroadcastLost  EventKind = "not listening to MBMS"
)

// followBroadcasts joins the clients to the modem's MBMS reception.
func (u *UE) followBroadcasts(c *clients) {
	radio := u.modem.Access
	b := mcbroadcast.New(u.node, c.mc, mcbroadcast.Host{
		Broadcasts: radio.Broadcasts, Wake: u.modem.Wake,
		Calls: map[mcservice.Service]mcbroadcast.Calls{mcservice.MCPTT: c.calls, mcservice.MCVideo: c.video},
		Listening: func(on bool, group string) {
			if on {
				u.report(Event{Kind: BroadcastHeard, Group: group})
			} else {
				u.tell(BroadcastLost, "")
			}
		},
	})
	radio.OnMBMS, radio.OnMTCH = b.CoverageChanged, b.Receive
}
