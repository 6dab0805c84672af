package ipstack_test

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/wire/esp"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// TestKernelESP joins a stack to Linux by a TUN device. With each pair of
// algorithms, each end must open what the other has sealed, whole or in fragments.
func TestKernelESP(t *testing.T) {
	if os.Getenv("MCXEMU_TEST_KERNEL") == "" {
		t.Skip("changes the kernel's network; .ci/run sets MCXEMU_TEST_KERNEL=1 in a virtual machine")
	}
	ours, linux := netip.MustParseAddr("203.0.113.2"), netip.MustParseAddr("203.0.113.1")
	run := func(format string, args ...any) {
		testenv.Run(t, "ip", strings.Fields(fmt.Sprintf(format, args...))...)
	}
	device := openTUN(t, "esptest")
	run("addr add %v peer %v dev esptest", linux, ours)
	run("link set esptest up")

	stack := ipstack.New(bus.New(clock.NewWall(), bus.Options{}).Node("UE"), ours, func(packet []byte) { _, _ = device.Write(packet) })
	port := uint16(6000)
	for _, integrity := range []struct {
		name   esp.Integrity
		kernel string
	}{{esp.HMACSHA1, "hmac(sha1)"}, {esp.HMACMD5, "hmac(md5)"}} {
		for cipher, kernelCipher := range map[esp.Cipher]string{esp.AESCBC: "cbc(aes)", esp.TripleDES: "cbc(des3_ede)", esp.Null: "ecb(cipher_null)"} {
			port++
			keys := esp.KeysFromAKA(integrity.name, cipher, [16]byte([]byte("an integrity key")), [16]byte([]byte("the ciphering ky")))
			cipherKey := ""
			if cipher != esp.Null {
				cipherKey = fmt.Sprintf("0x%x", keys.CipherKey)
			}
			near, far := netip.AddrPortFrom(ours, port), netip.AddrPortFrom(linux, port)
			for direction, sa := range map[string]ipstack.SA{
				"in":  {SPI: 2 * uint32(port), Source: near, Destination: far, Keys: keys},
				"out": {SPI: 2*uint32(port) + 1, Source: far, Destination: near, Keys: keys},
			} {
				if _, err := stack.AddSA(sa); err != nil {
					t.Fatal(err)
				}
				ends := fmt.Sprintf("src %v dst %v", sa.Source.Addr(), sa.Destination.Addr())
				state := fmt.Sprintf("xfrm state add %s proto esp spi %d reqid %d mode transport auth-trunc %s 0x%x 96 enc %s",
					ends, sa.SPI, port, integrity.kernel, keys.IntegrityKey, kernelCipher)
				testenv.Run(t, "ip", append(strings.Fields(state), cipherKey)...)
				run("xfrm policy add %s proto udp sport %d dport %[2]d dir %s tmpl proto esp reqid %[2]d mode transport", ends, port, direction)
			}
			t.Run(fmt.Sprint(integrity.name, " ", cipher), func(t *testing.T) { echoThroughKernel(t, stack, device, near, far) })
		}
	}
}

func echoThroughKernel(t *testing.T, stack *ipstack.Stack, device *os.File, near, far netip.AddrPort) {
	kernel, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(far))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = kernel.Close() }()
	var echo []byte
	socket, err := stack.BindUDP(near.Port(), func(_ netip.AddrPort, data []byte) { echo = data })
	if err != nil {
		t.Fatal(err)
	}
	deadline := time.Now().Add(20 * time.Second)
	_, _ = kernel.SetDeadline(deadline), device.SetDeadline(deadline)
	buffer := make([]byte, 1<<16)
	for _, repeats := range []int{1, 500} {
		sent := bytes.Repeat([]byte("INVITE "), repeats)
		socket.SendTo(far, sent)
		n, err := kernel.Read(buffer)
		if err == nil {
			_, err = kernel.WriteToUDPAddrPort(buffer[:n], near)
		}
		for echo = nil; err == nil && echo == nil; {
			n, err = device.Read(buffer)
			if p, _ := ip.Parse(buffer[:n]); p.Protocol == ip.ESP {
				stack.Input(bytes.Clone(buffer[:n]))
			}
		}
		if !bytes.Equal(echo, sent) {
			t.Fatalf("%d octets came back as %d: %v", len(sent), len(echo), err)
		}
	}
}

func openTUN(t *testing.T, name string) *os.File {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	request, _ := unix.NewIfreq(name)
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		t.Fatal(err)
	}
	device := os.NewFile(uintptr(fd), name)
	t.Cleanup(func() { _ = device.Close() })
	return device
}
