package rrc

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// RAT is a radio access technology.
type RAT uint8

// EUTRA is LTE.
const EUTRA RAT = 0

func (c coder) rat(v *RAT) { per.ExtEnum(c.Codec, v, 8) }

// CapabilityEnquiry is UECapabilityEnquiry.
type CapabilityEnquiry struct {
	Transaction TransactionID
	RATs        []RAT
}

func (*CapabilityEnquiry) Name() string          { return "UECapabilityEnquiry" }
func (*CapabilityEnquiry) place() (Channel, int) { return DownlinkDCCH, 7 }

func (m *CapabilityEnquiry) describe(c coder) {
	c.transaction(&m.Transaction)
	c.release8(4)
	c.trailing(1)
	per.List(c.Codec, &m.RATs, 1, 8, c.rat)
}

// CapabilityInformation is UECapabilityInformation.
type CapabilityInformation struct {
	Transaction TransactionID
	Containers  []CapabilityContainer
}

// CapabilityContainer is a UE's capability in one RAT, in that RAT's coding.
type CapabilityContainer struct {
	RAT  RAT
	Data []byte
}

func (*CapabilityInformation) Name() string          { return "UECapabilityInformation" }
func (*CapabilityInformation) place() (Channel, int) { return UplinkDCCH, 7 }

func (m *CapabilityInformation) describe(c coder) {
	c.transaction(&m.Transaction)
	c.release8(8)
	c.trailing(1)
	c.capabilities(&m.Containers)
}

func (c coder) capabilities(list *[]CapabilityContainer) {
	per.List(c.Codec, list, 0, 8, func(v *CapabilityContainer) {
		c.rat(&v.RAT)
		c.Octets(&v.Data)
	})
}

// RadioAccessCapability returns m as the UERadioAccessCapabilityInformation of
// clause 10.2.2, the form in which the MME keeps it.
func (m *CapabilityInformation) RadioAccessCapability() ([]byte, error) {
	inner, err := encode(m.describe)
	if err != nil {
		return nil, fmt.Errorf("encode %s: %w", m.Name(), err)
	}
	return encode(func(c coder) {
		c.release8(8)
		c.trailing(1)
		c.Octets(&inner)
	})
}

// EUTRACapability is the UE-EUTRA-Capability of a UE without header
// compression or other RATs.
type EUTRACapability struct {
	Release  int // 8 or later
	Category int // 1 to 5
	Bands    []int
}

// Container returns e ready for a [CapabilityInformation].
func (e EUTRACapability) Container() (CapabilityContainer, error) {
	data, err := encode(e.describe)
	if err != nil {
		return CapabilityContainer{}, fmt.Errorf("encode UE-EUTRA-Capability: %w", err)
	}
	return CapabilityContainer{RAT: EUTRA, Data: data}, nil
}

// describe is only ever encoded: the network passes the container on unread.
func (e EUTRACapability) describe(c coder) {
	c.Absent("featureGroupIndicators")
	c.trailing(1)
	per.ExtEnum(c.Codec, new(e.Release-8), 8)
	per.Int(c.Codec, &e.Category, 1, 5)
	c.Extensible(func() {
		c.Absent("maxNumberROHC-ContextSessions")
		c.preset(0, 0, 1<<9-1) // none of the nine ROHC profiles
	})
	c.preset(0, 0, 3) // no antenna selection, no UE-specific reference signals
	per.List(c.Codec, &e.Bands, 1, 64, func(band *int) {
		per.Int(c.Codec, band, 1, 64)
		c.presetEnum(0, 2) // halfDuplex FALSE
	})
	per.List(c.Codec, &e.Bands, 1, 64, func(*int) {
		c.Absent("interRAT-BandList")
		per.List(c.Codec, &e.Bands, 1, 64, func(*int) {
			c.presetEnum(1, 2) // interFreqNeedForGaps TRUE
		})
	})
	c.preset(0, 0, 1<<7-1) // none of the seven other RATs
}
