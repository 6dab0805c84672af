package usim

import (
	"bytes"
	"testing"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

func TestServiceTables(t *testing.T) {
	f := Personalise(&config.Default().ProSe, &config.User{})
	if want := []byte{12: 0x10, 13: 0x10}; !bytes.Equal(f.UST, want) || !bytes.Equal(f.MST, []byte{0, 0xff, 0x07}) {
		t.Errorf("EF UST is %x and EF MST %x", f.UST, f.MST)
	}
	f.MST[2] &^= 0b10 // service 10
	if got := f.OffNetwork(mcservice.All()); len(got) != 2 || got[1] != mcservice.MCData {
		t.Errorf("without the MCVideo user profile, the services are %v", got)
	}
}

func TestTriangleAcrossTheEquatorAndGreenwich(t *testing.T) {
	at := func(north, east int32) config.Position {
		return config.Position{Latitude: north * 1000, Longitude: east * 1000}
	}
	f := Personalise(&config.ProSe{Area: []config.Position{at(-1000, -1000), at(-1000, 1000), at(1000, 0)}}, &config.User{})
	for p, want := range map[config.Position]bool{
		at(0, 0): true, at(-999, -990): true, at(0, 499): true, at(0, 501): false, at(0, -501): false, at(-1001, 0): false,
	} {
		if f.Permits(p) != want {
			t.Errorf("%v: want %v", p, want)
		}
	}
}
