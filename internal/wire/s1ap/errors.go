package s1ap

import (
	"errors"
	"fmt"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/per"
)

const maxErrors = 256

// Diagnostics is the Criticality Diagnostics IE (clause 9.2.1.21).
type Diagnostics struct {
	Procedure   *ProcedureCode
	Trigger     *Role
	Criticality *Criticality
	IEs         []IEDiagnostic
}

// IEDiagnostic reports an IE that was missing, or else not understood.
type IEDiagnostic struct {
	ID          IEID
	Criticality Criticality
	Missing     bool
}

func (d IEDiagnostic) String() string {
	if d.Missing {
		return fmt.Sprintf("IE %d (%v) is missing", d.ID, d.Criticality)
	}
	return fmt.Sprintf("IE %d (%v) is not understood", d.ID, d.Criticality)
}

func (c *coder) diagnostics(d *Diagnostics) {
	var hasIEs bool
	c.sequenceWith(func() {
		per.Optional(c.Codec, &d.Procedure)
		per.Optional(c.Codec, &d.Trigger)
		per.Optional(c.Codec, &d.Criticality)
		hasIEs = c.Present(len(d.IEs) > 0)
	}, func() {
		if d.Procedure != nil {
			per.Int(c.Codec, d.Procedure, 0, 255)
		}
		if d.Trigger != nil {
			per.Enum(c.Codec, d.Trigger, 3)
		}
		if d.Criticality != nil {
			c.criticality(d.Criticality)
		}
		if hasIEs {
			per.List(c.Codec, &d.IEs, 1, maxErrors, c.ieDiagnostic)
		}
	})
}

func (c *coder) ieDiagnostic(d *IEDiagnostic) {
	c.sequence(func() {
		c.criticality(&d.Criticality)
		c.ieID(&d.ID)
		c.Absent("an extended TypeOfError")
		c.Bool(&d.Missing)
	})
}

// Error is a fault in a received PDU, classified as in clause 10.
type Error struct {
	Cause       Cause
	Diagnostics *Diagnostics // nil for a transfer syntax error
	text        string
	reply       Message
}

func (e *Error) Error() string { return e.text }

// ReplyTo returns the answer that clause 10 gives to a PDU for which [Decode]
// returned err: the procedure's failure message, an ERROR INDICATION, or nil
// if nothing is to be sent.
func ReplyTo(err error) Message {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.reply
	}
	return nil
}

// transferSyntaxError is clause 10.2. The message is nil if even the header
// was unreadable.
func transferSyntaxError(m Message, err error) *Error {
	e := &Error{Cause: CauseTransferSyntaxError, text: "undecodable S1AP PDU: " + err.Error()}
	if m != nil {
		e.text = fmt.Sprintf("undecodable %s: %v", Name(m), err)
	}
	// Answering a faulty ERROR INDICATION could go on for ever (clause 10.5).
	if _, isIndication := m.(*ErrorIndication); !isIndication {
		e.reply = &ErrorIndication{Cause: &e.Cause}
	}
	return e
}

// unknownProcedure is clause 10.3.4.1.
func unknownProcedure(k kind) *Error {
	e := &Error{
		Cause:       CauseAbstractSyntaxErrorNotify,
		Diagnostics: &Diagnostics{Procedure: &k.procedure, Trigger: &k.role, Criticality: &k.criticality},
		text:        fmt.Sprintf("S1AP procedure %d (%v) is not supported", k.procedure, k.criticality),
	}
	if k.criticality == Reject {
		e.Cause = CauseAbstractSyntaxErrorReject
	}
	if k.criticality != Ignore {
		e.reply = &ErrorIndication{Cause: &e.Cause, Diagnostics: e.Diagnostics}
	}
	return e
}

// abstractSyntaxError is clauses 10.3.4.2, 10.3.5 and 10.3.6.
func abstractSyntaxError(m Message, k kind, c *coder, cause Cause) *Error {
	var reasons []string
	if c.repeated {
		reasons = append(reasons, "an IE is repeated")
	}
	for _, ie := range c.problems {
		reasons = append(reasons, ie.String())
	}
	e := &Error{
		Cause:       cause,
		Diagnostics: &Diagnostics{Procedure: &k.procedure, Trigger: &k.role, Criticality: &k.criticality, IEs: c.problems},
		text:        Name(m) + ": " + strings.Join(reasons, "; "),
	}
	rejected := cause != CauseAbstractSyntaxErrorNotify
	if k.procedure == procErrorIndication || rejected && k.role != Initiating {
		return e // handled locally
	}
	if rejected {
		e.reply = failureOf(m, c, cause)
	}
	if e.reply == nil {
		e.reply = &ErrorIndication{MMEID: c.mmeID, ENBID: c.enbID, Cause: &e.Cause, Diagnostics: e.Diagnostics}
	}
	return e
}

// failureOf returns the unsuccessful outcome of a request, if its procedure
// has one and the request said enough to fill it in.
func failureOf(request Message, c *coder, cause Cause) Message {
	var d *Diagnostics
	if len(c.problems) > 0 {
		d = &Diagnostics{IEs: c.problems}
	}
	switch request.(type) {
	case *S1SetupRequest:
		return &S1SetupFailure{Cause: cause, Diagnostics: d}
	case *ENBConfigurationUpdate:
		return &ENBConfigurationUpdateFailure{Cause: cause, Diagnostics: d}
	case *HandoverRequest:
		if c.mmeID != nil {
			return &HandoverFailure{MMEID: *c.mmeID, Cause: cause, Diagnostics: d}
		}
	}
	if c.mmeID == nil || c.enbID == nil {
		return nil
	}
	failure := &InitialContextSetupFailure{UEIDs: UEIDs{*c.mmeID, *c.enbID}, Cause: cause, Diagnostics: d}
	switch request.(type) {
	case *InitialContextSetupRequest:
		return failure
	case *HandoverRequired:
		return (*HandoverPreparationFailure)(failure)
	case *PathSwitchRequest:
		return (*PathSwitchRequestFailure)(failure)
	}
	return nil
}
