package nas

// KSI is a NAS key set identifier (clause 9.9.3.21). Its fourth bit marks a
// context mapped from GERAN or UTRAN.
type KSI uint8

// NoKey says that the UE has no security context.
const NoKey KSI = 7

// NetworkCapability is the UE network capability of clause 9.9.3.34: a bit
// for each EEA from the top of the first octet, one for each EIA in the
// second, then the UMTS algorithms and features. It has at least two octets.
type NetworkCapability []byte

// SupportsEEA reports whether the UE has ciphering algorithm n.
func (c NetworkCapability) SupportsEEA(n uint8) bool { return c[0]&(0x80>>n) != 0 }

// SupportsEIA reports whether the UE has integrity algorithm n.
func (c NetworkCapability) SupportsEIA(n uint8) bool { return c[1]&(0x80>>n) != 0 }

// SecurityCapability returns the UE security capability (clause 9.9.3.36) that
// SECURITY MODE COMMAND replays to a UE that sent c and, unless it is nil, the
// MS network capability ms. A phone refuses the command if a bit differs.
func (c NetworkCapability) SecurityCapability(ms []byte) []byte {
	var b [5]byte
	copy(b[:4], c)
	b[3] &= 0x7f // The top bit is UCS2 support, which is no algorithm.
	if len(ms) >= 2 {
		b[4] = ms[0]>>7<<6 | ms[1]>>1&0x3f // GEA/1, then GEA/2 to GEA/7
	}
	switch {
	case b[4] != 0:
		return b[:]
	case b[2] != 0 || b[3] != 0:
		return b[:4]
	}
	return b[:2]
}

// IdentityRequest is clause 8.2.18.
type IdentityRequest struct {
	Wanted IdentityType
}

func (m *IdentityRequest) layout() layout {
	return layout{v("Identity type", 1, packed(bits(&m.Wanted, 0, 3)))}
}

// IdentityResponse is clause 8.2.19.
type IdentityResponse struct {
	Identity Identity
}

func (m *IdentityResponse) layout() layout {
	return layout{lv("Mobile identity", mobileIdentity.of(&m.Identity))}
}

// AuthenticationRequest is clause 8.2.7.
type AuthenticationRequest struct {
	KSI  KSI
	RAND [16]byte
	AUTN [16]byte
}

func (m *AuthenticationRequest) layout() layout {
	return layout{
		v("NAS key set identifier", 1, packed(bits(&m.KSI, 0, 4))),
		v("RAND", 16, array(m.RAND[:])),
		lv("AUTN", array(m.AUTN[:])),
	}
}

// AuthenticationResponse is clause 8.2.8.
type AuthenticationResponse struct {
	RES []byte
}

func (m *AuthenticationResponse) layout() layout {
	return layout{lv("Authentication response parameter", octets(&m.RES, 4))}
}

// AuthenticationReject is clause 8.2.6.
type AuthenticationReject struct{}

func (*AuthenticationReject) layout() layout { return nil }

// AuthenticationFailure is clause 8.2.5.
type AuthenticationFailure struct {
	Cause EMMCause
	// AUTS comes with a synch failure, and has at least 14 octets.
	AUTS []byte
}

func (m *AuthenticationFailure) layout() layout {
	return layout{emmCause(&m.Cause), tlv(0x30, "Authentication failure parameter", octets(&m.AUTS, 14))}
}

// SecurityModeCommand is clause 8.2.20.
type SecurityModeCommand struct {
	EEA, EIA      uint8
	KSI           KSI
	Replayed      []byte
	IMEISVRequest bool
}

func (m *SecurityModeCommand) layout() layout {
	return layout{
		v("Selected NAS security algorithms", 1, packed(bits(&m.EIA, 0, 3), bits(&m.EEA, 4, 3))),
		v("NAS key set identifier", 1, packed(bits(&m.KSI, 0, 4))),
		lv("Replayed UE security capabilities", octets(&m.Replayed, 2)),
		tv1(0xc0, "IMEISV request", nonzero(packed(flag(&m.IMEISVRequest, 0)))),
		skip(0x55, "Replayed nonceUE", 4),
		skip(0x56, "NonceMME", 4),
	}
}

// SecurityModeComplete is clause 8.2.21.
type SecurityModeComplete struct {
	IMEISV *Identity
}

func (m *SecurityModeComplete) layout() layout {
	return layout{tlv(0x23, "IMEISV", mobileIdentity.optional(&m.IMEISV))}
}

// SecurityModeReject is clause 8.2.22.
type SecurityModeReject struct {
	Cause EMMCause
}

func (m *SecurityModeReject) layout() layout { return layout{emmCause(&m.Cause)} }
