package tun

import (
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const cloneDevice = "/dev/net/tun"

// create makes a device that is up, has the addresses, and goes when it is closed.
func create(name string, mtu uint16, addresses []netip.Prefix) (io.ReadWriteCloser, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, err
	}
	fd, err := unix.Open(cloneDevice, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("opening %s: %w", cloneDevice, err)
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_TUN_EXCL)
	if err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err == nil {
		err = bringUp(request, mtu)
	}
	for _, address := range addresses {
		if err == nil {
			err = assign(request, address)
		}
	}
	if err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	// Go's poller may have the descriptor only once it is attached to a device.
	return os.NewFile(uintptr(fd), cloneDevice), nil
}

// control makes calls on a socket of an address family, until one fails.
func control(family int, calls ...func(socket int) error) error {
	socket, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	for _, call := range calls {
		if err == nil {
			err = call(socket)
		}
	}
	_ = unix.Close(socket)
	return err
}

func bringUp(device *unix.Ifreq, mtu uint16) error {
	return control(unix.AF_INET, func(socket int) error {
		device.SetUint32(uint32(mtu))
		return unix.IoctlIfreq(socket, unix.SIOCSIFMTU, device)
	}, func(socket int) error {
		device.SetUint16(unix.IFF_UP | unix.IFF_RUNNING | unix.IFF_NOARP)
		return unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, device)
	})
}

func assign(device *unix.Ifreq, address netip.Prefix) error {
	if address.Addr().Is6() {
		if err := control(unix.AF_INET6, func(socket int) error { return assign6(socket, device, address) }); err != nil {
			return fmt.Errorf(`assigning %v (on a host without IPv6, set ipv6.internet_pool to ""): %w`, address, err)
		}
		return nil
	}
	set := func(call uint, value []byte) func(int) error {
		return func(socket int) error {
			if err := device.SetInet4Addr(value); err != nil {
				return err
			}
			return unix.IoctlIfreq(socket, call, device)
		}
	}
	return control(unix.AF_INET, set(unix.SIOCSIFADDR, address.Addr().AsSlice()), set(unix.SIOCSIFNETMASK, net.CIDRMask(address.Bits(), 32)))
}

func assign6(socket int, device *unix.Ifreq, address netip.Prefix) error {
	if err := unix.IoctlIfreq(socket, unix.SIOCGIFINDEX, device); err != nil {
		return err
	}
	request := struct { // the kernel's in6_ifreq
		address     [16]byte
		bits, index uint32
	}{address.Addr().As16(), uint32(address.Bits()), device.Uint32()}
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(socket), unix.SIOCSIFADDR, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return errno
	}
	return nil
}
