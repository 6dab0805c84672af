package config

// Radio configures the eNB.
type Radio struct{}
