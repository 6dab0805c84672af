package s1ap

import (
	"bytes"
	"errors"
	"net/netip"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/per"
)

func mustEncode(t testing.TB, m Message) []byte {
	t.Helper()
	b, err := Encode(m)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func diff(want, got Message) string {
	return cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{}))
}

func TestRoundTrip(t *testing.T) {
	huge := &UECapabilityInfoIndication{RadioCapability: bytes.Repeat([]byte{1, 2, 3}, 30000)}
	for _, m := range append(samples(), huge) {
		got, err := Decode(mustEncode(t, m))
		if d := diff(m, got); err != nil || d != "" {
			t.Errorf("%s: %v\n%s", Name(m), err, d)
		}
	}
}

func TestContainersRoundTrip(t *testing.T) {
	for want, got := range map[Container]Container{
		sampleToTarget: new(SourceToTarget), sampleToSource: new(TargetToSource), sampleStatus: new(PDCPStatus),
	} {
		b := container(want)
		if err := DecodeContainer(b, got); err != nil || !cmp.Equal(want, got) {
			t.Errorf("%+v is read as %+v, %v", want, got, err)
		}
		if DecodeContainer(b[:len(b)-1], got) == nil {
			t.Errorf("a truncated %T is read", want)
		}
	}
}

func TestHandoverRequestsAreRefusedWithTheirOwnFailure(t *testing.T) {
	for request, want := range map[Message]string{
		sample[*HandoverRequired]():  "HandoverPreparationFailure",
		sample[*HandoverRequest]():   "HandoverFailure",
		sample[*PathSwitchRequest](): "PathSwitchRequestFailure",
	} {
		if _, err := Decode(mustEncode(t, withUnknownIE(request, Reject))); err == nil || Name(ReplyTo(err)) != want {
			t.Errorf("%s: %v is answered with %+v, want %s", Name(request), err, ReplyTo(err), want)
		}
	}
}

func TestEveryTruncationIsATransferSyntaxError(t *testing.T) {
	for _, m := range samples() {
		pdu := mustEncode(t, m)
		for n := range len(pdu) {
			got, err := Decode(pdu[:n])
			if e, ok := errors.AsType[*Error](err); got != nil || !ok || e.Cause != CauseTransferSyntaxError {
				t.Fatalf("%d octets of %s gave %v, %v", n, Name(m), got, err)
			}
		}
	}
}

// edited is a message whose IE table has been tampered with.
type edited struct {
	Message
	edit func(*coder, []field) []field
}

func (e edited) fields(c *coder) []field { return e.edit(c, e.Message.fields(c)) }

func withUnknownIE(m Message, crit Criticality) Message {
	return edited{m, func(c *coder, table []field) []field {
		return append(table, mandatory(999, crit, new(true), c.Bool))
	}}
}

func without(m Message, id IEID) Message {
	return edited{m, func(_ *coder, table []field) []field {
		return slices.DeleteFunc(table, func(f field) bool { return f.id == id })
	}}
}

// foreign is a message of a procedure that the package does not have.
type foreign struct{ criticality Criticality }

func (f foreign) kind() kind          { return kind{procedure: 200, criticality: f.criticality} }
func (foreign) fields(*coder) []field { return nil }

func sample[M Message]() M {
	all := samples()
	return all[slices.IndexFunc(all, func(m Message) bool { _, ok := m.(M); return ok })].(M)
}

