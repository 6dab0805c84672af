package rrc

import (
	"strconv"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// EstablishmentCause is a UE's reason for connecting.
type EstablishmentCause uint8

// The causes, which TS 24.301 annex D assigns to the NAS procedures.
const (
	Emergency EstablishmentCause = iota
	HighPriorityAccess
	MTAccess
	MOSignalling
	MOData
	DelayTolerantAccess
	MOVoiceCall
)

// String returns the ASN.1 name.
func (e EstablishmentCause) String() string {
	if e > MOVoiceCall {
		return strconv.Itoa(int(e))
	}
	return [...]string{
		"emergency", "highPriorityAccess", "mt-Access", "mo-Signalling", "mo-Data",
		"delayTolerantAccess-v1020", "mo-VoiceCall-v1280",
	}[e]
}

// ConnectionRequest is RRCConnectionRequest.
type ConnectionRequest struct {
	STMSI  *ident.STMSI
	Random uint64 // 40 bits that stand in for a missing S-TMSI
	Cause  EstablishmentCause
}

func (*ConnectionRequest) Name() string          { return "RRCConnectionRequest" }
func (*ConnectionRequest) place() (Channel, int) { return UplinkCCCH, 1 }

func (m *ConnectionRequest) describe(c coder) {
	c.release8(1)
	if isRandom := c.Present(m.STMSI == nil); isRandom {
		per.Bits(c.Codec, &m.Random, 40)
	} else {
		if c.Decoding() {
			m.STMSI = new(ident.STMSI)
		}
		c.stmsi(m.STMSI)
	}
	per.Enum(c.Codec, &m.Cause, 8)
	c.preset(0, 0, 1) // spare
}

// ConnectionSetup is RRCConnectionSetup.
type ConnectionSetup struct {
	Transaction TransactionID
	Resources   RadioResources
}

func (*ConnectionSetup) Name() string          { return "RRCConnectionSetup" }
func (*ConnectionSetup) place() (Channel, int) { return DownlinkCCCH, 3 }

func (m *ConnectionSetup) describe(c coder) {
	c.transaction(&m.Transaction)
	c.release8(8)
	c.trailing(1)
	c.radioResources(&m.Resources)
}

// ConnectionReject is RRCConnectionReject.
type ConnectionReject struct {
	WaitSeconds int // 1 to 16
}

func (*ConnectionReject) Name() string          { return "RRCConnectionReject" }
func (*ConnectionReject) place() (Channel, int) { return DownlinkCCCH, 2 }

func (m *ConnectionReject) describe(c coder) {
	c.release8(4)
	c.trailing(1)
	per.Int(c.Codec, &m.WaitSeconds, 1, 16)
}

// ConnectionSetupComplete is RRCConnectionSetupComplete.
type ConnectionSetupComplete struct {
	Transaction   TransactionID
	SelectedPLMN  int // a position in SIB1's list, from 1
	RegisteredMME *RegisteredMME
	NAS           []byte
}

// RegisteredMME is the MME of a UE's GUTI. A nil PLMN is the selected one.
type RegisteredMME struct {
	PLMN  *ident.PLMN
	Group uint16
	Code  uint8
}

func (*ConnectionSetupComplete) Name() string          { return "RRCConnectionSetupComplete" }
func (*ConnectionSetupComplete) place() (Channel, int) { return UplinkDCCH, 4 }

func (m *ConnectionSetupComplete) describe(c coder) {
	c.transaction(&m.Transaction)
	c.release8(4)
	per.Optional(c.Codec, &m.RegisteredMME)
	c.trailing(1)
	per.Int(c.Codec, &m.SelectedPLMN, 1, 6)
	if mme := m.RegisteredMME; mme != nil {
		if per.Optional(c.Codec, &mme.PLMN) {
			c.plmn(mme.PLMN, "")
		}
		per.Bits(c.Codec, &mme.Group, 16)
		per.Bits(c.Codec, &mme.Code, 8)
	}
	c.Octets(&m.NAS)
}

// ReleaseCause is the network's reason for releasing a connection.
type ReleaseCause uint8

// The release causes.
const (
	ReleaseLoadBalancingTAU ReleaseCause = iota
	ReleaseOther
	ReleaseCSFallbackHighPriority
	ReleaseSuspend
)

// ConnectionRelease is RRCConnectionRelease.
type ConnectionRelease struct {
	Transaction TransactionID
	Cause       ReleaseCause
}

func (*ConnectionRelease) Name() string          { return "RRCConnectionRelease" }
func (*ConnectionRelease) place() (Channel, int) { return DownlinkDCCH, 5 }

func (m *ConnectionRelease) describe(c coder) {
	c.transaction(&m.Transaction)
	c.release8(4)
	c.trailing(3)
	per.Enum(c.Codec, &m.Cause, 4)
}
