package config

// EPC configures the HSS, gateways and PCRF.
type EPC struct{}
