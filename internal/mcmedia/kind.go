package mcmedia

import (
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
)

// CallKind is the bits of the Floor Indicator that tell the kind of call.
func CallKind(urgency mcxml.Urgency, broadcast bool) floor.Indicator {
	var kind floor.Indicator
	if broadcast {
		kind = floor.BroadcastCall
	}
	switch {
	case urgency == mcxml.Emergency:
		return kind | floor.EmergencyCall
	case urgency == mcxml.ImminentPeril:
		return kind | floor.ImminentPerilCall
	case broadcast:
		return kind
	}
	return floor.NormalCall
}
