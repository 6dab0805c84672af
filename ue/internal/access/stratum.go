// Package access is the UE's access stratum: cell selection (TS 36.304), RRC
// (TS 36.331) with handover and MBMS reception, and PDCP.
//
// NAS sits above it. NAS switches a [Stratum] on and waits to be told that it
// has camped; asks for a connection with its first message; and then exchanges
// NAS messages and IP packets until the network releases the connection. Data
// radio bearers are named by the EPS bearer that they carry.
//
// The stratum never calls NAS from inside one of NAS's own calls.
package access

import (
	"errors"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// NAS is the layer above the access stratum.
type NAS interface {
	// Camped reports the cell that has been selected or, in RRC_CONNECTED, the
	// one that the UE has been handed over to.
	Camped(Cell)
	// CoverageLost reports that the selected cell has gone. Camped follows
	// once there is a suitable one.
	CoverageLost()
	// Paged reports a page, while idle, for an identity given to SetIdentity.
	Paged(byIMSI bool)

	// Connected reports that Connect has succeeded and its message is sent.
	Connected()
	// Released reports that a connection, or an attempt at one, has ended,
	// with all its radio bearers. err is nil if the network released it.
	Released(err error)
	// KeNB returns the key for AS security, or false if NAS has no context.
	KeNB() (epscrypto.KeNB, bool)
	// KASME returns the key that KeNB comes from, for the keys of handovers.
	KASME() epscrypto.KASME

	// ReceiveNAS delivers a NAS message.
	ReceiveNAS(pdu []byte)
	// BearersChanged reports that HasBearer has new answers. It follows the
	// NAS messages that came with the change.
	BearersChanged()
	// ReceivePacket delivers an IP packet.
	ReceivePacket(ebi ident.EBI, packet []byte)
}

// The reasons for which a connection fails or a call is refused.
var (
	ErrNoCell       = errors.New("no suitable cell")
	ErrBusy         = errors.New("an RRC connection exists or is being set up")
	ErrNotConnected = errors.New("no RRC connection")
	ErrNoBearer     = errors.New("no data radio bearer for the EPS bearer")
	ErrNoAnswer     = errors.New("T300 expired before the cell answered")
	ErrRejected     = errors.New("the cell rejected the RRC connection")
	ErrBarred       = errors.New("access is barred until T302 expires")
	ErrLinkFailure  = errors.New("radio link failure")
)

// State is the state of RRC.
type State uint8

// The states. Connecting is RRC_IDLE while T300 runs.
const (
	Off State = iota
	Searching
	Idle
	Connecting
	Connected
)

func (s State) String() string {
	return [...]string{"off", "cell selection", "RRC_IDLE", "RRC_IDLE (T300 running)", "RRC_CONNECTED"}[s]
}

// Stratum is one UE's access stratum.
type Stratum struct {
	// Tamper, if set, gets each encoded RRC message just before it is
	// protected, and returns what to send instead, or nil for nothing.
	Tamper func([]byte) []byte
	// OnMBMS, if set, is called when Broadcasts may have new answers.
	OnMBMS func()
	// OnMTCH, if set, gets the IP packets of every MBMS bearer in the cell.
	OnMTCH func(tmgi ident.TMGI, packet []byte)

	node  *bus.Node
	nas   NAS
	radio *bus.Radio
	state State

	plmns     []ident.PLMN
	imsi      ident.IMSI
	stmsi     *ident.STMSI
	selection selection
	t302      *clock.Timer
	conn      *connection       // from Connecting on
	sessions  []rrc.MBMSSession // on the serving cell's MCCH
	watchers  []func()
}

// New returns a stratum that is switched off.
func New(node *bus.Node, nas NAS) *Stratum {
	s := &Stratum{node: node, nas: nas, radio: node.NewRadio()}
	s.radio.OnBroadcast = s.broadcast
	s.radio.OnCoverage = s.coverageChanged
	return s
}

// Watch has f called whenever the UE has camped on a cell or been handed over to one.
func (s *Stratum) Watch(f func()) { s.watchers = append(s.watchers, f) }

// State returns the current state.
func (s *Stratum) State() State { return s.state }

// SwitchOn looks for a cell of one of the PLMNs; a cell that has several is
// used as the first listed. With none listed, any cell will do.
func (s *Stratum) SwitchOn(plmns ...ident.PLMN) {
	s.SwitchOff()
	s.plmns = plmns
	s.search()
}

// SwitchOff stops the radio at once, and tells NAS nothing. What has been sent
// still arrives.
func (s *Stratum) SwitchOff() {
	s.Abort()
	s.t302.Stop()
	s.forgetCell()
	s.state = Off
}

// SetIdentity gives the identities to which the UE answers paging. stmsi is
// nil while the UE has no GUTI.
func (s *Stratum) SetIdentity(imsi ident.IMSI, stmsi *ident.STMSI) {
	s.imsi, s.stmsi = imsi, stmsi
}
