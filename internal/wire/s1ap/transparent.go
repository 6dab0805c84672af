package s1ap

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

// Container is a pointer to something that one eNB tells another through the
// MME. Messages hold it as bytes, so that the MME passes on all of it, the
// extensions of later releases included.
type Container interface{ visit(c *coder) }

// EncodeContainer returns the bytes for a message's Container field.
func EncodeContainer(v Container) ([]byte, error) {
	b, err := per.Encode(per.Aligned, func(codec *per.Codec) { v.visit(&coder{Codec: codec}) })
	if err != nil {
		return nil, fmt.Errorf("encode %T: %w", v, err)
	}
	return b, nil
}

// DecodeContainer reads a message's Container field into v.
func DecodeContainer(b []byte, v Container) error {
	if err := per.Decode(per.Aligned, b, func(codec *per.Codec) { v.visit(&coder{Codec: codec}) }); err != nil {
		return fmt.Errorf("decode %T: %w", v, err)
	}
	return nil
}

// SourceToTarget is clause 9.2.1.7.
type SourceToTarget struct {
	RRC []byte // HandoverPreparationInformation
	// Forward lists the bearers for which the source proposes downlink forwarding.
	Forward []ident.EBI
	Cell    ident.ECGI
	History []VisitedCell // at least one, the latest first
}

// VisitedCell is clause 9.2.1.43a.
type VisitedCell struct {
	Cell    ident.ECGI
	Size    uint8  // from 0 for very small to 3 for large
	Seconds uint16 // at most 4095
}

func (v *SourceToTarget) visit(c *coder) {
	var hasERABs, hasProfile bool
	c.sequenceWith(func() {
		hasERABs, hasProfile = c.Present(len(v.Forward) > 0), c.Present(false)
	}, func() {
		c.Octets(&v.RRC)
		if hasERABs {
			c.proposedForwarding(&v.Forward)
		}
		c.ecgi(&v.Cell)
		if hasProfile {
			per.Int(c.Codec, new(1), 1, 256)
		}
		per.List(c.Codec, &v.History, 1, 16, c.visitedCell)
	})
}

func (c *coder) proposedForwarding(list *[]ident.EBI) {
	var proposed []ident.EBI
	listOf(c, idERABInformationItem, Ignore, func(id *ident.EBI) {
		var forward bool
		c.sequenceWith(func() { forward = c.Present(true) }, func() {
			if c.erabID(id); forward {
				c.onlyValue()
				proposed = append(proposed, *id)
			}
		})
	})(list)
	if c.Decoding() {
		*list = proposed
	}
}

func (c *coder) visitedCell(v *VisitedCell) {
	if c.ExtChoice(0, 3) != 0 {
		c.Failf("the UE's history has a cell of another RAT")
	}
	c.sequence(func() {
		c.ecgi(&v.Cell)
		c.sequence(func() { per.ExtEnum(c.Codec, &v.Size, 4) })
		per.Int(c.Codec, &v.Seconds, 0, 4095)
	})
}

// TargetToSource is clause 9.2.1.8.
type TargetToSource struct {
	RRC []byte // HandoverCommand
}

func (v *TargetToSource) visit(c *coder) { c.sequence(func() { c.Octets(&v.RRC) }) }

// PDCPStatus is the eNB Status Transfer Transparent Container (clause 9.2.1.31).
type PDCPStatus struct {
	Bearers []BearerCounts
}

// BearerCounts has the first missing uplink COUNT and the next downlink one, of
// a bearer with 12-bit sequence numbers.
type BearerCounts struct {
	ID               ident.EBI
	Uplink, Downlink uint32
}

func (v *PDCPStatus) visit(c *coder) {
	c.sequence(func() { listOf(c, idStatusItem, Ignore, c.bearerCounts)(&v.Bearers) })
}

func (c *coder) bearerCounts(v *BearerCounts) {
	var hasBitmap bool
	c.sequenceWith(func() { hasBitmap = c.Present(false) }, func() {
		c.erabID(&v.ID)
		c.count(&v.Uplink)
		c.count(&v.Downlink)
		if hasBitmap {
			c.FixedOctets(make([]byte, 4096/8))
		}
	})
}

func (c *coder) count(v *uint32) {
	sn, hfn := *v&0xfff, *v>>12
	c.sequence(func() {
		per.Int(c.Codec, &sn, 0, 1<<12-1)
		per.Int(c.Codec, &hfn, 0, 1<<20-1)
	})
	if c.Decoding() {
		*v = hfn<<12 | sn
	}
}

// ENBStatusTransfer is clause 9.1.5.13.
type ENBStatusTransfer struct {
	UEIDs
	Container []byte // see [PDCPStatus]
}

func (*ENBStatusTransfer) kind() kind {
	return kind{procENBStatusTransfer, Initiating, Ignore, "ENBStatusTransfer"}
}

func (m *ENBStatusTransfer) fields(c *coder) []field {
	return m.table(c, Reject, field{id: idStatusContainer, criticality: Reject, mandatory: true, present: true, raw: &m.Container})
}

// MMEStatusTransfer is clause 9.1.5.14.
type MMEStatusTransfer ENBStatusTransfer

func (*MMEStatusTransfer) kind() kind {
	return kind{procMMEStatusTransfer, Initiating, Ignore, "MMEStatusTransfer"}
}

func (m *MMEStatusTransfer) fields(c *coder) []field { return (*ENBStatusTransfer)(m).fields(c) }

// ENBConfigurationTransfer is clause 9.1.16. With it, eNBs learn each other's
// X2 addresses.
type ENBConfigurationTransfer struct {
	Container []byte // SON Configuration Transfer
}

func (*ENBConfigurationTransfer) kind() kind {
	return kind{procENBConfigurationTransfer, Initiating, Ignore, "ENBConfigurationTransfer"}
}

func (m *ENBConfigurationTransfer) fields(*coder) []field {
	return []field{{id: idSONFromENB, criticality: Ignore, present: m.Container != nil, raw: &m.Container}}
}

// Target reads the eNB that the container is for (clause 9.2.3.26).
func (m *ENBConfigurationTransfer) Target() (Target, error) {
	var head sonHead
	err := DecodeContainer(m.Container, &head)
	return Target(head), err
}

// sonHead is the first component of SON Configuration Transfer.
type sonHead Target

func (v *sonHead) visit(c *coder) {
	c.Present(false) // extension additions
	c.Present(false) // iE-Extensions
	c.targetENB((*Target)(v))
}

// MMEConfigurationTransfer is clause 9.1.17.
type MMEConfigurationTransfer ENBConfigurationTransfer

func (*MMEConfigurationTransfer) kind() kind {
	return kind{procMMEConfigurationTransfer, Initiating, Ignore, "MMEConfigurationTransfer"}
}

func (m *MMEConfigurationTransfer) fields(*coder) []field {
	return []field{{id: idSONFromMME, criticality: Ignore, present: m.Container != nil, raw: &m.Container}}
}
