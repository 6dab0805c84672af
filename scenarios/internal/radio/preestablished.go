package radio

import (
	"fmt"

	"github.com/mcxemu/mcxemu/internal/ident"
	"github.com/mcxemu/mcxemu/internal/wire/nas"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// RestoreSessionBearers adds SRB2, a DRB for each PDN, and that of the
// pre-established session: SRB2-DRB(n, 1).
var RestoreSessionBearers = of(func(e *exam, m *rrc.Reconfiguration) {
	want := map[ident.EBI]rrc.RLCMode{lastNAS[nas.ActivateDedicatedBearerRequest](e).EBI: rrc.Unacknowledged}
	for _, activation := range allNAS[*nas.ActivateDefaultBearerRequest](e) {
		want[activation.EBI] = rrc.Acknowledged
	}
	got := map[ident.EBI]rrc.RLCMode{}
	for _, drb := range m.Resources.DRBs {
		if drb.RLC != nil {
			got[drb.EBI] = *drb.RLC
		}
	}
	e.addsSRB2(m)
	equal(e, "RLC mode of each bearer in drb-ToAddModList", fmt.Sprint(got), fmt.Sprint(want))
})
