package testenv

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"
)

// PrivateNetwork moves the test's goroutine into an empty network namespace, in
// which it may make TUN devices. That needs root.
func PrivateNetwork(t testing.TB) {
	t.Helper()
	if err := unix.Access("/dev/net/tun", unix.R_OK|unix.W_OK); err != nil {
		missing(t, "cannot use /dev/net/tun: "+err.Error())
	}
	runtime.LockOSThread() // never unlocked, so the thread ends with the test
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		missing(t, "cannot make a network namespace, which needs root: "+err.Error())
	}
}
