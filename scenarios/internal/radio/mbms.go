package radio

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/scenarios/internal/content"
	"github.com/mcxemu/mcxemu/scenarios/internal/dissect"
	"github.com/mcxemu/mcxemu/scenarios/internal/judge"
)

// mbsfnArea returns the area of the SIB13 that the UE has read, or nil.
func (e *exam) mbsfnArea() *rrc.MBSFNArea {
	if sib13 := lastRRC[rrc.SystemInformation](e).SIB13; sib13 != nil {
		return &sib13.Areas[0]
	}
	return nil
}

// AreaConfiguration gives each session of the cell's PLMN an MTCH, in a cell
// with system information combination 15.
var AreaConfiguration = of(func(e *exam, m *rrc.MBSFNAreaConfiguration) {
	e.present("sibType13 in the schedule of SystemInformationBlockType1", lastRRC[rrc.SIB1](e).HasSIB13)
	e.present("SystemInformationBlockType13", e.mbsfnArea() != nil)
	e.present("mbsfn-SubframeConfigList in SystemInformationBlockType2", len(lastRRC[rrc.SystemInformation](e).SIB2.MBSFN) > 0)
	e.present("a session in pmch-InfoList", len(m.PMCHs) > 0 && len(m.PMCHs[0].Sessions) > 0)
	for _, pmch := range m.PMCHs {
		for _, session := range pmch.Sessions {
			equal(e, "plmn-Id of tmgi", session.TMGI.PLMN, e.tai().PLMN)
			e.present("a logicalChannelIdentity other than the MCCH's", session.LCID != 0)
		}
	}
})

// ModificationPeriod returns that of the MCCH, as SIB13 has it.
func ModificationPeriod(r *judge.Run) time.Duration {
	return sofar(r).mbsfnArea().MCCH.ModificationPeriod()
}

// MBMSPacket is a packet on an MTCH with the subchannel control message of a rule.
type MBMSPacket struct{ content.Rule }

// Name implements judge.Message.
func (p MBMSPacket) Name() string { return "MBMS Packet (" + p.Message() + ")" }

// Layer implements judge.Message. A UE sends nothing on it, so nothing is out of turn.
func (MBMSPacket) Layer() dissect.Layer { return "MTCH" }

// inClear returns the index of the frame in which the server has shown what the
// MTCH frame with index i holds, or -1.
func inClear(r *judge.Run, i int) int {
	frames := r.Frames()
	if !strings.HasPrefix(frames[i].Channel, "MTCH") {
		return -1
	}
	for n := i; n >= 0; n-- {
		if f := frames[n]; f.Interface == trace.MCPTT9 && bytes.HasSuffix(frames[i].Data, f.Protected) {
			return n
		} else if frames[i].Time.Sub(f.Time) > time.Second {
			break
		}
	}
	return -1
}

// Matches implements judge.Message.
func (p MBMSPacket) Matches(r *judge.Run, i int) bool {
	n := inClear(r, i)
	return n >= 0 && content.IsBroadcast(r.Frames()[n].Data, p.Rule, r.Service)
}

// Check implements judge.Message.
func (p MBMSPacket) Check(r *judge.Run, i int) []content.Finding {
	e, n := &exam{run: r, index: i}, inClear(r, i)
	sent, shown := r.Frames()[i], r.Frames()[n]
	pmchs := lastRRC[rrc.MBSFNAreaConfiguration](e).PMCHs
	pmch := slices.IndexFunc(pmchs, func(pmch rrc.PMCH) bool {
		return slices.ContainsFunc(pmch.Sessions, func(s rrc.MBMSSession) bool { return bus.MTCH(s.LCID).String() == sent.Channel })
	})
	const toENB = 2 * time.Millisecond
	if e.present(sent.Channel+" in MBSFNAreaConfiguration", pmch >= 0); pmch >= 0 {
		if waited := sent.Time.Sub(shown.Time); waited > pmchs[pmch].SchedulingPeriod()+toENB {
			e.report("time of the packet", "the next MCH scheduling period", fmt.Sprint(waited, " after the server sent it"))
		}
	}
	if r.Lab.Config.Security.SRTCP && p.Table() != content.BearerAnnouncement.Table() {
		const msccKey = 0b0101 // the purpose tag at the start of the MKI
		e.present("SRTCP under the MSCCK", len(shown.Protected) > len(shown.Data)+4 && shown.Protected[len(shown.Protected)-4]>>4 == msccKey)
	}
	return append(e.findings, r.Content.CheckBroadcast(r.Frames(), n, p.Rule)...)
}
