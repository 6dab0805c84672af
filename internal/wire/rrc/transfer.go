package rrc

// DLInformationTransfer carries a NAS message to the UE.
type DLInformationTransfer struct {
	Transaction TransactionID
	NAS         []byte
}

func (*DLInformationTransfer) Name() string          { return "DLInformationTransfer" }
func (*DLInformationTransfer) place() (Channel, int) { return DownlinkDCCH, 1 }

func (m *DLInformationTransfer) describe(c coder) {
	c.transaction(&m.Transaction)
	c.informationTransfer(&m.NAS)
}

// ULInformationTransfer carries a NAS message from the UE.
type ULInformationTransfer struct {
	NAS []byte
}

func (*ULInformationTransfer) Name() string          { return "ULInformationTransfer" }
func (*ULInformationTransfer) place() (Channel, int) { return UplinkDCCH, 9 }

func (m *ULInformationTransfer) describe(c coder) { c.informationTransfer(&m.NAS) }

func (c coder) informationTransfer(nas *[]byte) {
	c.release8(4)
	c.trailing(1)
	c.first("CDMA2000 information", 3)
	c.Octets(nas)
}
