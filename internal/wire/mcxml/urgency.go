package mcxml

// Urgency is the state of a call that gives it priority (TS 24.379 clause 4.6).
// A greater value overrides a lesser.
type Urgency uint8

// The urgencies.
const (
	Normal Urgency = iota
	ImminentPeril
	Emergency
)

func (u Urgency) String() string {
	return [...]string{"normal", "imminent peril", "emergency"}[min(u, Emergency)]
}

// IsSet reports whether an optional indication is present and true.
func IsSet(indication *bool) bool { return indication != nil && *indication }

// Urgency returns what the body makes of a call that has the given urgency. An
// indication that is false cancels only its own state.
func (i Info) Urgency(before Urgency) Urgency {
	switch {
	case IsSet(i.Emergency):
		return Emergency
	case before == Emergency && i.Emergency == nil:
		return Emergency
	case IsSet(i.ImminentPeril), before == ImminentPeril && i.ImminentPeril == nil:
		return ImminentPeril
	}
	return Normal
}

// SetUrgency fills in the indications that take a call from one urgency to
// another. An emergency always says whether an alert comes with it.
func (i *Info) SetUrgency(before, after Urgency) {
	switch {
	case after == Emergency:
		i.Emergency, i.Alert = new(true), new(IsSet(i.Alert))
	case before == Emergency:
		i.Emergency = new(false)
	case before == ImminentPeril:
		i.ImminentPeril = new(false)
	}
	if after == ImminentPeril {
		i.ImminentPeril = new(true)
	}
}
