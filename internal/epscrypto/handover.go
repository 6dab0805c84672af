package epscrypto

import "encoding/binary"

// NextHop is annex A.4. It takes the initial KeNB for the first NH, and the NH
// before for each later one.
func (k KASME) NextHop(previous KeNB) KeNB { return KDF(k[:], 0x12, previous[:]) }

// ForCell is KeNB* of annex A.5: the key in the target cell of a handover, from
// the current KeNB or an unused NH.
func (k KeNB) ForCell(pci uint16, earfcn uint32) KeNB {
	carrier := binary.BigEndian.AppendUint32(nil, earfcn)[1:]
	if carrier[0] == 0 {
		carrier = carrier[1:]
	}
	return KDF(k[:], 0x13, binary.BigEndian.AppendUint16(nil, pci), carrier)
}