func TestErrorHandlingOfClause10(t *testing.T) {
	setup, uplink := sample[*S1SetupRequest](), sample[*UplinkNASTransport]()
	context, request := sample[*InitialContextSetupRequest](), sample[*UEContextReleaseRequest]()
	about := func(p ProcedureCode, crit Criticality, ies ...IEDiagnostic) *Diagnostics {
		return &Diagnostics{&p, new(Initiating), &crit, ies}
	}
	aboutUplink := func(cause Cause, ies ...IEDiagnostic) Message {
		return &ErrorIndication{&uplink.MMEID, &uplink.ENBID, &cause, about(procUplinkNASTransport, Ignore, ies...)}
	}
	for name, tc := range map[string]struct {
		sent, received, reply Message
		silent                bool // an error with no reply
	}{
		"unknown IE, ignore": {sent: withUnknownIE(uplink, Ignore), received: uplink},
		"unknown IE, notify": {
			sent: withUnknownIE(uplink, Notify), received: uplink,
			reply: aboutUplink(CauseAbstractSyntaxErrorNotify, IEDiagnostic{ID: 999, Criticality: Notify}),
		},
		"unknown IE, reject": {
			sent:  withUnknownIE(uplink, Reject),
			reply: aboutUplink(CauseAbstractSyntaxErrorReject, IEDiagnostic{ID: 999}),
		},
		"missing IE, ignore": {sent: without(request, idCause), received: &UEContextReleaseRequest{UEIDs: request.UEIDs}},
		"missing IE, with a failure message": {
			sent: without(setup, idSupportedTAs),
			reply: &S1SetupFailure{
				Cause: CauseAbstractSyntaxErrorReject, Diagnostics: &Diagnostics{IEs: []IEDiagnostic{{ID: idSupportedTAs, Missing: true}}},
			},
		},
		"missing IE that the failure message needs": {
			sent: without(context, idENBUEID),
			reply: &ErrorIndication{
				MMEID: &context.MMEID, Cause: new(CauseAbstractSyntaxErrorReject),
				Diagnostics: about(procInitialContextSetup, Reject, IEDiagnostic{ID: idENBUEID, Missing: true}),
			},
		},
		"repeated IE": {
			sent:  edited{context, func(_ *coder, table []field) []field { return append(table, table[0]) }},
			reply: &InitialContextSetupFailure{UEIDs: context.UEIDs, Cause: CauseFalselyConstructedMessage},
		},
		"unreadable IE": {
			sent: edited{request, func(c *coder, table []field) []field {
				return append(table[:2], mandatory(idCause, Ignore, new(0xff), func(v *int) { per.Bits(c.Codec, v, 8) }))
			}},
			reply: &ErrorIndication{Cause: new(CauseTransferSyntaxError)},
		},
		"fault in a response":          {sent: withUnknownIE(sample[*S1SetupResponse](), Reject), silent: true},
		"fault in an error indication": {sent: withUnknownIE(&ErrorIndication{}, Reject), silent: true},
		"unknown procedure, ignore":    {sent: foreign{Ignore}, silent: true},
		"unknown procedure, notify": {
			sent: foreign{Notify}, reply: &ErrorIndication{Cause: new(CauseAbstractSyntaxErrorNotify), Diagnostics: about(200, Notify)},
		},
		"unknown procedure, reject": {
			sent: foreign{Reject}, reply: &ErrorIndication{Cause: new(CauseAbstractSyntaxErrorReject), Diagnostics: about(200, Reject)},
		},
	} {
		got, err := Decode(mustEncode(t, tc.sent))
		if wantErr := tc.reply != nil || tc.silent; (err != nil) != wantErr {
			t.Errorf("%s: error %v", name, err)
		}
		if d := diff(tc.received, got) + diff(tc.reply, ReplyTo(err)); d != "" {
			t.Errorf("%s (-want +got):\n%s", name, d)
		}
	}
}

func TestUnknownExtensionsFollowTheirCriticality(t *testing.T) {
	uplink := sample[*UplinkNASTransport]()
	for crit, want := range map[Criticality]struct{ handled, reported bool }{
		Ignore: {true, false}, Notify: {true, true}, Reject: {false, true},
	} {
		extended := edited{without(uplink, idTAI), func(c *coder, table []field) []field {
			return append(table, mandatory(idTAI, Ignore, &uplink.TAI, func(v *ident.TAI) {
				c.Extensible(func() {
					c.Present(true)
					c.plmn(&v.PLMN)
					per.Bits(c.Codec, &v.TAC, 16)
					per.List(c.Codec, &[]field{mandatory(999, crit, new(true), c.Bool)}, 1, 65535, func(f *field) { c.protocolIE(*f) })
				})
			}))
		}}
		got, err := Decode(mustEncode(t, extended))
		if handled, reported := diff(uplink, got) == "", ReplyTo(err) != nil; handled != want.handled || reported != want.reported {
			t.Errorf("%v: decoded as %+v, %v", crit, got, err)
		}
	}
}

func TestBadValuesAreNotEncoded(t *testing.T) {
	for _, m := range []Message{
		&InitialUEMessage{},
		&ERABSetupRequest{},
		&DownlinkNASTransport{UEIDs: UEIDs{ENBID: MaxENBUEID + 1}},
		&ERABSetupResponse{ERABs: []ERABSetup{{ID: 5}}},
		&UEContextReleaseRequest{Cause: 0x0900},
	} {
		if b, err := Encode(m); err == nil {
			t.Errorf("%+v was encoded as %x", m, b)
		}
	}
}

func TestIdentityIndex(t *testing.T) {
	if got, want := IdentityIndex(ident.IMSI("310410123456789")), uint16(310410123456789%1024); got != want {
		t.Errorf("got %d, want %d", got, want)
	}
}

func TestAlgorithms(t *testing.T) {
	set := AlgorithmsFromNAS(0b1101_0000) // 0, 1 and 3
	if set != 0xa000 || !set.Has(0) || !set.Has(1) || set.Has(2) || !set.Has(3) {
		t.Errorf("got %#x", set)
	}
}

func TestCauseNames(t *testing.T) {
	for cause, want := range map[Cause]string{
		CauseUserInactivity:  "radioNetwork/user-inactivity",
		CauseQCINotSupported: "radioNetwork/not-supported-QCI-value",
		CauseUnknownPLMN:     "misc/unknown-PLMN",
		nas | 77:             "nas/77",
	} {
		if got := cause.String(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, m := range samples() {
		f.Add(mustEncode(f, m))
	}
	f.Fuzz(func(t *testing.T, pdu []byte) {
		m, err := Decode(pdu)
		if m == nil && err == nil {
			t.Fatal("neither a message nor an error")
		}
		if reply := ReplyTo(err); reply != nil {
			mustEncode(t, reply)
		}
	})
}

func BenchmarkInitialContextSetup(b *testing.B) {
	m := sample[*InitialContextSetupRequest]()
	for b.Loop() {
		if _, err := Decode(mustEncode(b, m)); err != nil {
			b.Fatal(err)
		}
	}
}
