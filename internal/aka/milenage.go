package aka

import (
	"crypto/aes"
	"crypto/cipher"
	"slices"
)

// Milenage returns the algorithm set of TS 35.206.
func Milenage(k, opc Key) Algorithm { return newMilenage(k, opc) }

// OPc derives a subscriber's OPc from the operator's OP.
func OPc(k, op Key) Key { return xor(newMilenage(k, Key{}).encrypt(op), op) }

type milenage struct {
	kernel cipher.Block
	opc    Key
}

func newMilenage(k, opc Key) milenage {
	kernel, _ := aes.NewCipher(k[:]) // only a key of the wrong length fails
	return milenage{kernel: kernel, opc: opc}
}

func (m milenage) encrypt(b [16]byte) [16]byte {
	m.kernel.Encrypt(b[:], b[:])
	return b
}

func (m milenage) temp(rand RAND) [16]byte { return m.encrypt(xor(rand, m.opc)) }

// out is OUT2 to OUT5 of clause 4.1, which differ in their rotation r and constant c.
func (m milenage) out(temp [16]byte, r int, c byte) [16]byte {
	in := rotate(xor(temp, m.opc), r)
	in[15] ^= c
	return xor(m.encrypt(in), m.opc)
}

func (m milenage) macs(rand RAND, sqn SQN, amf AMF) (macA, macS [8]byte) {
	in1 := [16]byte(slices.Repeat(sqnAndAMF(sqn, amf), 2))
	out1 := xor(m.encrypt(xor(m.temp(rand), rotate(xor(in1, m.opc), 8))), m.opc)
	return [8]byte(out1[:8]), [8]byte(out1[8:])
}

func (m milenage) respond(rand RAND) Response {
	temp := m.temp(rand)
	out2 := m.out(temp, 0, 1)
	return Response{RES: out2[8:], CK: m.out(temp, 4, 2), IK: m.out(temp, 8, 4)}
}

func (m milenage) anonymityKeys(rand RAND) (ak, resyncAK [6]byte) {
	temp := m.temp(rand)
	out2, out5 := m.out(temp, 0, 1), m.out(temp, 12, 8)
	return [6]byte(out2[:6]), [6]byte(out5[:6])
}
