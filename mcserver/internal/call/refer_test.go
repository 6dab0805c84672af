package call

import (
	"slices"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/mcmedia"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// referrer is a phone with a pre-established session. It sends the REFERs that
// Table 5.5.2.12-1 allows and no virtual UE does.
type referrer struct {
	*phone
	control    []*floor.CallControl
	priorities []string // of the server's re-INVITEs
}

func (p *phone) preEstablish() *referrer {
	r, b := &referrer{phone: p}, p.bench
	p.open(p.speech)
	p.media.OnCallControl(func(m *floor.CallControl) error {
		r.control = append(r.control, m)
		p.media.Control.Send(must((&floor.CallControl{Type: floor.Acknowledge, Reason: new(floor.Accepted)}).Encode()))
		return nil
	})
	invite := p.outside(sipmsg.Invite, b.psi)
	invite.SetBody(sdp.ContentType, p.media.Offer(p.speech, &mcmedia.Control{Priority: 1}))
	p.session = b.hostSIP.Invite(invite)
	p.session.OnAnswer = func(resp *sipmsg.Message) { _ = p.media.Accept(resp) }
	p.session.OnModify = func(tx *sipstack.ServerTx) {
		r.priorities = append(r.priorities, tx.Request.Get("Resource-Priority"))
		resp := tx.Response(sipmsg.StatusOK)
		resp.SetBody(sdp.ContentType, must(p.media.Update(tx.Request)))
		tx.Respond(resp)
	}
	b.settle()
	return r
}

func (r *referrer) refer(info mcxml.Info, targets ...string) {
	invite := new(sipmsg.Message)
	invite.SetParts(mcbody.InfoPart(mcservice.MCPTT, info))
	var list mcxml.ResourceList
	for _, target := range targets {
		list = append(list, mcbody.Embed(target, invite))
	}
	req := r.outside(sipmsg.Refer, r.session.Target())
	req.Add("Target-Dialog", r.session.CallID())
	req.Add("Refer-To", "<cid:list@x.test>")
	req.SetParts(sipmsg.NewPart(mcxml.ResourceListsType, list.Marshal()))
	r.bench.hostSIP.Request(req, nil)
	r.bench.settle()
}

func TestEmergencyByRefer(t *testing.T) {
	b := newBench(t, nil)
	a := b.a.preEstablish()
	a.refer(mcxml.Info{SessionType: mcxml.Prearranged, Emergency: new(true), Alert: new(true)}, b.group.ID)
	b.expect("ABC")
	if err := b.Release(b.group.ID); err != nil {
		t.Fatal(err)
	}
	b.loop.RunFor(5 * time.Second)
	if alerts := b.stateOf(b.group).alerts; len(alerts) != 1 || !slices.Equal(a.priorities, []string{"mcpttp.8", "mcpttp.1"}) {
		t.Errorf("%d alerts, and re-INVITEs with the priorities %q\n%s", len(alerts), a.priorities, &b.log)
	}
}

func TestFirstToAnswerByRefer(t *testing.T) {
	b := newBench(t, nil)
	a := b.a.preEstablish()
	b.b.reply, b.c.keyMessage = sipmsg.StatusRinging, []byte("the PCK of C")
	a.refer(mcxml.Info{SessionType: mcxml.FirstToAnswer}, b.b.User.ID, b.c.User.ID)
	if len(a.control) != 1 || a.control[0].Type != floor.Connect || string(a.control[0].PCK) != "the PCK of C" {
		t.Errorf("the caller got %+v, want a Connect with the key\n%s", a.control, &b.log)
	}
	if b.b.end.Cause != sipstack.Cancelled {
		t.Errorf("the invitation of the one who did not answer is %q", b.b.end.Cause)
	}
}
