package modem

import "github.com/mcxemu/mcxemu/ue/internal/access"

// Wake starts a service request in an idle UE, as a page would. It is for the
// paging that an application gets over MBMS.
func (m *Modem) Wake() {
	if m.Access.State() == access.Idle {
		radio{m}.Paged(false)
	}
}
