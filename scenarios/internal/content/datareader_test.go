package content

import (
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/ue"
)

func TestDeferredAndRejectedFilesAreToldApart(t *testing.T) {
	l := serviceLab(t, "mcdata", func(cfg *config.Config) { cfg.Users[0].DataClient.AskFirst = true }, "A", "B")
	noError(t, l.User("B").Data().SendFile(ue.DataAddress{User: l.Config.Users[0].IDs.MCData}, "f", io.NewSectionReader(strings.NewReader("x"), 0, 1)))
	l.Loop.RunFor(time.Second)
	conditions := []Condition{FDDeferred, FDRejected}
	for n, answer := range []mcdata.Disposition{mcdata.Deferred, mcdata.Rejected} {
		noError(t, l.User("A").Data().AnswerFile(answer))
		l.Loop.RunFor(time.Second)
		r := run{cfg: l.Config, creds: l.Credentials, frames: l.Frames}
		i := r.meets(t, FDNotificationFromUE.With(conditions[n]))
		if got := r.checker().Check(r.frames, i, FDNotificationFromUE.With(conditions[1-n])); len(got) != 1 {
			t.Errorf("%s judged as %s: got %v, want one finding", conditions[n], conditions[1-n], got)
		}
	}
}

func TestEachReadingOfAProtectedPayloadPasses(t *testing.T) {
	l := serviceLab(t, "mcdata", func(*config.Config) {}, "A", "B")
	noError(t, l.User("A").Data().Send(ue.DataAddress{User: l.Config.Users[1].IDs.MCData}, mcdata.Payload{Content: mcdata.Text, Data: []byte("Test")}))
	l.Loop.RunFor(time.Second)
	r, rule := run{cfg: l.Config, creds: l.Credentials, frames: l.Frames}, SDSFromUE.With(OneToOne)
	i := r.meets(t, rule)
	// The body is 03 01, and then a protected payload that starts with 7A.
	for _, test := range []struct {
		name   string
		change func(b []byte) []byte
		passes bool
	}{
		{"a length after 7A", func(b []byte) []byte { return slices.Concat(b[:3], []byte{0, byte(len(b) - 2)}, b[2:]) }, true},
		{"no content type", func(b []byte) []byte { return slices.Concat(b[:34], []byte{0, 0, b[36] - 1}, b[38:]) }, true},
		{"another identifier", func(b []byte) []byte { return slices.Concat(b[:34], []byte{1, 0, b[36] - 1}, b[38:]) }, false},
	} {
		m := r.checker().message(r.frames, i).sip.Clone()
		parts, err := m.Parts()
		noError(t, err)
		for j, part := range parts {
			if part.MediaType() == mcdata.PayloadType {
				parts[j].Body = test.change(part.Body)
			}
		}
		m.SetParts(parts...)
		if got := r.checker().Check(r.with(i, m.Bytes()), i, rule); (len(got) == 0) != test.passes {
			t.Errorf("%s: got %v", test.name, got)
		}
	}
}
