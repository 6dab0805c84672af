package transmissionserver

import (
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/transmission"
)

func TestArbitrationReleaseEndsWhatNoEndRequestHas(t *testing.T) {
	loop, settings := clock.NewVirtual(time.Unix(0, 0)), config.Default().MCVideo
	arbiter := New(loop, Settings{MCVideo: settings, Transmitters: 1}, func() {})
	released := 0
	a := arbiter.Add(Member{UserID: "A", SSRC: 7, Send: func(m *transmission.Message) {
		if m.Type != transmission.ArbitrationRelease {
			return
		}
		if released++; m.GrantedParty != "A" || *m.SSRC != 7 || int(*m.Sequence) != released {
			t.Errorf("release %d is %+v", released, m)
		}
	}})
	arbiter.Add(Member{UserID: "B"})
	receive := func(kind transmission.Type) {
		if err := a.Receive(&transmission.Message{Type: kind}); err != nil {
			t.Fatal(err)
		}
	}
	for want, end := range []func(){
		func() { receive(transmission.EndRequest) },
		func() { receive(transmission.Release) },
		func() { loop.RunFor(settings.T11 + (maxDemands+1)*settings.T3) },
	} {
		receive(transmission.Request)
		end()
		if transmitters, _ := arbiter.Status(); released != want || transmitters != nil {
			t.Errorf("%d releases, want %d; %q transmit", released, want, transmitters)
		}
	}
}
