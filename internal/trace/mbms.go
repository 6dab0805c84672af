package trace

// The reference points of MBMS.
const (
	MB2C Interface = "MB2-C"
	MB2U Interface = "MB2-U"
	Sm   Interface = "Sm"
	M3   Interface = "M3"
	M2   Interface = "M2"
	M1   Interface = "M1"

	MCPTT9 Interface = "MCPTT-9" // floor and subchannel control over MBMS
)

// The protocols of MBMS.
const (
	RRCMCCH Protocol = "lte-rrc.mcch"
	M2AP    Protocol = "m2ap"
	M3AP    Protocol = "m3ap"
)
