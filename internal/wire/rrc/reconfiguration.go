package rrc

import (
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// maxDRB bounds the lists of a reconfiguration.
const maxDRB = 11

// Reconfiguration is RRCConnectionReconfiguration.
type Reconfiguration struct {
	Transaction  TransactionID
	NAS          [][]byte
	Resources    RadioResources
	Measurements *MeasConfig
	// Mobility and Security come together, in a handover.
	Mobility *Mobility
	Security *HandoverSecurity
}

func (*Reconfiguration) Name() string          { return "RRCConnectionReconfiguration" }
func (*Reconfiguration) place() (Channel, int) { return DownlinkDCCH, 4 }

func (m *Reconfiguration) describe(c coder) {
	r := &m.Resources
	c.transaction(&m.Transaction)
	c.release8(8)
	per.Optional(c.Codec, &m.Measurements)
	per.Optional(c.Codec, &m.Mobility)
	hasNAS := c.Present(len(m.NAS) > 0)
	hasResources := c.Present(len(r.SRBs)+len(r.DRBs)+len(r.ReleasedDRBs) > 0)
	per.Optional(c.Codec, &m.Security)
	c.trailing(1)
	if m.Measurements != nil {
		c.measConfig(m.Measurements)
	}
	if m.Mobility != nil {
		c.mobility(m.Mobility)
	}
	if hasNAS {
		per.List(c.Codec, &m.NAS, 1, maxDRB, c.Octets)
	}
	if hasResources {
		c.radioResources(r)
	}
	if m.Security != nil {
		c.handoverSecurity(m.Security)
	}
}

// ReconfigurationComplete is RRCConnectionReconfigurationComplete.
type ReconfigurationComplete struct {
	Transaction TransactionID
}

func (*ReconfigurationComplete) Name() string          { return "RRCConnectionReconfigurationComplete" }
func (*ReconfigurationComplete) place() (Channel, int) { return UplinkDCCH, 2 }
func (m *ReconfigurationComplete) describe(c coder)    { c.bareResponse(&m.Transaction) }

// RadioResources is RadioResourceConfigDedicated.
type RadioResources struct {
	SRBs         []SRBID // to add, with the default configuration of clause 9.2.1
	DRBs         []DRB   // to add or modify
	ReleasedDRBs []DRBID
}

func (c coder) radioResources(v *RadioResources) {
	c.Extensible(func() {
		hasSRBs := c.Present(len(v.SRBs) > 0)
		hasDRBs := c.Present(len(v.DRBs) > 0)
		hasReleases := c.Present(len(v.ReleasedDRBs) > 0)
		hasMAC := c.Present(false)
		c.Absent("sps-Config")
		c.Absent("physicalConfigDedicated")
		if hasSRBs {
			per.List(c.Codec, &v.SRBs, 1, 2, c.srb)
		}
		if hasDRBs {
			per.List(c.Codec, &v.DRBs, 1, maxDRB, c.drb)
		}
		if hasReleases {
			per.List(c.Codec, &v.ReleasedDRBs, 1, maxDRB, c.drbID)
		}
		if hasMAC && c.explicit() {
			c.Failf("an explicit mac-MainConfig is not supported")
		}
	})
}

// explicit visits a CHOICE { explicitValue, defaultValue }, and writes the latter.
func (c coder) explicit() bool { return c.Choice(1, 2) == 0 }

// SRBID is 1 or 2.
type SRBID uint8

func (c coder) srb(id *SRBID) {
	c.Extensible(func() {
		hasRLC, hasChannel := c.Present(true), c.Present(true)
		per.Int(c.Codec, id, 1, 2)
		if hasRLC && c.explicit() {
			c.rlcConfig(new(RLCMode))
		}
		if hasChannel && c.explicit() {
			c.logicalChannelConfig(new(LogicalChannelConfig))
		}
	})
}

// DRBID is 1 to 32.
type DRBID uint8

func (c coder) drbID(id *DRBID) { per.Int(c.Codec, id, 1, 32) }

// DRB is DRB-ToAddMod. A new bearer has every field; in a modification, those
// that are zero stay as they were.
type DRB struct {
	ID             DRBID
	EBI            ident.EBI
	PDCP           *PDCPConfig
	RLC            *RLCMode
	LogicalChannel uint8 // 3 to 10
	Scheduling     *LogicalChannelConfig
}

// NewDRB returns a bearer with the default configuration that TS 36.508 clause
// 4.8.2.1 has for the mode.
func NewDRB(id DRBID, ebi ident.EBI, mode RLCMode) DRB {
	d := DRB{
		ID: id, EBI: ebi, LogicalChannel: uint8(id) + 2,
		PDCP: &PDCPConfig{Mode: mode}, RLC: &mode,
		Scheduling: &LogicalChannelConfig{Priority: 13, Group: 2},
	}
	if mode == Unacknowledged {
		d.Scheduling = &LogicalChannelConfig{Priority: 6, Group: 1}
	}
	return d
}

func (c coder) drb(v *DRB) {
	c.Extensible(func() {
		hasEBI := c.Present(v.EBI != 0)
		per.Optional(c.Codec, &v.PDCP)
		per.Optional(c.Codec, &v.RLC)
		hasChannel := c.Present(v.LogicalChannel != 0)
		per.Optional(c.Codec, &v.Scheduling)
		if hasEBI {
			per.Int(c.Codec, &v.EBI, 0, 15)
		}
		c.drbID(&v.ID)
		if v.PDCP != nil {
			c.pdcpConfig(v.PDCP)
		}
		if v.RLC != nil {
			c.rlcConfig(v.RLC)
		}
		if hasChannel {
			per.Int(c.Codec, &v.LogicalChannel, 3, 10)
		}
		if v.Scheduling != nil {
			c.logicalChannelConfig(v.Scheduling)
		}
	})
}

// RLCMode says whether RLC would retransmit on a bearer.
type RLCMode uint8

// The bidirectional alternatives of RLC-Config.
const (
	Acknowledged RLCMode = iota
	Unacknowledged
)

func (c coder) rlcConfig(mode *RLCMode) {
	per.ExtEnum(c.Codec, mode, 4) // a CHOICE index is coded the same way
	switch *mode {
	case Acknowledged:
		c.presetEnum(15, 64) // t-PollRetransmit ms80
		c.presetEnum(5, 8)   // pollPDU p128
		c.presetEnum(4, 16)  // pollByte kB125
		c.presetEnum(3, 8)   // maxRetxThreshold t4
		c.presetEnum(16, 32) // t-Reordering ms80
		c.presetEnum(12, 64) // t-StatusProhibit ms60
	case Unacknowledged:
		c.presetEnum(1, 2)   // uplink sn-FieldLength size10
		c.presetEnum(1, 2)   // downlink sn-FieldLength size10
		c.presetEnum(10, 32) // t-Reordering ms50
	default:
		c.Failf("a unidirectional RLC-Config is not supported")
	}
}

// PDCPConfig is PDCP-Config without header compression.
type PDCPConfig struct {
	Mode    RLCMode
	ShortSN bool // 7 bits rather than 12, in unacknowledged mode only
}

func (c coder) pdcpConfig(v *PDCPConfig) {
	c.Extensible(func() {
		hasDiscard := c.Present(true)
		hasAM, hasUM := c.Present(v.Mode == Acknowledged), c.Present(v.Mode == Unacknowledged)
		if hasDiscard && hasUM {
			c.presetEnum(1, 8) // discardTimer ms100
		} else if hasDiscard {
			c.presetEnum(7, 8) // discardTimer infinity
		}
		if hasAM {
			c.presetEnum(1, 2) // statusReportRequired TRUE
		}
		if hasUM {
			oneOf(c, &v.ShortSN, true, false)
			if c.Decoding() {
				v.Mode = Unacknowledged
			}
		}
		c.first("header compression", 2)
	})
}

// LogicalChannelConfig is a bearer's place in uplink scheduling.
type LogicalChannelConfig struct {
	Priority uint8 // 1, the highest, to 16; 0 if there is no uplink
	Group    uint8 // 0 to 3
}

func (c coder) logicalChannelConfig(v *LogicalChannelConfig) {
	c.Extensible(func() {
		if !c.Present(v.Priority != 0) {
			return
		}
		hasGroup := c.Present(true)
		per.Int(c.Codec, &v.Priority, 1, 16)
		c.presetEnum(0, 16) // prioritisedBitRate kBps0
		c.presetEnum(1, 8)  // bucketSizeDuration ms100
		if hasGroup {
			per.Int(c.Codec, &v.Group, 0, 3)
		}
	})
}
