package access

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/wire/rrc"
)

// capabilityEnquiry is TS 36.331 clause 5.6.3.3. A virtual radio can tune to
// any band, and claims the one that it is in.
func (s *Stratum) capabilityEnquiry(m *rrc.CapabilityEnquiry) {
	answer := &rrc.CapabilityInformation{Transaction: m.Transaction}
	if slices.Contains(m.RATs, rrc.EUTRA) {
		container, err := rrc.EUTRACapability{Release: 13, Category: 4, Bands: []int{s.selection.sib1.Band}}.Container()
		if err != nil {
			s.fail(err)
			return
		}
		answer.Containers = append(answer.Containers, container)
	}
	s.send(bus.SRB1, answer)
}
