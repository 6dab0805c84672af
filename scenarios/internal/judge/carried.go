package judge

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// toMME is ample time for a NAS message to get from the eNB to the MME.
const toMME = time.Second

// NAS is a NAS message inside an RRC message.
type NAS struct {
	Header  nas.SecurityHeader
	Message nas.Message // nil if it is unreadable
	Err     error
}

// Name returns the message's name, or why it has none.
func (n NAS) Name() string {
	if n.Err != nil {
		return fmt.Sprintf("unreadable NAS (%v)", n.Err)
	}
	return n.Message.Type().String()
}

// RRC returns the RRC message in the frame with index i, if it is to or from
// the UE under test. Otherwise it returns nil.
func (r *Run) RRC(i int) rrc.Message {
	f := r.Lab.Frames[i]
	if !strings.HasPrefix(string(f.Protocol), "lte-rrc.") || !slices.Contains([]string{f.From, f.To}, r.UEName()) && f.To != bus.Everyone {
		return nil
	}
	m, err := rrc.Decode(rrc.Channel(f.Protocol), f.Data)
	if err != nil {
		return nil
	}
	return m
}

// CarriedNAS returns the NAS messages in the RRC message with index i.
func (r *Run) CarriedNAS(i int) []NAS {
	m := r.RRC(i)
	if m == nil {
		return nil
	}
	direction := nas.Downlink
	if r.Lab.Frames[i].From == r.UEName() {
		direction = nas.Uplink
	}
	var carried []NAS
	for _, pdu := range rrc.NAS(m) {
		n := NAS{Header: nas.HeaderOf(pdu)}
		var plain []byte
		if plain, n.Err = r.plainNAS(i, pdu, direction); n.Err == nil {
			n.Message, n.Err = nas.Decode(plain, direction)
		}
		carried = append(carried, n)
	}
	return carried
}

// plainNAS returns a NAS message without its protection. A ciphered one is
// found where the MME showed it in clear: before an RRC message to the UE, and
// after one from it.
func (r *Run) plainNAS(i int, pdu []byte, direction nas.Direction) ([]byte, error) {
	header := nas.HeaderOf(pdu)
	if header == nas.Plain || header == nas.ServiceRequestHeader {
		return pdu, nil
	}
	if !header.Ciphered() {
		protected, err := nas.ParseProtected(pdu)
		return protected.Body, err
	}
	shows := func(n int) bool {
		return r.Lab.Frames[n].Protocol == trace.NASPlain && bytes.Equal(r.Lab.Frames[n].Protected, pdu)
	}
	if direction == nas.Uplink {
		if n, found := r.Find(i, r.Lab.Frames[i].Time.Add(toMME), shows); found {
			return r.Lab.Frames[n].Data, nil
		}
	}
	for n := i; n >= 0; n-- {
		if shows(n) {
			return r.Lab.Frames[n].Data, nil
		}
	}
	return nil, errors.New("the MME could not verify or decipher it")
}
