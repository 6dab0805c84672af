package mcxml

import (
	"testing"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

func FuzzGroupBodies(f *testing.F) {
	s := mcservice.MCVideo
	f.Add(Presence{User: "sip:a@x", Clients: []ClientStatus{{"1", []Item{{"sip:g@x", Affiliated}}}}}.Marshal(s))
	f.Add(ClientFilter("1").Marshal(s))
	f.Add(AffiliationCommand{Affiliate: []string{"sip:g@x"}}.Marshal())
	f.Add(Regroup{URI: "sip:t@x", Preconfigured: "sip:g@x", Users: []string{"sip:a@x"}}.Marshal(s))
	f.Add(LocationReport{Coordinate: &Coordinate{1, 2}}.Marshal(s))
	f.Add([]byte("<location-info><Report><CurrentLocation><CurrentCoordinate/></CurrentLocation></Report></location-info>"))
	f.Add([]byte("<mcvideoregroup/>"))
	f.Fuzz(func(t *testing.T, b []byte) {
		_, _ = ParsePresence(b)
		_, _ = ParseClientFilter(b)
		_, _ = ParseAffiliationCommand(b)
		_, _ = ParseLocationReport(b)
		_, _ = FindLocationRequest(b)
		if r, err := ParseRegroup(s, b); err == nil && r.URI == "" {
			t.Error("a regroup without a URI was accepted")
		}
	})
}
