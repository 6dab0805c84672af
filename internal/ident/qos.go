package ident

// QCI is a QoS class identifier.
type QCI uint8

// GBR reports whether q has a guaranteed bit rate (TS 23.203 Table 6.1.7-A).
func (q QCI) GBR() bool {
	return q >= 1 && q <= 4 || q >= 65 && q <= 67 || q >= 71 && q <= 76 || q >= 82 && q <= 85
}

// ARP is an allocation and retention priority. Level 1 is the highest, 15 the lowest.
type ARP struct {
	Level       uint8
	MayPreempt  bool
	Preemptable bool
}

// BitRate is in bits a second.
type BitRate uint64

// BitRates is a rate for each direction: an AMBR, MBR or GBR.
type BitRates struct {
	Uplink   BitRate
	Downlink BitRate
}

// BearerQoS is the QoS of an EPS bearer. The rates are zero unless the QCI is GBR.
type BearerQoS struct {
	QCI QCI
	ARP ARP
	MBR BitRates
	GBR BitRates
}
