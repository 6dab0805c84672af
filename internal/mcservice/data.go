package mcservice

// Capability is one of the two halves of MCData, each with an ICSI and a feature tag of its own.
type Capability string

// Short data and file distribution.
const (
	SDS Capability = "sds"
	FD  Capability = "fd"
)

// ICSI is like [Service.ICSI].
func (c Capability) ICSI() string { return MCData.ICSI() + "." + string(c) }

// FeatureTag is like [Service.FeatureTag].
func (c Capability) FeatureTag() string { return MCData.FeatureTag() + "." + string(c) }

// ICSIFeature is like [Service.ICSIFeature].
func (c Capability) ICSIFeature() string { return icsiFeature(c.ICSI()) }

// ContactFeatures are the parameters of a Contact in a session, with their semicolons.
func (c Capability) ContactFeatures() string {
	return ";" + c.FeatureTag() + ";" + c.ICSIFeature() + ";text"
}
