package tun_test

import (
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/tun"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestOnlyTheInternetPDNMeetsTheKernel(t *testing.T) {
	for _, c := range []struct{ network, gateway, ue, stranger string }{
		{"udp4", "10.9.0.1", "10.9.0.2", "10.5.0.2"},
		{"udp6", "2001:db8:9::1", "2001:db8:9:2::7", "2001:db8:5:2::7"},
	} {
		t.Run(c.network, func(t *testing.T) {
			testenv.PrivateNetwork(t)
			cfg, loop := config.Default(), clock.NewWall()
			cfg.Internet.TUN = "mcxemu0"
			b := bus.New(loop, bus.Options{})
			defer b.Close()
			device, err := tun.Start(b.Node("TUN"), cfg)
			must(t, err)
			if _, err := tun.Start(b.Node("second"), cfg); err == nil || !strings.Contains(err.Error(), "mcxemu0") {
				t.Errorf("a second device of that name gave %v", err)
			}

			gateway := netip.AddrPortFrom(netip.MustParseAddr(c.gateway), 7)
			host, err := net.ListenUDP(c.network, &net.UDPAddr{Port: 7})
			must(t, err)
			defer func() { must(t, host.Close()) }()
			go func() {
				buffer := make([]byte, 1<<16)
				if n, from, err := host.ReadFromUDPAddrPort(buffer); err == nil { // the first only
					_, _ = host.WriteToUDPAddrPort(buffer[:n], from)
				}
			}()
			var echo string
			padding := strings.Repeat("x", 3000) // so that both ends fragment
			var sends []func()
			for _, addr := range []string{c.stranger, c.ue} {
				socket, err := ipstack.NewHost(b.Node(addr), netip.MustParseAddr(addr)).BindUDP(0, func(_ netip.AddrPort, data []byte) { echo = string(data) })
				must(t, err)
				sends = append(sends, func() { socket.SendTo(gateway, []byte(addr+padding)) })
			}
			// The kernel starts to use a new IPv6 address in its own time.
			for try := 0; try < 200 && echo == ""; try++ {
				sends[try%2]()
				loop.RunUntil(func() bool { return echo != "" }, 50*time.Millisecond)
			}
			if echo != c.ue+padding {
				t.Errorf("the kernel's socket returned %.40q", echo)
			}
			must(t, device.Close())
			if _, err := net.InterfaceByName(cfg.Internet.TUN); err == nil {
				t.Error("the device has outlived Close")
			}
		})
	}
}
