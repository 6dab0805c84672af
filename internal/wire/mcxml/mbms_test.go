package mcxml

import (
	"reflect"
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

func mbmsUsages() []MBMSUsage {
	tmgi := ident.TMGI{ServiceID: 0x0f0f0f, PLMN: ident.PLMN{MCC: "001", MNC: "01"}}
	return []MBMSUsage{
		{Announcement: &BearerAnnouncement{TMGI: tmgi, QCI: 65, Areas: ident.ServiceAreas{1, 0xabcd}, Line: 3}},
		{Announcement: &BearerAnnouncement{TMGI: tmgi}},
		{Listening: &ListeningStatus{TMGI: tmgi}},
		{Listening: &ListeningStatus{Listening: true, TMGI: tmgi, Session: "sip:<a>&b@test"}},
		{MuSiK: true},
	}
}

func TestMBMSUsage(t *testing.T) {
	for _, want := range mbmsUsages() {
		body := want.Marshal(mcservice.MCVideo)
		if got, err := ParseMBMSUsage(mcservice.MCVideo, body); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s is read as %+v, %v", body, got, err)
		}
		for good, bad := range map[string]string{"0F0F0F00F110": "0F0F", ">ABCD<": ">1ABCD<", "listening<": "asleep<", "mcvideo-": "mcptt-"} {
			if spoilt := strings.ReplaceAll(string(body), good, bad); spoilt != string(body) {
				if _, err := ParseMBMSUsage(mcservice.MCVideo, []byte(spoilt)); err == nil {
					t.Errorf("%s is accepted", spoilt)
				}
			}
		}
	}
}

func FuzzParseMBMSUsage(f *testing.F) {
	for _, u := range mbmsUsages() {
		f.Add(u.Marshal(mcservice.MCPTT))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		u, err := ParseMBMSUsage(mcservice.MCPTT, body)
		if err != nil {
			return
		}
		if _, err := ParseMBMSUsage(mcservice.MCPTT, u.Marshal(mcservice.MCPTT)); err != nil {
			t.Fatalf("%+v is not read back: %v", u, err)
		}
	})
}
