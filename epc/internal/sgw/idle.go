package sgw

import (
	"slices"

	"github.com/mcxemu/mcxemu/internal/gtpc"
	"github.com/mcxemu/mcxemu/internal/wire/gtpv2"
)

type bufferedPacket struct {
	bearer *bearer
	data   []byte
}

// downlink forwards a packet to the eNB, or keeps it until there is one.
func (g *SGW) downlink(b *bearer, packet []byte) {
	if b.enb != nil {
		b.enb.Send(packet)
		return
	}
	u := b.connection.ue
	// The first packets are the ones that matter: they open the call.
	if len(u.buffer) < g.cfg.EPC.IdleBuffer.Packets {
		u.buffer = append(u.buffer, bufferedPacket{b, packet})
	} else {
		g.node.Log.Warn("dropped a downlink packet", "imsi", u.imsi, "cause", "the idle buffer is full")
	}
	if b.idle && !u.paging.Running() {
		g.notify(b, 0)
	}
}

// notify is step 2 of TS 23.401 clause 5.3.4.3.
func (g *SGW) notify(b *bearer, cause gtpv2.Cause) {
	u := b.connection.ue
	u.paging.Stop()
	paging := g.node.Loop.After(g.cfg.EPC.IdleBuffer.Time, func() { g.abandonPaging(u, "the UE did not come back in time") })
	u.paging = paging
	notification := &gtpv2.DownlinkDataNotification{Cause: cause, EBI: b.ebi, ARP: b.arp}
	gtpc.Call(g.control, u.mme, notification, func(ack *gtpv2.DownlinkDataNotificationAcknowledge, err error) {
		switch {
		case !paging.Running():
		case err != nil:
			g.abandonPaging(u, err.Error())
		case !ack.Cause.Accepted():
			g.abandonPaging(u, ack.Cause.String())
		}
	})
}

// abandonPaging leaves the next packet to start again.
func (g *SGW) abandonPaging(u *ue, cause string) {
	g.node.Log.Warn("discarded an idle UE's packets", "imsi", u.imsi, "packets", len(u.buffer), "cause", cause)
	u.paging.Stop()
	u.buffer = nil
}

// releaseAccessBearers is step 3 of clause 5.3.5.
func (u *ue) releaseAccessBearers(r *gtpc.Request) {
	u.goIdle()
	r.Respond(u.mme.TEID, &gtpv2.ReleaseAccessBearersResponse{Cause: gtpv2.RequestAccepted})
}

func (u *ue) goIdle() {
	for _, c := range u.connections {
		for _, b := range c.bearers {
			b.enb.Close()
			b.enb, b.idle = nil, true
		}
	}
}

// connectENB gives b its way downlink. If the eNB turns out to have lost the
// bearer, the MME is asked to set all the UE's bearers up again (TS 23.007).
func (g *SGW) connectENB(b *bearer, end gtpv2.FTEID) {
	b.enb.LeaveFor(end)
	b.enb.Close()
	b.enb = g.user.Connect(end, func() {
		b.connection.ue.goIdle()
		g.notify(b, gtpv2.ErrorIndicationReceived)
	})
	b.idle = b.enb == nil
}

// modifyBearers is step 8 of clause 5.3.4.1. Nothing in it concerns the PGW.
func (g *SGW) modifyBearers(r *gtpc.Request, m *gtpv2.ModifyBearerRequest, u *ue) {
	if m.Sender.IsValid() {
		u.mme = m.Sender
	}
	response, found := gtpv2.ModifyBearerResponse{Cause: gtpv2.RequestAccepted}, 0
	for _, wanted := range m.Bearers {
		result := gtpv2.BearerContext{EBI: wanted.EBI, Cause: gtpv2.ContextNotFound}
		if b := u.bearer(wanted.EBI); b != nil {
			if wanted.ENB.IsValid() {
				g.connectENB(b, wanted.ENB)
			}
			result.Cause, result.S1SGW = gtpv2.RequestAccepted, b.s1
			found++
		}
		response.Bearers = append(response.Bearers, result)
	}
	if found < len(m.Bearers) {
		if found == 0 {
			r.Reject(u.mme.TEID, gtpv2.ContextNotFound)
			return
		}
		response.Cause = gtpv2.RequestAcceptedPartially
	}
	r.Respond(u.mme.TEID, &response)
	u.flush()
}

// flush sends, in order, the packets whose bearers have an eNB again.
func (u *ue) flush() {
	for _, p := range u.buffer {
		p.bearer.enb.Send(p.data)
	}
	if u.buffer = slices.DeleteFunc(u.buffer, func(p bufferedPacket) bool { return p.bearer.enb != nil }); len(u.buffer) == 0 {
		u.paging.Stop()
		u.buffer = nil
	}
}
