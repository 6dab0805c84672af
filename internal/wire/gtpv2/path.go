package gtpv2

// EchoRequest is clause 7.1.1.
type EchoRequest struct {
	Recovery uint8 // the restart counter
}

func (m *EchoRequest) elements(c *coder) {
	mandatory(c, recoveryIE, 0, &m.Recovery)
}

// EchoResponse is clause 7.1.2.
type EchoResponse struct {
	Recovery uint8
}

func (m *EchoResponse) elements(c *coder) {
	mandatory(c, recoveryIE, 0, &m.Recovery)
}

// VersionNotSupported is clause 7.1.3.
type VersionNotSupported struct{}

func (*VersionNotSupported) elements(*coder) {}
