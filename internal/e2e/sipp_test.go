package e2e

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/aka"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// SIPp takes its keys as text.
const sippK, sippOP = "0123456789abcdef", "fedcba9876543210"

const sippRegister = `<send><![CDATA[
REGISTER sip:ims.mcxemu.test SIP/2.0
Via: SIP/2.0/UDP 203.0.113.5:5060;branch=[branch]
Max-Forwards: 70
From: <sip:ue-a@ims.mcxemu.test>;tag=[pid]
To: <sip:ue-a@ims.mcxemu.test>
Call-ID: [call_id]
CSeq: %d REGISTER
Contact: <sip:203.0.113.5:5060>;expires=600
%s
Content-Length: 0

]]></send>`

// TestSIPpRegistersWithAKA has SIPp, with its own Milenage and digest, check the
// network's challenge and answer it. SIPp has no ESP.
func TestSIPpRegistersWithAKA(t *testing.T) {
	sipp := testenv.Tool(t, "sipp")
	for _, c := range []struct {
		name, username string
		status         int
	}{
		{"own identity", "001010000000001@ims.mcxemu.test", 200},
		{"another's private identity", "001010000000002@ims.mcxemu.test", 403},
	} {
		t.Run(c.name, func(t *testing.T) {
			n := newNetwork(t, func(cfg *config.Config) {
				opc := aka.OPc(aka.Key([]byte(sippK)), aka.Key([]byte(sippOP)))
				cfg.Users[0].USIM.K, cfg.Users[0].USIM.OPc = []byte(sippK), opc[:]
				cfg.Security.IPsec = false
			})
			scenario := `<?xml version="1.0"?><scenario name="AKA">` + "\n" +
				fmt.Sprintf(sippRegister, 1, "Supported: path") + `<recv response="401" auth="true"/>` +
				fmt.Sprintf(sippRegister, 2, fmt.Sprintf("[authentication username=%s aka_K=%s aka_OP=%s aka_AMF=0x0000]", c.username, sippK, sippOP)) +
				fmt.Sprintf(`<recv response="%d"/></scenario>`, c.status)
			dir := t.TempDir()
			if err := os.WriteFile(filepath.Join(dir, "aka.xml"), []byte(scenario), 0o600); err != nil {
				t.Fatal(err)
			}

			bridge := n.newLoopbackBridge(netip.MustParseAddr("203.0.113.5"))
			cmd := exec.CommandContext(t.Context(), sipp, bridge.socket.LocalAddr().String(), "-sf", "aka.xml", "-m", "1",
				"-i", "127.0.0.1", "-mi", "127.0.0.1", "-ci", "127.0.0.1", "-nostdin", "-timeout", "60s", "-timeout_error")
			cmd.Dir = dir
			if output, err := bridge.serve(cmd); err != nil {
				t.Fatalf("%v\n%s", err, output)
			}
			if registered := n.IMS.Registered(n.Config.Users[0].PublicID); registered != (c.status == 200) {
				t.Errorf("registered: %t", registered)
			}
		})
	}
}

// loopbackBridge joins a UDP socket on the host's loopback to the P-CSCF.
type loopbackBridge struct {
	*network
	socket *net.UDPConn
	inside *ipstack.UDPSocket
	peer   netip.AddrPort
}

func (n *network) newLoopbackBridge(emulated netip.Addr) *loopbackBridge {
	b := &loopbackBridge{network: n}
	var err error
	if b.socket, err = net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.MustParseAddrPort("127.0.0.1:0"))); err != nil {
		n.t.Fatal(err)
	}
	b.inside, err = ipstack.NewHost(n.Bus.Node("bridge"), emulated).BindUDP(sipmsg.DefaultPort, func(_ netip.AddrPort, data []byte) {
		if _, err := b.socket.WriteToUDPAddrPort(data, b.peer); err != nil {
			n.t.Error(err)
		}
	})
	if err != nil {
		n.t.Fatal(err)
	}
	return b
}

// serve carries datagrams until cmd exits. Virtual time moves only after each.
func (b *loopbackBridge) serve(cmd *exec.Cmd) (output []byte, err error) {
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		output, err = cmd.CombinedOutput()
		_ = b.socket.Close() // which ends the loop below
	}()
	for buffer := make([]byte, 1<<16); ; {
		size, peer, closed := b.socket.ReadFromUDPAddrPort(buffer)
		if closed != nil {
			<-exited
			return output, err
		}
		b.peer = peer
		b.inside.SendTo(netip.AddrPortFrom(b.Config.Addresses.PCSCF, sipmsg.DefaultPort), bytes.Clone(buffer[:size]))
		b.Loop.RunFor(100 * time.Millisecond)
	}
}
