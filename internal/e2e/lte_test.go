package e2e

import (
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/epscrypto"
	"github.com/mcxemu/mcxemu/ue"
)

// These tests put the MC service on top of LTE. Package ue/internal/ltetest
// tests LTE by itself.

func TestCallOverOtherNASSettings(t *testing.T) {
	for name, change := range map[string]func(*config.Config){
		"no NAS security": func(c *config.Config) {
			c.MME.Ciphering, c.MME.Integrity = []epscrypto.EEA{0}, []epscrypto.EIA{0}
		},
		"XOR card that must resynchronise": func(c *config.Config) {
			c.User("A").USIM.Algorithm, c.User("A").Modem.CardSQN = "xor", 1<<40
		},
		"MCX as the last of three PDNs": func(c *config.Config) {
			c.User("A").PDNs = []config.PDNType{config.PDNInternet, config.PDNIMS, config.PDNMCX}
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNetwork(t, change)
			n.register("A")
			n.register("B")
			n.callFromIdle()
			n.quiet()
		})
	}
}

func TestCallAfterTheNetworkDetachesAUE(t *testing.T) {
	n := newNetwork(t)
	n.register("A")
	b := n.register("B")
	if err := n.EPC.Detach(string(b.Config.IMSI), true); err != nil {
		t.Fatal(err)
	}
	n.expect(b, ue.Detached)
	n.expect(b, ue.LocationConfigured)
	n.callFromIdle()
}

func TestWrongUSIMKeyKeepsOnlyThatUEOut(t *testing.T) {
	n := newNetwork(t)
	n.register("A")
	n.register("B")
	clone := *n.Config.User("B")
	clone.Name, clone.USIM.K = "clone", make(config.Hex, 16)
	u := n.Join(&clone)
	u.SwitchOn()
	n.expect(u, ue.AttachFailed)
	n.warned("node=MME", "MAC failure")
	n.callFromIdle()
}

// callFromIdle has A call B once both have lost their RRC connections.
func (n *network) callFromIdle() {
	n.t.Helper()
	n.Loop.RunFor(10 * time.Second)
	if count := n.ENB.Connections(); count != 0 {
		n.t.Fatalf("%d UEs stay connected", count)
	}
	if err := n.User("A").CallGroup(n.Config.Groups[0].IDs.MCPTT); err != nil {
		n.t.Fatal(err)
	}
	n.expect(n.User("B"), ue.CallEstablished)
}
