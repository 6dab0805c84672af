package reginfo

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

const document = `<?xml version="1.0"?>
<r:reginfo xmlns:r="urn:ietf:params:xml:ns:reginfo" version="3" state="full">
  <r:registration aor="sip:a@ims.test" id="1" state="active">
    <r:contact id="2" state="active" event="refreshed" expires="60">
      <r:uri>sip:10.0.0.1:7000</r:uri>
      <r:unknown-param name="+sip.instance">"&lt;urn:x&gt;"</r:unknown-param>
    </r:contact>
  </r:registration>
</r:reginfo>`

func TestBothWays(t *testing.T) {
	want := []Registration{{AOR: "sip:a@ims.test", ID: "1", State: Active, Contacts: []Contact{{
		ID: "2", State: Active, Change: Refreshed, Expires: 60, URI: "sip:10.0.0.1:7000",
		Params: []Param{{"+sip.instance", `"<urn:x>"`}},
	}}}}
	text := []byte(document)
	for range 2 {
		d, err := Decode(text)
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, d.Registrations); diff != "" || d.Version != 3 {
			t.Fatalf("version %d\n%s", d.Version, diff)
		}
		text = d.Encode()
	}
	if _, err := Decode([]byte(`<reginfo xmlns="urn:other"/>`)); err == nil {
		t.Error("a document of another namespace was read")
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(document))
	f.Fuzz(func(t *testing.T, data []byte) {
		if d, err := Decode(data); err == nil {
			if _, err := Decode(d.Encode()); err != nil {
				t.Error(err)
			}
		}
	})
}
