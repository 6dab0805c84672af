package fault

import (
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// cellsAndMBMS returns the faults of clauses 5.4.9 and 5.4.12.
func cellsAndMBMS() []Fault {
	return []Fault{
		{"wrong-cell-reported", "The location report names another cell", "5.4.9", "5.4.9.3-2", "2",
			Hooks{Body: replace(`10</Ecgi>`, `01</Ecgi>`)}},
		{"no-update-complete", "TRACKING AREA UPDATE COMPLETE is not sent", "5.4.9", "5.4.9.3-2", "4",
			onNAS(func(*nas.TAUComplete) nas.Message { return nil })},
		{"no-registered-mme", "The connection for the update does not name the UE's MME", "5.4.9", "5.4.9.3-2", "4",
			onRRC(func(m *rrc.ConnectionSetupComplete) rrc.Message { m.RegisteredMME = nil; return m })},
		{"no-session-in-report", "The listening status report does not name the call", "5.4.12", "5.4.12.3-1", "3",
			Hooks{Body: replace(`<session-id>[^<]*</session-id>`, ``)}},
	}
}
