package rrc

import "github.com/mcxemu/mcxemu/internal/wire/per"

// SecurityModeCommand activates AS security.
type SecurityModeCommand struct {
	Transaction TransactionID
	Ciphering   uint8 // the number of the EEA
	Integrity   uint8 // the number of the EIA
}

func (*SecurityModeCommand) Name() string          { return "SecurityModeCommand" }
func (*SecurityModeCommand) place() (Channel, int) { return DownlinkDCCH, 6 }

func (m *SecurityModeCommand) describe(c coder) {
	c.transaction(&m.Transaction)
	c.release8(4)
	c.trailing(1)
	c.Extensible(func() {
		per.ExtEnum(c.Codec, &m.Ciphering, 8)
		per.ExtEnum(c.Codec, &m.Integrity, 8)
	})
}

// SecurityModeComplete accepts a SecurityModeCommand.
type SecurityModeComplete struct {
	Transaction TransactionID
}

func (*SecurityModeComplete) Name() string          { return "SecurityModeComplete" }
func (*SecurityModeComplete) place() (Channel, int) { return UplinkDCCH, 5 }
func (m *SecurityModeComplete) describe(c coder)    { c.bareResponse(&m.Transaction) }

// SecurityModeFailure refuses a SecurityModeCommand.
type SecurityModeFailure struct {
	Transaction TransactionID
}

func (*SecurityModeFailure) Name() string          { return "SecurityModeFailure" }
func (*SecurityModeFailure) place() (Channel, int) { return UplinkDCCH, 6 }
func (m *SecurityModeFailure) describe(c coder)    { c.bareResponse(&m.Transaction) }

// bareResponse is a message that has nothing but its transaction.
func (c coder) bareResponse(t *TransactionID) {
	c.transaction(t)
	c.release8(1)
	c.trailing(1)
}
