package aka

import "crypto/subtle"

// XOR returns the test algorithm of TS 34.108 clause 8.1.2, which 3GPP test
// USIMs run. The length of RES is a property of the card, from 4 to 16 octets;
// any other value gives 16.
func XOR(k Key, resLength int) Algorithm {
	if resLength < 4 || resLength > 16 {
		resLength = 16
	}
	return testAlgorithm{k: k, resLength: resLength}
}

type testAlgorithm struct {
	k         Key
	resLength int
}

func (t testAlgorithm) macs(rand RAND, sqn SQN, amf AMF) (macA, macS [8]byte) {
	xdout := xor(t.k, rand)
	subtle.XORBytes(macA[:], xdout[:8], sqnAndAMF(sqn, amf))
	return macA, macA
}

func (t testAlgorithm) respond(rand RAND) Response {
	xdout := xor(t.k, rand)
	return Response{RES: xdout[:t.resLength], CK: rotate(xdout, 1), IK: rotate(xdout, 2)}
}

func (t testAlgorithm) anonymityKeys(rand RAND) (ak, resyncAK [6]byte) {
	xdout := xor(t.k, rand)
	ak = [6]byte(xdout[3:9])
	return ak, ak
}
