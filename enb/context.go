package enb

import (
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/pdcplink"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
	"github.com/mcxemu/mcxemu/internal/wire/s1ap"
)

const (
	// rrcGuard is how long a UE has to answer an RRC message.
	rrcGuard = 2 * time.Second
	// maxWaiting bounds the procedures that wait for their turn at one UE.
	maxWaiting = 32
)

// ueState is how far a context has come. It only moves forward.
type ueState uint8

const (
	accessing ueState = iota // waiting for RRCConnectionRequest
	settingUp                // waiting for RRCConnectionSetupComplete
	connected                // the MME has been told of the UE
	releasing                // waiting for the MME's release command
)

func (s ueState) String() string {
	return [...]string{"random access", "connection set-up", "RRC_CONNECTED", "release"}[s]
}

// ueContext is all that the eNB knows of one radio link.
type ueContext struct {
	enb   *ENB
	cell  *cell
	link  *bus.Assoc // nil until a UE that is handed over arrives
	peer  string     // its name, for the log and the trace
	since time.Time  // when the link opened
	state ueState
	lost  bool // the radio link has gone

	ids      s1ap.UEIDs
	hasMMEID bool
	request  *rrc.ConnectionRequest

	srb1, srb2  *pdcplink.Entity
	keys        *pdcplink.Keys // once AS security is on
	established bool           // the initial context is set up
	bearers     []*bearer
	security    asSecurity

	moving        bool   // a handover is waiting or running
	gone          bool   // the UE has been sent to another eNB
	rnti          uint16 // given at the last handover
	stopExpecting func() // set while a target cell waits for the UE

	transaction rrc.TransactionID
	running     *procedure
	waiting     []procedure
	// onAnswer takes the RRC message that the running procedure waits for, and
	// reports false for any other.
	onAnswer func(rrc.Message) bool
	// onS1 does the same for the messages of a handover.
	onS1  func(s1ap.UEMessage) bool
	guard *clock.Timer

	activity       activity
	releaseCause   s1ap.Cause // in state releasing
	mmeWillRelease bool       // it has been asked to, or has been told of a failure that makes it
}

// procedure is a job that needs the UE's attention. Once started it calls
// finish, at once or after its RRC exchanges, unless it is refused first.
type procedure struct {
	start  func()
	refuse func(s1ap.Cause)
}

// warn logs bad input or a failure that concerns this UE.
func (u *ueContext) warn(what string, cause any) {
	u.enb.node.Log.Warn(what, "ue", u.peer, "cause", cause)
}

// fromMME queues the procedure that an S1AP message starts.
func (u *ueContext) fromMME(msg s1ap.UEMessage) {
	if u.onS1 != nil && u.onS1(msg) {
		return
	}
	switch m := msg.(type) {
	case *s1ap.HandoverCancelAcknowledge:
		// The handover ended when the cancellation was sent.
	case *s1ap.DownlinkNASTransport:
		u.enqueue(u.downlinkNAS(m))
	case *s1ap.InitialContextSetupRequest:
		u.enqueue(u.initialContextSetup(m))
	case *s1ap.ERABSetupRequest:
		u.enqueue(u.erabSetup(m))
	case *s1ap.ERABModifyRequest:
		u.enqueue(u.erabModify(m))
	case *s1ap.ERABReleaseCommand:
		u.enqueue(u.erabRelease(m))
	default:
		u.enb.refuseS1(m, u.connection(), s1ap.CauseNotCompatibleWithState)
	}
}

func (u *ueContext) connection() s1ap.Connection {
	if !u.hasMMEID {
		return s1ap.Connection{ENBID: &u.ids.ENBID}
	}
	return s1ap.Connection{MMEID: &u.ids.MMEID, ENBID: &u.ids.ENBID}
}

func (u *ueContext) enqueue(p procedure) {
	switch {
	case u.state == releasing:
		p.refuse(u.releaseCause)
		u.askForRelease()
	case u.gone:
		p.refuse(s1ap.CauseS1HandoverTriggered)
	case len(u.waiting) == maxWaiting:
		u.warn("S1AP request refused", "too many are waiting for the UE")
		p.refuse(s1ap.CauseControlOverload)
	case u.running != nil:
		u.waiting = append(u.waiting, p)
	default:
		u.running = &p
		p.start()
	}
}

// finish ends the running procedure and starts the next.
func (u *ueContext) finish() {
	u.running = nil
	if len(u.waiting) == 0 {
		u.watchActivity()
		return
	}
	u.running, u.waiting = &u.waiting[0], u.waiting[1:]
	u.running.start()
}

// refuseAll fails the running procedure and those that wait.
func (u *ueContext) refuseAll(cause s1ap.Cause) {
	if u.running != nil {
		u.running.refuse(cause)
	}
	for _, p := range u.waiting {
		p.refuse(cause)
	}
	u.running, u.waiting, u.onAnswer, u.onS1 = nil, nil, nil, nil
}

func (u *ueContext) setGuard(d time.Duration, expired func()) {
	u.guard.Stop()
	u.guard = u.enb.node.Loop.After(d, expired)
}

func (u *ueContext) nextTransaction() rrc.TransactionID {
	u.transaction = u.transaction.Next()
	return u.transaction
}

// ask sends a command on SRB1, and gives the UE rrcGuard to send an answer
// that matches. It then calls answered with it.
func (u *ueContext) ask(command rrc.Message, matches func(rrc.Message) bool, answered func(rrc.Message)) {
	u.await(command, matches, answered)
	u.sendDCCH(bus.SRB1, command)
}

// await is ask without the sending.
func (u *ueContext) await(command rrc.Message, matches func(rrc.Message) bool, answered func(rrc.Message)) {
	u.onAnswer = func(m rrc.Message) bool {
		if !matches(m) {
			return false
		}
		u.guard.Stop()
		u.onAnswer = nil
		answered(m)
		return true
	}
	u.setGuard(rrcGuard, func() {
		u.warn("RRC procedure failed", "no answer to "+command.Name())
		u.startRelease(s1ap.CauseRadioInterfaceFailure)
	})
}
