package subchannel

import (
	"net/netip"
	"testing"

	"github.com/mcxemu/mcxemu/internal/ident"
)

var tmgi = ident.TMGI{ServiceID: 0x0f0f0f, PLMN: ident.PLMN{MCC: "001", MNC: "01"}}

const (
	groupField = "\x02\x05sip:g\x00"
	tmgiField  = "\x01\x06\x0f\x0f\x0f\x00\xf1\x10"
)

var samples = map[string]Message{
	"\x80\xcc\x00\x0a\x00\x00\x00\x07MCMC" + groupField + tmgiField +
		"\x00\x0e\x12\x00\x00\x00\x01\x02\x00\x00\x01\x00\xef\x00\x00\x01": { // the lines, IPv4, two ports, the address
		Name: "MCMC", Type: MapGroup, SSRC: 7, Group: "sip:g", TMGI: tmgi,
		Subchannel: Subchannel{Address: netip.MustParseAddr("239.0.0.1"), Audio: Stream{1, 256}, Control: Stream{2, 258}},
	},
	"\x80\xcc\x00\x09\x00\x00\x00\x07MCMC" + groupField + tmgiField + "\x00\x0a\x10\x00\x00\x00\x01\x00\xef\x00\x00\x01": { // no control line
		Name: "MCMC", Type: MapGroup, SSRC: 7, Group: "sip:g", TMGI: tmgi,
		Subchannel: Subchannel{Address: netip.MustParseAddr("239.0.0.1"), Audio: Stream{1, 256}},
	},
	"\x80\xcc\x00\x0b\x00\x00\x00\x07MCV3" + groupField + tmgiField +
		"\x00\x12\x21\x00\x00\x00\x00\x00\x00\x00\x01\x02\x00\x00\x01\x00\xef\x00\x00\x01": { // video, then audio
		Name: "MCV3", Type: MapGroup, SSRC: 7, Group: "sip:g", TMGI: tmgi,
		Subchannel: Subchannel{Address: netip.MustParseAddr("239.0.0.1"), Audio: Stream{1, 256}, Video: Stream{2, 258}},
	},
	"\x81\xcc\x00\x04\x00\x00\x00\x07MCMC" + groupField:     {Name: "MCMC", Type: UnmapGroup, SSRC: 7, Group: "sip:g"},
	"\x82\xcc\x00\x04\x00\x00\x00\x07MCV3" + groupField:     {Name: "MCV3", Type: ApplicationPaging, SSRC: 7, Group: "sip:g"},
	"\x83\xcc\x00\x04MCMC" + tmgiField + "\x03\x01\x01\x00": {Name: "MCMC", Type: BearerAnnouncement, TMGI: tmgi, Monitoring: true},
}

func TestBothWays(t *testing.T) {
	for wire, want := range samples {
		if got, err := want.Encode(); err != nil || string(got) != wire {
			t.Errorf("%v is encoded as %x, %v; want %x", want.Type, got, err, wire)
		}
		if got, err := Decode([]byte(wire)); err != nil || *got != want {
			t.Errorf("%x is decoded as %+v, %v", wire, got, err)
		}
		if got, err := Decode([]byte(wire[:len(wire)-4])); err == nil {
			t.Errorf("%v cut short is decoded as %+v", want.Type, got)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for wire := range samples {
		f.Add([]byte(wire))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if m, err := Decode(b); (m == nil) == (err == nil) {
			t.Fatalf("got %v and %v", m, err)
		}
	})
}
