package trace

// MCData7 is the unicast media plane of MCData, and MSRP its protocol.
const (
	MCData7 Interface = "MCData-7"
	MSRP    Protocol  = "msrp"
)
