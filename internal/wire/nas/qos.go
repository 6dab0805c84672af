package nas

import "github.com/mcxemu/mcxemu/internal/ident"

// QoS is the EPS quality of service of clause 9.9.4.3. Rates are rounded up to
// the next that the coding has, and are sent only for a GBR QCI or if not zero.
type QoS struct {
	QCI ident.QCI
	MBR ident.BitRates
	GBR ident.BitRates
}

const (
	kbps ident.BitRate = 1000
	mbps               = 1000 * kbps

	zeroRate = 0xff
	// ambrStep is the unit of the third octet of an APN-AMBR.
	ambrStep = 256 * mbps
)

// rateRange is a run of codes in one of the three octets of a bit rate. Its
// first code means from, and each next one a step more.
type rateRange struct {
	octet       int
	first, last byte
	from, step  ident.BitRate
}

func (r rateRange) rate(code byte) ident.BitRate {
	return r.from + ident.BitRate(code-r.first)*r.step
}

var rateRanges = [...]rateRange{
	{0, 0x01, 0x3f, 1 * kbps, 1 * kbps},
	{0, 0x40, 0x7f, 64 * kbps, 8 * kbps},
	{0, 0x80, 0xfe, 576 * kbps, 64 * kbps},
	{1, 0x01, 0x4a, 8700 * kbps, 100 * kbps},
	{1, 0x4b, 0xba, 17 * mbps, 1 * mbps},
	{1, 0xbb, 0xfa, 130 * mbps, 2 * mbps},
	{2, 0x01, 0x3d, 260 * mbps, 4 * mbps},
	{2, 0x3e, 0xa1, 510 * mbps, 10 * mbps},
	{2, 0xa2, 0xf6, 1600 * mbps, 100 * mbps},
}

// rateCode is a bit rate's octet, its extension and its second extension.
// The last that is not zero counts.
type rateCode [3]byte

func codeRate(rate ident.BitRate) rateCode {
	if rate == 0 {
		return rateCode{zeroRate}
	}
	var c rateCode
	for _, r := range rateRanges {
		if rate <= r.rate(r.last) {
			c[r.octet] = r.first + byte((max(rate, r.from)-r.from+r.step-1)/r.step)
			break
		}
		c[r.octet] = r.last
	}
	return c
}

func (c rateCode) rate() (rate ident.BitRate) {
	for _, r := range rateRanges {
		if code := c[r.octet]; code >= r.first && (r.octet > 0 || code != zeroRate) {
			rate = r.rate(min(code, r.last))
		}
	}
	return rate
}

// appendRates writes the first octets of all codes, then their extensions as
// far as any needs them.
func appendRates(b []byte, codes ...rateCode) []byte {
	depth := 1
	for _, c := range codes {
		for i, octet := range c {
			if octet != 0 {
				depth = max(depth, i+1)
			}
		}
	}
	for i := range depth {
		for _, c := range codes {
			b = append(b, c[i])
		}
	}
	return b
}

// splitRates is the inverse of appendRates, for n codes.
func splitRates(b []byte, n int) []rateCode {
	codes := make([]rateCode, n)
	for i, octet := range b[:min(len(b), 3*n)] {
		codes[i%n][i/n] = octet
	}
	return codes
}

var epsQoS = coding[QoS]{
	least: 1,
	write: func(q QoS) ([]byte, error) {
		b := []byte{byte(q.QCI)}
		if !q.QCI.GBR() && q == (QoS{QCI: q.QCI}) {
			return b, nil
		}
		return appendRates(b,
			codeRate(q.MBR.Uplink), codeRate(q.MBR.Downlink), codeRate(q.GBR.Uplink), codeRate(q.GBR.Downlink)), nil
	},
	parse: func(b []byte) (QoS, error) {
		c := splitRates(b[1:], 4)
		return QoS{
			QCI: ident.QCI(b[0]),
			MBR: ident.BitRates{Uplink: c[0].rate(), Downlink: c[1].rate()},
			GBR: ident.BitRates{Uplink: c[2].rate(), Downlink: c[3].rate()},
		}, nil
	},
}

// apnAMBR is clause 9.9.4.2. Unlike in a QoS, the third octet adds to the others.
var apnAMBR = coding[ident.BitRates]{
	least: 2,
	write: func(r ident.BitRates) ([]byte, error) {
		return appendRates(nil, codeAMBR(r.Downlink), codeAMBR(r.Uplink)), nil
	},
	parse: func(b []byte) (ident.BitRates, error) {
		c := splitRates(b, 2)
		return ident.BitRates{Downlink: c[0].ambr(), Uplink: c[1].ambr()}, nil
	},
}

func codeAMBR(rate ident.BitRate) rateCode {
	steps := min((max(rate, 1)-1)/ambrStep, 0xfe)
	c := codeRate(min(rate-steps*ambrStep, ambrStep))
	c[2] = byte(steps)
	return c
}

func (c rateCode) ambr() ident.BitRate {
	return rateCode{c[0], c[1]}.rate() + ident.BitRate(c[2]%0xff)*ambrStep
}
