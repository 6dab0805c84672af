package bus

// Sidelink is a UE's transmitter and receiver on PC5.
type Sidelink struct{}
