package diameter

import "github.com/mcxemu/mcxemu/internal/ident"

// The AVPs of TS 29.212 and 29.214 that S6a, Gx and Rx share.
var (
	maxRequestedBandwidthDL = number[ident.BitRate](tgpp(515))
	maxRequestedBandwidthUL = number[ident.BitRate](tgpp(516))
	qosClassIdentifier      = number[ident.QCI](tgpp(1028))
	ratType                 = number[uint32](tgpp(1032).ignorable())
	priorityLevel           = number[uint8](tgpp(1046).ignorable())
	preemptionCapability    = enabled(tgpp(1047).ignorable())
	preemptionVulnerability = enabled(tgpp(1048).ignorable())

	allocationRetentionPriority = grouped(tgpp(1034).ignorable(), func(a *ident.ARP, c *coder) {
		if c.decoding {
			a.Preemptable = true // the default of TS 29.212 clause 5.3.47
		}
		required(c, priorityLevel, &a.Level)
		always(c, preemptionCapability, &a.MayPreempt)
		always(c, preemptionVulnerability, &a.Preemptable)
	})
)

const ratEUTRAN = 1004

// defaultBearerQoS lists the QoS of a bearer that has no rates of its own.
func defaultBearerQoS(q *ident.BearerQoS, c *coder) {
	required(c, qosClassIdentifier, &q.QCI)
	optional(c, allocationRetentionPriority, &q.ARP)
}

func maxRequestedBandwidth(r *ident.BitRates, c *coder) {
	optional(c, maxRequestedBandwidthUL, &r.Uplink)
	optional(c, maxRequestedBandwidthDL, &r.Downlink)
}
