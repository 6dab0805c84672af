package pdcplink

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/wire/pdcp"
)

var testKeNB = epscrypto.KeNB{1, 2, 3}

func keysFor(t testing.TB, algorithm uint8) Keys {
	t.Helper()
	keys, err := DeriveKeys(testKeNB, epscrypto.EEA(algorithm), epscrypto.EIA(algorithm))
	if err != nil {
		t.Fatal(err)
	}
	return keys
}

func ends(format pdcp.Format, p Protection) (ue, enb *Entity) {
	return New(format, 2, epscrypto.Uplink, p), New(format, 2, epscrypto.Downlink, p)
}

func send(t testing.TB, e *Entity, sdu []byte) []byte {
	t.Helper()
	pdu, err := e.Send(sdu)
	if err != nil {
		t.Fatal(err)
	}
	return pdu
}

func TestCountSurvivesWrapAndLoss(t *testing.T) {
	for algorithm := range uint8(4) {
		keys := keysFor(t, algorithm)
		for format, p := range map[pdcp.Format]Protection{pdcp.Signalling: keys.Signalling, pdcp.ShortSN: keys.Data, pdcp.LongSN: keys.Data} {
			ue, enb := ends(format, p)
			for i := range 2<<format + 10 {
				sdu := fmt.Appendf(nil, "message %d", i)
				pdu := send(t, ue, sdu)
				if ciphered := !bytes.Contains(pdu, sdu); ciphered != (algorithm != 0) {
					t.Fatalf("EEA%d gave %q", algorithm, pdu)
				}
				if i%29 != 0 {
					continue // lost
				}
				if got, err := enb.Receive(pdu); err != nil || !bytes.Equal(got, sdu) {
					t.Fatalf("algorithm %d, %d-bit SN, COUNT %d: got %q, %v", algorithm, format, i, got, err)
				}
			}
		}
	}
}

func TestDataSurvivesReorderingAndDuplicates(t *testing.T) {
	for _, format := range []pdcp.Format{pdcp.ShortSN, pdcp.LongSN} {
		ue, enb := ends(format, keysFor(t, 2).Data)
		// Bursts of 60 straddle each wrap of the sequence number.
		for first := 0; first < 2<<format; first += 60 {
			var burst [][]byte
			for i := range 60 {
				burst = append(burst, send(t, ue, fmt.Append(nil, "packet ", first+i)))
			}
			for i, pdu := range slices.Backward(burst) {
				for range 2 {
					if got, err := enb.Receive(slices.Clone(pdu)); err != nil || string(got) != fmt.Sprint("packet ", first+i) {
						t.Fatalf("%d-bit SN, COUNT %d: got %q, %v", format, first+i, got, err)
					}
				}
			}
		}
	}
}

func TestChangedReplayedAndReflectedPDUsAreRefused(t *testing.T) {
	ue, enb := ends(pdcp.Signalling, keysFor(t, 2).Signalling)
	pdu := send(t, ue, []byte("first"))
	refused := func(what string, e *Entity, pdu []byte) {
		t.Helper()
		if _, err := e.Receive(slices.Clone(pdu)); !errors.Is(err, ErrIntegrity) {
			t.Errorf("a %s PDU gave %v", what, err)
		}
	}
	for i := range pdu {
		changed := slices.Clone(pdu)
		changed[i] ^= 1
		refused("changed", enb, changed)
	}
	refused("reflected", ue, pdu)
	if _, err := enb.Receive(slices.Clone(pdu)); err != nil {
		t.Fatalf("after the refusals the true PDU gave %v", err)
	}
	refused("replayed", enb, pdu)
}

func TestVerifyLast(t *testing.T) {
	integrity := keysFor(t, 2).Signalling.Integrity
	ue, enb := ends(pdcp.Signalling, Protection{})
	for _, protected := range []bool{false, true} {
		if protected {
			enb.Sending.Integrity = integrity
		}
		if _, err := ue.Receive(send(t, enb, []byte("command"))); err != nil {
			t.Fatal(err)
		}
		if err := ue.VerifyLast(integrity); (err == nil) != protected {
			t.Errorf("protected %v: got %v", protected, err)
		}
	}
}

func TestLimits(t *testing.T) {
	ue, _ := ends(pdcp.LongSN, Protection{})
	if _, err := ue.Send(make([]byte, pdcp.MaxSDU+1)); err == nil {
		t.Error("an oversized SDU was sent")
	}
	if _, err := DeriveKeys(epscrypto.KeNB{}, 2, 7); err == nil {
		t.Error("EIA7 got keys")
	}
}

func BenchmarkPacket(b *testing.B) {
	ue, enb := ends(pdcp.LongSN, keysFor(b, 2).Data)
	packet := make([]byte, 120)
	for b.Loop() {
		if _, err := enb.Receive(send(b, ue, packet)); err != nil {
			b.Fatal(err)
		}
	}
}
