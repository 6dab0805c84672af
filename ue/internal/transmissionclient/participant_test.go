package transmissionclient

import (
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
)

type camera struct {
	on   bool
	told Kind
}

func (*camera) SendControl(*transmission.Message) {}
func (c *camera) StartTransmitting(*uint32)       { c.on = true }
func (c *camera) StopTransmitting()               { c.on = false }
func (c *camera) Notify(n Notice)                 { c.told = n.Kind }

func TestArbitrationReleaseStopsOnlyTheUserItNames(t *testing.T) {
	for party, want := range map[string]camera{"A": {false, Revoked}, "B": {true, Granted}} {
		var got camera
		p := New(clock.NewVirtual(time.Unix(0, 0)), Settings{UserID: "A"}, &got)
		p.RequestedInOffer(true)
		if err := p.Receive(&transmission.Message{Type: transmission.ArbitrationRelease, GrantedParty: party}); err != nil || got != want {
			t.Errorf("a release of %s leaves %+v, want %+v (%v)", party, got, want, err)
		}
	}
}
