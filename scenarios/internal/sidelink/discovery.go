package sidelink

import (
	"encoding/binary"
	"slices"

	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/pc5"
	"github.com/mcxemu/mcxemu/scenarios/internal/dissect"
)

// The messages of group member discovery. Their tables only refer to TS 36.508,
// so the rows are those of the steps' text.
var (
	Announcement = discovery(pc5.Announcement)
	Solicitation = discovery(pc5.Solicitation)
	Response     = discovery(pc5.Response)
)

func discovery(t pc5.DiscoveryType) Message {
	return Message{name: "PC5_DISCOVERY", layer: dissect.Discovery, is: func(f trace.Frame) bool {
		return f.Channel == "SL-DCH" && len(f.Data) == 29 && f.Data[0] == byte(t)
	}}.with("", func(e *exam) {
		m, err := pc5.DecodeDiscovery(e.frame.Data)
		if err != nil {
			e.report("message", "a well-formed "+t.String(), err)
			return
		}
		equal(e, "Discovery Group ID", m.Group, e.group().DiscoveryID)
		equal(e, "User Info ID", m.User, e.sender.UserInfoID())
		if t != pc5.Solicitation {
			equal(e, "ProSe UE ID", m.UE, e.sender.ProSeID())
		}
		e.discoveryProtection()
	})
}

// discoveryProtection applies the DUIK, the DUCK and the DUSK to the content, at the frame's time.
func (e *exam) discoveryProtection() {
	const from1900To1970 = 2208988800
	psdk, seconds := e.group().PSDK, uint32(e.frame.Time.Unix()+from1900To1970)
	derive := func(selector, fc byte, size int, parameters ...[]byte) []byte {
		key := epscrypto.KDF(psdk[:], 0x4f, []byte{selector})
		output := epscrypto.KDF(key[:], fc, parameters...)
		return output[32-size:]
	}
	counter, content := binary.BigEndian.AppendUint32(nil, seconds), e.frame.Data[:24]
	want := slices.Concat(content, derive(2, 0x49, 4, content[:1], content[1:], counter), []byte{counter[3] & 0xf})
	for i, b := range derive(1, 0x4d, 9, counter, want[10:28]) {
		want[1+i] ^= b
	}
	counter[3] &= 0xf0
	for i, b := range derive(0, 0x4c, 27, counter) {
		want[1+i] ^= b
	}
	e.sentAs("the DUIK, DUCK and DUSK with the UTC-based counter", e.frame.Protected, want)
}
