package mcbody

import (
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
)

// ResourcePriority is the value of that header field in a call with an urgency.
func ResourcePriority(c mcdoc.ServiceConfig, urgency mcxml.Urgency) string {
	switch urgency {
	case mcxml.Emergency:
		return c.Emergency.String()
	case mcxml.ImminentPeril:
		return c.ImminentPeril.String()
	default:
		return c.Normal.String()
	}
}
