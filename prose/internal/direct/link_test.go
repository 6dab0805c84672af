package direct

import (
	"net/netip"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/credentials"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
)

// The sequence numbers of a link last 21 minutes of speech, so the test starts near their end.
func TestNoPacketIsLostWhenKeysWearOut(t *testing.T) {
	cfg := config.Default()
	creds, err := credentials.New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	domain := creds.KMS.Domain("kms.test", 1000, 0)
	loop := clock.NewVirtual(time.Unix(1e9, 0))
	b := bus.New(loop, bus.Options{})
	defer b.Close()
	var devices [2]*Device
	for i := range devices {
		d := New(b.Node(cfg.Users[i].Name), cfg, &cfg.Users[i], func(uri string) (*mckey.Identity, error) { return creds.KMS.Issue(domain, uri, 1) })
		d.OnLinkUp = func(*config.User) {}
		d.OnLinkDown = func(_ *config.User, cause error) { t.Errorf("the link has ended: %v", cause) }
		devices[i] = d
	}
	from, to := devices[0], devices[1]
	// The two requests cross.
	from.Connect(to.user, func(netip.Addr, error) {})
	to.Connect(from.user, func(netip.Addr, error) {})
	loop.RunFor(time.Second)

	got := 0
	count := func(netip.AddrPort, []byte) { got++ }
	socket, _ := from.IP.BindUDP(1, count)
	direct, _ := to.IP.BindUDP(1, count)
	group, _ := to.Groups[0].IP.BindUDP(1, count)
	socket.SendTo(group.Addr(), nil)
	old, ptk := from.links[to.id].keys, from.Groups[0].own.count>>16
	old.sent[pc5.Traffic] = 0xeff0
	from.Groups[0].own.count |= 0xfff0
	const packets = 100
	for range packets {
		socket.SendTo(direct.Addr(), []byte("over"))
		socket.SendTo(group.Addr(), []byte("over"))
		loop.RunFor(3 * time.Millisecond)
	}
	loop.RunFor(time.Minute)
	if got != 2*packets+1 || from.drops+to.drops > 0 {
		t.Errorf("%d packets arrived, with %d drops", got, from.drops+to.drops)
	}
	if id := from.links[to.id].keys.id; id == old.id || id != to.links[from.id].keys.id || from.Groups[0].own.count>>16 != ptk+1 {
		t.Error("the KD-sess or the PTK is not renewed")
	}
}
