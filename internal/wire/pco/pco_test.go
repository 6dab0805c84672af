package pco_test

import (
	"encoding/hex"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/pco"
)

func addrs(texts ...string) (list []netip.Addr) {
	for _, text := range texts {
		list = append(list, netip.MustParseAddr(text))
	}
	return list
}

var (
	settings = pco.Settings{DNS: addrs("10.0.0.53", "10.0.0.54", "fd00::53"), PCSCF: addrs("10.0.0.5", "fd00::5"), MTU: 1400}
	askAll   = pco.Request(pco.IPControlPacket, pco.DNSv4, pco.DNSv6, pco.PCSCFv4, pco.PCSCFv6, pco.LinkMTU)
)

func answer(t *testing.T, request []byte) []byte {
	t.Helper()
	b, err := pco.Answer(request, settings)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestOnlyWhatIsAskedIsAnswered(t *testing.T) {
	for name, c := range map[string]struct {
		request []byte
		want    pco.Settings
	}{
		"everything": {askAll, settings},
		"IPCP":       {pco.Request(pco.IPControlPacket), pco.Settings{DNS: settings.DNS[:2]}},
		"P-CSCF":     {pco.Request(pco.PCSCFv4, 0xff00), pco.Settings{PCSCF: settings.PCSCF[:1]}},
		"nothing":    {nil, pco.Settings{}},
	} {
		if got, err := pco.ParseAnswer(answer(t, c.request)); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v, %v; want %v", name, got, err, c.want)
		}
	}
}

func TestTsharkReadsAnAnswer(t *testing.T) {
	want := testenv.Row{
		"gsm_a.gm.sm.pco.dns.ipv4":           {"10.0.0.53", "10.0.0.54"},
		"gsm_a.gm.sm.pco.dns.ipv6":           {"fd00::53"},
		"gsm_a.gm.sm.pco.pcscf.ipv4":         {"10.0.0.5"},
		"gsm_a.gm.sm.pco.pcscf.ipv6":         {"fd00::5"},
		"gsm_a.gm.sm.pco.ipv4_link_mtu_size": {"1400"},
		"ppp.code":                           {"3"},
		"ipcp.opt.pri_dns_address":           {"10.0.0.53"},
		"ipcp.opt.sec_dns_address":           {"10.0.0.54"},
	}
	b := answer(t, askAll)
	modifyBearer := append([]byte{0x52, 0x00, 0xc9, 0x27, byte(len(b))}, b...)
	rows := testenv.Dissect(t, []trace.Frame{{Protocol: trace.NASPlain, Data: modifyBearer}}, slices.Collect(maps.Keys(want))...)
	if diff := cmp.Diff(want, rows[0]); diff != "" {
		t.Errorf("(-want +tshark):\n%s", diff)
	}
}

func TestAnotherGatewaysAnswer(t *testing.T) {
	b, _ := hex.DecodeString("8080211002000010810608080808830608080404000c040a048015")
	want := pco.Settings{DNS: addrs("8.8.8.8", "8.8.4.4"), PCSCF: addrs("10.4.128.21")}
	if got, err := pco.ParseAnswer(b); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	if got, err := pco.ParseAnswer(b[:len(b)-1]); err == nil {
		t.Errorf("cut short, it reads as %v", got)
	}
}

func FuzzAnswer(f *testing.F) {
	f.Add(askAll)
	f.Fuzz(func(t *testing.T, request []byte) {
		if _, err := pco.ParseAnswer(request); err != nil {
			return
		}
		b := answer(t, request)
		if _, err := pco.ParseAnswer(b); err != nil || len(b) > 251 {
			t.Errorf("answer of %d octets: %v", len(b), err)
		}
	})
}
