package mcdata

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/datacrypt"
	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/msrp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

func TestShortMessageIsRefusedBeforeItsData(t *testing.T) {
	const limit = 5000
	random := rand.NewChaCha8([32]byte{})
	for form, key := range []*mckey.Key{nil, new(mckey.NewKey(mckey.PCK, random)), new(mckey.NewKey(mckey.GMK, random))} {
		for _, size := range []int{limit, limit + 1} {
			data, err := datacrypt.SealData(key, mcdata.Payload{Content: mcdata.Binary, Data: make([]byte, size)}, time.Unix(1e9, 0))
			if err != nil {
				t.Fatal(err)
			}
			var m sipmsg.Message
			m.SetParts(sipmsg.NewPart(mcdata.SignallingType, make([]byte, 90)), sipmsg.NewPart(mcdata.PayloadType, data))
			sink, err := collectShort(m.Get("Content-Type"), int64(len(m.Body)), limit, nil)
			taken := 0
			for piece := range slices.Chunk(m.Body, 7) {
				if err == nil {
					_, err = sink.Write(piece)
					taken += len(piece)
				}
			}
			if refused := errors.Is(err, msrp.StopSending); refused != (size > limit) || refused && taken > 400 {
				t.Errorf("form %d, %d octets: %v after %d", form, size, err, taken)
			}
		}
	}
}
