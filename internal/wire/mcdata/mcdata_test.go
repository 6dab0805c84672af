package mcdata_test

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/uuid"

	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
)

func signals() map[string]mcdata.Signal {
	// Date, Conversation ID and Message ID.
	common := "0000000102" + "aa" + strings.Repeat("00", 15) + "bb" + strings.Repeat("00", 15)
	with := func(m mcdata.Signal) mcdata.Signal {
		m.Date, m.Conversation, m.ID = 0x102, uuid.UUID{0xaa}, uuid.UUID{0xbb}
		return m
	}
	return map[string]mcdata.Signal{
		"01" + common + "2207" + "83" + "51000142": with(mcdata.Signal{
			Type: mcdata.SDSSignalling, Application: []byte{7}, Wanted: mcdata.WantDelivery | mcdata.WantRead, Sender: "B",
		}),
		"02" + common + "91" + "a1" + "7800020475" + "7900016d": with(mcdata.Signal{
			Type: mcdata.FDSignalling, Wanted: mcdata.WantDelivery, Mandatory: true,
			Payloads: []mcdata.Payload{{Content: mcdata.FileURL, Data: []byte("u")}}, Metadata: "m",
		}),
		"01" + common + "22" + strings.Repeat("07", 16) + "81" + "51000142": with(mcdata.Signal{
			Type: mcdata.SDSSignalling, Application: bytes.Repeat([]byte{7}, 16), Wanted: mcdata.WantDelivery, Sender: "B",
		}),
		"0504" + common: with(mcdata.Signal{Type: mcdata.SDSNotification, Disposition: mcdata.DeliveredAndRead}),
		"0603" + common: with(mcdata.Signal{Type: mcdata.FDNotification, Disposition: mcdata.Completed}),
	}
}

func TestSignalsBothWays(t *testing.T) {
	for text, want := range signals() {
		data, _ := hex.DecodeString(text)
		got, err := mcdata.DecodeSignal(data)
		encoded, _ := want.Encode()
		if diff := cmp.Diff(&want, got); err != nil || diff != "" || !bytes.Equal(encoded, data) {
			t.Errorf("%v: %v %s; encoded as %x", want.Type, err, diff, encoded)
		}
		// Cut short, a long Application ID is a short one before an unknown element.
		if _, err := mcdata.DecodeSignal(data[:len(data)-1]); err == nil && len(want.Application) <= 1 {
			t.Errorf("%v decodes without its last octet", want.Type)
		}
	}
}

func TestBothReadingsOfTheSecurityElement(t *testing.T) {
	protected := slices.Concat(make([]byte, 10), []byte{1}, make([]byte, 20), []byte{0x78, 0, 2, 2, 0xee})
	for _, start := range [][]byte{{0x7a}, {0x7a, 0, 37, 0x43}} {
		d, err := mcdata.DecodeData(slices.Concat([]byte{3, 1}, start, protected))
		if err != nil || !bytes.Equal(d.Protected[1:], protected) {
			t.Errorf("after %x: %+v, %v", start, d, err)
		}
	}
}

func TestEachReadingOffNetwork(t *testing.T) {
	protected := slices.Concat(make([]byte, 10), []byte{1}, bytes.Repeat([]byte{0xcc}, 20), []byte{0x78, 0, 2, 2, 0xee})
	for _, application := range [][]byte{{7}, bytes.Repeat([]byte{0x21}, 16)} {
		for _, start := range [][]byte{{0x7a}, {0x7a, 0, 37, 0x43}} {
			m, err := mcdata.DecodeOffNetwork(slices.Concat(
				[]byte{7}, make([]byte, 38), []byte{0, 1, 'A', 0x22}, application, start, protected, []byte{0, 1, 'K', 0x7c, 0, 1, 'B'},
			))
			if err != nil || !bytes.Equal(m.Application, application) || !bytes.HasSuffix(m.Protected, protected) || string(m.Key) != "K" || m.Recipient != "B" {
				t.Errorf("with %x and %x: %+v, %v", application, start, m, err)
			}
		}
	}
}

func TestAvailability(t *testing.T) {
	for metadata, want := range map[string]int64{
		mcdata.File{}.Metadata(time.Unix(0, 0), time.Unix(90, 0)):   90,
		"file-availability: Thu, 1 Jan 1970 01:01 +0100\r\nother:1": 60,
		"file-availability:soon":                                    time.Time{}.Unix(),
	} {
		if got := mcdata.Availability(metadata); got.Unix() != want {
			t.Errorf("%q is read as %v", metadata, got)
		}
	}
}

// A limit must fall on the same octet in every form.
func TestDataSizeInEachReading(t *testing.T) {
	header := slices.Concat(make([]byte, 10), []byte{1}, make([]byte, 20))
	sealed := func(iei byte, size int, contentType ...byte) []byte {
		return slices.Concat(header, []byte{iei, 0, byte(size + 16 + len(contentType))}, contentType, make([]byte, size+16))
	}
	// Ten octets of data are a Payload of 14, and a DATA PAYLOAD of 16.
	for name, message := range map[string][]byte{
		"clear":             slices.Concat([]byte{3, 1, 0x78, 0, 11, 1}, make([]byte, 10)),
		"whole":             slices.Concat([]byte{0x43}, sealed(0x78, 16, 2)),
		"whole, IEI 0":      slices.Concat([]byte{0x43}, sealed(0, 16)),
		"element":           slices.Concat([]byte{3, 1, 0x7a}, sealed(0x78, 14, 2)),
		"element, IEI 0":    slices.Concat([]byte{3, 1, 0x7a}, sealed(0, 14)),
		"element, a length": slices.Concat([]byte{3, 1, 0x7a, 0, 66, 0x43}, sealed(0x78, 14, 2)),
	} {
		if got := mcdata.DataSize(message); got != 10 {
			t.Errorf("%s: %d octets, want 10", name, got)
		}
	}
}

func TestMetadataKeepsAnyName(t *testing.T) {
	want := mcdata.File{Name: "a \"b\"\r\nsize:1 %/ü", Type: "text/plain", Size: 9, SHA1: []byte{1, 0xab}}
	got, err := mcdata.ParseMetadata(want.Metadata(time.Unix(0, 0), time.Unix(1, 0)))
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestOnlyAnOfferNeedsTheSize(t *testing.T) {
	if f, err := mcdata.ParseMetadata(`file-selector:name:"a"`); err != nil || f.Name != "a" || f.Size != -1 {
		t.Errorf("the metadata are read as %+v, %v", f, err)
	}
	if _, err := mcdata.ParseSelector(`name:"a"`); err == nil {
		t.Error("an offer without a size is accepted")
	}
}

func FuzzDecode(f *testing.F) {
	for text := range signals() {
		data, _ := hex.DecodeString(text)
		f.Add(data)
	}
	f.Add([]byte{3, 1, 0x7a, 0})
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = mcdata.DecodeData(data)
		mcdata.DataSize(data)
		_, _ = mcdata.ParseSelector(string(data))
		if m, err := mcdata.DecodeSignal(data); err == nil {
			if _, err := m.Encode(); err != nil {
				t.Error(err)
			}
		}
	})
}
