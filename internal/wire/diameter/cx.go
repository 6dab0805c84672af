package diameter

var (
	visitedNetworkIdentifier = text[string](tgpp(600))
	publicIdentity           = text[string](tgpp(601))
	serverName               = text[string](tgpp(602))
	userData                 = octets(tgpp(606))
	sipNumberAuthItems       = number[uint32](tgpp(607))
	sipAuthenticationScheme  = text[string](tgpp(608))
	sipAuthenticate          = fixed[[32]byte](tgpp(609))
	sipAuthorization         = octets(tgpp(610))
	sipAuthorizationResync   = resync(tgpp(610))
	serverAssignmentType     = number[AssignmentType](tgpp(614))
	userAuthorizationType    = number[AuthorizationType](tgpp(623))
	confidentialityKey       = fixed[[16]byte](tgpp(625))
	integrityKey             = fixed[[16]byte](tgpp(626))
	userDataNotAvailable     = enabled(tgpp(624))

	sipAuthDataItem    = grouped(tgpp(612), (*IMSVector).avps)
	sipAuthDataRequest = grouped(tgpp(612), (*AuthRequest).avps)
)

// AuthorizationType says what a REGISTER is for (TS 29.229 clause 6.3.24).
type AuthorizationType uint32

// The types of authorisation.
const (
	AuthorizeRegistration AuthorizationType = iota
	AuthorizeDeregistration
)

// UAR is the User-Authorization-Request (clause 6.1.1).
type UAR struct {
	PrivateID, PublicID string
	VisitedNetwork      string
	Type                AuthorizationType
}

func (m *UAR) avps(c *coder) {
	required(c, userName, &m.PrivateID)
	required(c, publicIdentity, &m.PublicID)
	required(c, visitedNetworkIdentifier, &m.VisitedNetwork)
	optional(c, userAuthorizationType, &m.Type)
}

// UAA is the User-Authorization-Answer.
type UAA struct {
	// ServerName is the SIP URI of the user's S-CSCF, if one is assigned.
	ServerName string
}

func (m *UAA) avps(c *coder) { optional(c, serverName, &m.ServerName) }

// The authentication schemes of clause 6.3.9 that lead to IMS AKA. With the
// second the S-CSCF leaves the choice to the HSS.
const (
	SchemeAKAv1MD5 = "Digest-AKAv1-MD5"
	SchemeUnknown  = "Unknown"
)

// MAR is the Multimedia-Auth-Request (clause 6.1.7).
type MAR struct {
	PrivateID, PublicID string
	Count               uint32 // of vectors wanted
	Auth                AuthRequest
	ServerName          string
}

func (m *MAR) avps(c *coder) {
	required(c, userName, &m.PrivateID)
	required(c, publicIdentity, &m.PublicID)
	required(c, sipAuthDataRequest, &m.Auth)
	required(c, sipNumberAuthItems, &m.Count)
	required(c, serverName, &m.ServerName)
}

// AuthRequest is the SIP-Auth-Data-Item of a request.
type AuthRequest struct {
	Scheme string
	Resync *Resync
}

func (r *AuthRequest) avps(c *coder) {
	required(c, sipAuthenticationScheme, &r.Scheme)
	optional(c, sipAuthorizationResync, &r.Resync)
}

// MAA is the Multimedia-Auth-Answer.
type MAA struct {
	PrivateID, PublicID string
	Vectors             []IMSVector
}

func (m *MAA) avps(c *coder) {
	optional(c, userName, &m.PrivateID)
	optional(c, publicIdentity, &m.PublicID)
	constant(c, sipNumberAuthItems, uint32(len(m.Vectors)))
	repeated(c, sipAuthDataItem, &m.Vectors)
}

// IMSVector is the SIP-Auth-Data-Item of an answer, for IMS AKA.
type IMSVector struct {
	RAND, AUTN [16]byte
	XRES       []byte
	CK, IK     [16]byte
}

func (v *IMSVector) avps(c *coder) {
	challenge := [32]byte(append(v.RAND[:], v.AUTN[:]...))
	constant(c, sipAuthenticationScheme, SchemeAKAv1MD5)
	required(c, sipAuthenticate, &challenge)
	v.RAND, v.AUTN = [16]byte(challenge[:]), [16]byte(challenge[16:])
	required(c, sipAuthorization, &v.XRES)
	required(c, confidentialityKey, &v.CK)
	required(c, integrityKey, &v.IK)
}

// AssignmentType says what an S-CSCF has done with a user.
type AssignmentType uint32

// The types of clause 6.3.15.
const (
	NoAssignment AssignmentType = iota
	Registration
	ReRegistration
	UnregisteredUser
	TimeoutDeregistration
	UserDeregistration
	TimeoutDeregistrationStoreServerName
	UserDeregistrationStoreServerName
	AdministrativeDeregistration
	AuthenticationFailure
	AuthenticationTimeout
)

// SAR is the Server-Assignment-Request (clause 6.1.3).
type SAR struct {
	PrivateID, PublicID string
	ServerName          string
	Type                AssignmentType
	// HasUserData spares the HSS from sending the profile again.
	HasUserData bool
}

func (m *SAR) avps(c *coder) {
	wanted := !m.HasUserData
	optional(c, userName, &m.PrivateID)
	optional(c, publicIdentity, &m.PublicID)
	required(c, serverName, &m.ServerName)
	required(c, serverAssignmentType, &m.Type)
	required(c, userDataNotAvailable, &wanted)
	m.HasUserData = !wanted
}

// SAA is the Server-Assignment-Answer.
type SAA struct {
	PrivateID string
	// UserData is the XML that [ParseIMSSubscription] reads.
	UserData []byte
}

func (m *SAA) avps(c *coder) {
	optional(c, userName, &m.PrivateID)
	optional(c, userData, &m.UserData)
}

// LIR is the Location-Info-Request (clause 6.1.5).
type LIR struct {
	PublicID string
}

func (m *LIR) avps(c *coder) { required(c, publicIdentity, &m.PublicID) }

// LIA is the Location-Info-Answer.
type LIA struct {
	ServerName string
}

func (m *LIA) avps(c *coder) { optional(c, serverName, &m.ServerName) }
