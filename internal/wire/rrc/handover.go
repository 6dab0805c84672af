package rrc

import (
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// Mobility is MobilityControlInfo, which makes a reconfiguration a handover.
type Mobility struct {
	PCI    uint16
	EARFCN uint32
	T304   time.Duration
	RNTI   uint16 // the UE's identity in the target cell
}

func (c coder) mobility(v *Mobility) {
	const ms = time.Millisecond
	c.Extensible(func() {
		c.fixed("a handover without a carrier, or with a bandwidth or a preamble", 0b1000, 4)
		c.pci(&v.PCI)
		c.Absent("ul-CarrierFreq")
		per.Int(c.Codec, &v.EARFCN, 0, 65535)
		oneOf(c, &v.T304, 50*ms, 100*ms, 150*ms, 200*ms, 500*ms, 1000*ms, 2000*ms, 10000*ms)
		per.Bits(c.Codec, &v.RNTI, 16)
		c.Extensible(func() { // radioResourceConfigCommon
			c.fixed("an optional part of radioResourceConfigCommon", 0, 10)
			c.preset(22, 0, 837) // rootSequenceIndex
			c.puschConfig()
			c.presetEnum(0, 2) // ul-CyclicPrefixLength len1
		})
	})
}

// HandoverSecurity is SecurityConfigHO within LTE.
type HandoverSecurity struct {
	Algorithms
	NCC uint8 // the next hop chaining count, 0 to 7
}

// Algorithms is SecurityAlgorithmConfig: the numbers of an EEA and an EIA.
type Algorithms struct{ Ciphering, Integrity uint8 }

func (c coder) algorithms(v *Algorithms) {
	per.ExtEnum(c.Codec, &v.Ciphering, 8)
	per.ExtEnum(c.Codec, &v.Integrity, 8)
}

func (c coder) handoverSecurity(v *HandoverSecurity) {
	c.Extensible(func() {
		c.fixed("a handover from another RAT, or without algorithms", 0b01, 2)
		c.algorithms(&v.Algorithms)
		c.Absent("keyChangeIndicator")
		per.Int(c.Codec, &v.NCC, 0, 7)
	})
}

// HandoverPreparation is HandoverPreparationInformation (clause 10.2.2): how
// the source eNB has configured the UE.
type HandoverPreparation struct {
	Measurements MeasConfig
	Resources    RadioResources
	Algorithms   Algorithms
	RNTI         uint16
	MIB          MIB
	SIB1         SIB1
	SIB2         SIB2
	EARFCN       uint32
}

func (p *HandoverPreparation) describe(c coder) {
	c.release8(8)
	c.fixed("a preparation without as-Config", 1, 1)
	c.trailing(3)
	c.capabilities(new([]CapabilityContainer))
	c.Extensible(func() {
		c.measConfig(&p.Measurements)
		c.radioResources(&p.Resources)
		c.algorithms(&p.Algorithms)
		per.Bits(c.Codec, &p.RNTI, 16)
		p.MIB.describe(c)
		p.SIB1.describe(c)
		p.SIB2.describe(c)
		c.presetEnum(0, 4) // antennaPortsCount an1
		per.Int(c.Codec, &p.EARFCN, 0, 65535)
	})
}

// Encode returns p for the source's transparent container.
func (p *HandoverPreparation) Encode() ([]byte, error) { return encode(p.describe) }

// DecodeHandoverPreparation is the inverse of [HandoverPreparation.Encode].
func DecodeHandoverPreparation(b []byte) (*HandoverPreparation, error) {
	p := new(HandoverPreparation)
	if err := decode(b, p.describe); err != nil {
		return nil, fmt.Errorf("undecodable HandoverPreparationInformation: %w", err)
	}
	return p, nil
}

func handoverCommand(message *[]byte) func(coder) {
	return func(c coder) {
		c.release8(8)
		c.trailing(1)
		c.Octets(message)
	}
}

// EncodeHandoverCommand wraps a reconfiguration for the target's transparent container.
func EncodeHandoverCommand(m *Reconfiguration) ([]byte, error) {
	message, err := Encode(m)
	if err != nil {
		return nil, err
	}
	return encode(handoverCommand(&message))
}

// DecodeHandoverCommand returns the encoded message in a HandoverCommand,
// which the source passes on unread.
func DecodeHandoverCommand(b []byte) (message []byte, err error) {
	if err := decode(b, handoverCommand(&message)); err != nil {
		return nil, fmt.Errorf("undecodable HandoverCommand: %w", err)
	}
	return message, nil
}
