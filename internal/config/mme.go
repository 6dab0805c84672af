package config

// MME configures the MME.
type MME struct{}

// ModemBehaviour is how a UE's NAS behaves.
type ModemBehaviour struct{}
