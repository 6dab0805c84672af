package sipstack

import (
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// call is a session from Alice to Bob, who has not answered yet.
type call struct {
	*network
	caller, callee       *Session
	invite               *ServerTx
	callerEnd, calleeEnd Cause
}

func (n *network) ring() *call {
	c := &call{network: n}
	n.bob.Handle(sipmsg.Invite, func(tx *ServerTx) {
		c.invite, c.callee = tx, n.bob.Incoming(tx)
		c.callee.OnEnd = func(e End) { c.calleeEnd += e.Cause }
		tx.Reply(180, n.bob.contact())
	})
	c.caller = n.alice.Invite(n.request(sipmsg.Invite))
	c.caller.OnEnd = func(e End) { c.callerEnd += e.Cause }
	n.RunFor(100 * time.Millisecond)
	return c
}

func (n *network) connect(fields ...sipmsg.Field) *call {
	c := n.ring()
	c.invite.Reply(200, fields...)
	n.RunFor(100 * time.Millisecond)
	n.wantSent(n.alice, "INVITE ACK")
	n.wantSent(n.bob, "180 200")
	return c
}

func (c *call) wantEnds(caller, callee Cause) {
	c.Helper()
	c.wantRest()
	if c.callerEnd != caller || c.calleeEnd != callee {
		c.Errorf("ended as %q and %q, want %q and %q", c.callerEnd, c.calleeEnd, caller, callee)
	}
}

func TestCalleeHangsUp(t *testing.T) {
	eachTransport(t, func(n *network) {
		c := n.connect()
		c.callee.Hangup()
		if bye := n.bob.sent[0]; bye.Get("Route") != "<sip:192.0.2.2:5060;lr>" || bye.URI.AOR() != n.alice.uri().AOR() {
			n.Errorf("BYE:\n%s", bye.Bytes())
		}
		c.wantEnds(PeerHungUp, HungUp)
		n.wantSent(n.proxy, "100 INVITE 180 200 ACK BYE 200")
	})
}

func TestCancel(t *testing.T) {
	eachTransport(t, func(n *network) {
		c := n.ring()
		c.caller.Hangup()
		c.wantEnds(Cancelled, Cancelled)
		n.wantSent(n.alice, "INVITE CANCEL ACK")
		n.wantSent(n.bob, "180 200 487")
	})
}

func TestAnswerCrossesCancel(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	c := n.ring()
	c.caller.OnAnswer = func(*sipmsg.Message) { t.Error("a cancelled call was answered") }
	c.caller.Hangup()
	c.invite.Reply(200)
	c.wantEnds(HungUp, PeerHungUp)
	n.wantSent(n.alice, "INVITE CANCEL ACK BYE")
}

func TestFailureIsRepeatedUntilAcknowledged(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	c := n.ring()
	n.proxy.lose(1, "ACK")
	c.callee.Hangup()
	c.wantEnds(Rejected, Rejected)
	n.wantSent(n.bob, "180 603 603")
}

func TestProxyEndsEndlessRinging(t *testing.T) {
	newNetwork(t, sipmsg.UDP).ring().wantEnds(Cancelled, Cancelled)
}

func TestAnswerIsRepeatedAndByeWaitsForAck(t *testing.T) {
	eachTransport(t, func(n *network) {
		c := n.ring()
		answers := 0
		c.caller.OnAnswer = func(*sipmsg.Message) { answers++ }
		n.alice.lose(2, "ACK")
		c.invite.Reply(200)
		c.callee.Hangup()
		c.wantEnds(PeerHungUp, HungUp)
		n.wantSent(n.bob, "180 200 200 200 BYE")
		if answers != 1 {
			n.Errorf("answered %d times", answers)
		}
	})
}

func TestNoAckLosesTheSession(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	c := n.ring()
	n.alice.lose(99, "ACK")
	c.invite.Reply(200)
	n.RunFor(time.Minute)
	n.wantLogged("no ACK came")
	c.wantEnds(PeerHungUp, Lost)
}

func TestModifyAndGlare(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	c := n.connect()
	var statuses []int
	note := func(resp *sipmsg.Message) { statuses = append(statuses, resp.Status) }
	c.callee.OnModify = func(tx *ServerTx) { tx.Reply(200) }
	c.caller.Modify(c.caller.NewRequest(sipmsg.Invite), note)
	c.callee.Modify(c.callee.NewRequest(sipmsg.Invite), note)
	n.RunFor(time.Second)
	n.alice.sent = nil
	c.caller.Modify(c.caller.NewRequest(sipmsg.Invite), note)
	n.RunFor(time.Second)
	if len(statuses) != 3 || statuses[0] != 491 || statuses[1] != 491 || statuses[2] != 200 {
		t.Errorf("got %v", statuses)
	}
	if ack := n.alice.sent[1]; ack.Get("CSeq") != "3 ACK" {
		t.Errorf("ACK:\n%s", ack.Bytes())
	}
	c.caller.Hangup()
	c.wantEnds(HungUp, PeerHungUp)
}

func TestSessionTimer(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	c := n.connect(sipmsg.Field{Name: "Session-Expires", Value: "1800;refresher=uas"})
	n.RunFor(50 * time.Minute)
	n.wantSent(n.bob, "UPDATE UPDATE UPDATE")
	n.wantSent(n.alice, "200 200 200")

	c.callee.sessionTimer.Stop()
	n.RunFor(30 * time.Minute)
	if bye := n.alice.sent[0]; bye.Method != sipmsg.Bye || bye.at.Truncate(time.Second) != (2700+1800-32)*time.Second {
		t.Errorf("%s at %v", bye, bye.at)
	}
	n.wantLogged("did not refresh")
	c.wantEnds(Lost, PeerHungUp)
}

func TestCloseEndsSessionsQuietly(t *testing.T) {
	n := newNetwork(t, sipmsg.UDP)
	c := n.connect(sipmsg.Field{Name: "Session-Expires", Value: "90"})
	n.alice.Close()
	n.bob.Close()
	c.wantEnds(Lost, Lost)
	n.wantSent(n.alice, "")
}

func TestSessionIntervalTooSmall(t *testing.T) {
	n := newNetwork(t, sipmsg.TCP)
	c := n.connect()
	req := c.caller.NewRequest(sipmsg.Update)
	req.Add("Supported", "timer")
	req.Add("Session-Expires", "89")
	var resp *sipmsg.Message
	c.caller.Modify(req, func(final *sipmsg.Message) { resp = final })
	n.RunFor(time.Second)
	if resp.Status != 422 || resp.Get("Min-SE") != "90" {
		t.Errorf("got\n%s", resp.Bytes())
	}
	n.wantLogged("89 s")
}
