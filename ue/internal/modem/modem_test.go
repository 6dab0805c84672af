package modem

import (
	"net/netip"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/nassec"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/ue/internal/usim"
)

// These tests give a modem what our own MME never sends. Package ltetest has
// the rest.

var (
	udpOnly = []byte{0x21, 0x31, 0x05, 0x02, 0x30, 0x11}
	aes     = nassec.Algorithms{EEA: 2, EIA: 2}
)

// bench is a registered modem with bearers 5 and 6, and the MME's keys.
type bench struct {
	*Modem
	t    *testing.T
	mme  *nassec.Context
	sent nas.Message
}

func newBench(t *testing.T) *bench {
	t.Helper()
	cfg, network := config.Default(), bus.New(clock.NewVirtual(time.Unix(0, 0)), bus.Options{})
	t.Cleanup(network.Close)
	b := &bench{t: t, Modem: New(network.Node("UE"), cfg, cfg.User("A"), usim.New(cfg.User("A")), func(Event) {})}
	b.Tamper = func(plain []byte) []byte {
		var err error
		if b.sent, err = nas.Decode(plain, nas.Uplink); err != nil {
			t.Error(err)
		}
		return nil
	}
	b.keys.current, _ = nassec.New(nassec.Root{}, aes, nas.Uplink)
	b.mme, _ = nassec.New(nassec.Root{}, aes, nas.Downlink)
	b.state = RegisteredInitiated
	first := b.newTransaction(config.PDNMCX, 0)
	b.give(b.encode(&nas.AttachAccept{
		TAIs: []ident.TAI{{PLMN: cfg.PLMN}}, GUTI: &ident.GUTI{PLMN: cfg.PLMN}, ESM: defaultBearer(5, first.pti),
	}))
	b.give(b.encode(dedicatedBearer(6, 5, udpOnly)))
	if len(b.Bearers()) != 2 {
		t.Fatalf("the bench has bearers %v", b.Bearers())
	}
	return b
}

func defaultBearer(ebi ident.EBI, pti nas.PTI) *nas.ActivateDefaultBearerRequest {
	return &nas.ActivateDefaultBearerRequest{
		ESMHeader: nas.ESMHeader{EBI: ebi, PTI: pti}, APN: "mcx",
		Address: nas.PDNAddress{Type: nas.IPv4, IPv4: netip.MustParseAddr("10.0.0.2")},
	}
}

func dedicatedBearer(ebi, linked ident.EBI, template []byte) nas.Message {
	return &nas.ActivateDedicatedBearerRequest{ESMHeader: nas.ESMHeader{EBI: ebi}, LinkedEBI: linked, TFT: template}
}

func (b *bench) encode(m nas.Message) []byte {
	b.t.Helper()
	plain, err := nas.Encode(m)
	if err != nil {
		b.t.Fatal(err)
	}
	return plain
}

// give protects a message, and returns the modem's answer.
func (b *bench) give(plain []byte) nas.Message {
	return b.giveRaw(b.mme.Protect(nas.IntegrityCiphered, plain))
}

func (b *bench) giveRaw(pdu []byte) nas.Message {
	b.sent = nil
	radio{b.Modem}.ReceiveNAS(pdu)
	return b.sent
}

