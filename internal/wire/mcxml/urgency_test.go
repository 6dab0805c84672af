package mcxml

import "testing"

func TestUrgencySurvivesTheWire(t *testing.T) {
	for before := range Emergency + 1 {
		if got := (Info{}).Urgency(before); got != before {
			t.Errorf("a body without indications takes %v to %v", before, got)
		}
		for after := range Emergency + 1 {
			var sent Info
			sent.SetUrgency(before, after)
			read, err := ParseInfo(0, sent.Marshal(0))
			if got := read.Urgency(before); err != nil || got != after {
				t.Errorf("%v to %v is read as %v, %v", before, after, got, err)
			}
		}
	}
	if got := (Info{ImminentPeril: new(true)}).Urgency(Emergency); got != Emergency {
		t.Errorf("imminent peril takes an emergency to %v", got)
	}
}