func TestAnswersThatLeaveTheBearersAlone(t *testing.T) {
	on := func(ebi ident.EBI) nas.ESMHeader { return nas.ESMHeader{EBI: ebi} }
	for name, c := range map[string]struct{ request, want nas.Message }{
		"unasked PDN":      {defaultBearer(7, 9), &nas.ActivateDefaultBearerReject{ESMHeader: nas.ESMHeader{EBI: 7, PTI: 9}, Cause: 47}},
		"unknown link":     {dedicatedBearer(7, 9, udpOnly), &nas.ActivateDedicatedBearerReject{ESMHeader: on(7), Cause: 43}},
		"link not default": {dedicatedBearer(7, 6, udpOnly), &nas.ActivateDedicatedBearerReject{ESMHeader: on(7), Cause: 43}},
		"TFT not new":      {dedicatedBearer(7, 5, []byte{0x40}), &nas.ActivateDedicatedBearerReject{ESMHeader: on(7), Cause: 41}},
		"no filter":        {dedicatedBearer(7, 5, []byte{0x20}), &nas.ActivateDedicatedBearerReject{ESMHeader: on(7), Cause: 42}},
		"bad component":    {dedicatedBearer(7, 5, []byte{0x21, 0x31, 5, 1, 0xee}), &nas.ActivateDedicatedBearerReject{ESMHeader: on(7), Cause: 45}},
		"last filter goes": {&nas.ModifyBearerRequest{ESMHeader: on(6), TFT: []byte{0x40}}, &nas.ModifyBearerReject{ESMHeader: on(6), Cause: 41}},
		"modify unknown":   {&nas.ModifyBearerRequest{ESMHeader: on(9)}, &nas.ModifyBearerReject{ESMHeader: on(9), Cause: 43}},
		"delete unknown":   {&nas.DeactivateBearerRequest{ESMHeader: on(9)}, &nas.DeactivateBearerAccept{ESMHeader: on(9)}},
		"wrong state":      {&nas.TAUAccept{}, &nas.EMMStatus{Cause: 98}},
		"status":           {&nas.EMMStatus{Cause: 111}, nil},
		"IMEI":             {&nas.IdentityRequest{Wanted: nas.IdentityIMEI}, &nas.IdentityResponse{Identity: nas.Identity{IMEI: "001001000001000"}}},
		"not for EPS":      {&nas.AuthenticationRequest{}, &nas.AuthenticationFailure{Cause: 26}},
	} {
		b := newBench(t)
		if got := b.give(b.encode(c.request)); !cmp.Equal(got, c.want) || len(b.Bearers()) != 2 {
			t.Errorf("%s: answered %+v and has bearers %v; want %+v", name, got, b.Bearers(), c.want)
		}
	}
}

func TestMessagesWithoutGoodProtectionAreDiscarded(t *testing.T) {
	b := newBench(t)
	replayed := b.mme.Protect(nas.IntegrityCiphered, b.encode(&nas.IdentityRequest{Wanted: nas.IdentityIMSI}))
	if b.giveRaw(replayed) == nil {
		t.Fatal("the original is not answered")
	}
	detach := b.encode(&nas.NetworkDetachRequest{})
	for _, pdu := range [][]byte{
		replayed, detach, b.encode(&nas.AuthenticationReject{}), nas.Protected{Header: nas.Integrity, Body: detach}.Encode(),
	} {
		if got := b.giveRaw(pdu); got != nil || b.State() != Registered {
			t.Errorf("%x is answered with %+v, and leads to %v", pdu, got, b.State())
		}
	}
}

func TestAlgorithmsChangeUnderTheSameKey(t *testing.T) {
	b := newBench(t)
	command := b.encode(&nas.SecurityModeCommand{EEA: 3, EIA: 1, Replayed: []byte{0xf0, 0xf0}})
	if got := b.giveRaw(b.mme.Protect(nas.IntegrityNew, command)); !cmp.Equal(got, &nas.SecurityModeReject{Cause: 24}) {
		t.Errorf("under the old algorithm, the command is answered with %+v", got)
	}
	b.mme, _ = b.mme.With(nassec.Algorithms{EEA: 3, EIA: 1})
	if got := b.giveRaw(b.mme.Protect(nas.IntegrityNew, command)); !cmp.Equal(got, &nas.SecurityModeComplete{}) {
		t.Errorf("the command is answered with %+v", got)
	}
	if got := b.give([]byte{0x07, 0x7f}); !cmp.Equal(got, &nas.EMMStatus{Cause: 97}) {
		t.Errorf("an unknown message under the new algorithms is answered with %+v", got)
	}
}

func FuzzDownlinkNAS(f *testing.F) {
	for _, seed := range []string{"\x07\x45\x02\x53\x07", "\x52\x00\xcd\x24", "\x62\x00\xc9\x36\x02\xa1\x01", "\x72\x00\xc5\x05\x01\x41\x01\x20"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, pdu []byte) {
		b := newBench(t)
		b.giveRaw(pdu)
		b.give(pdu)
		if b.State().Attached() != (len(b.Bearers()) > 0) {
			t.Errorf("%v with bearers %v", b.State(), b.Bearers())
		}
	})
}
