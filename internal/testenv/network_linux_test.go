package testenv

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"
)

// ending notes how a test would have ended.
type ending struct {
	testing.TB
	how chan string
}

func (e ending) Fatal(...any) { e.end("fails") }
func (e ending) Skip(...any)  { e.end("skips") }

func (e ending) end(how string) {
	e.how <- how
	runtime.Goexit()
}

func TestPrivateNetworkWithoutTheRight(t *testing.T) {
	for ci, want := range map[string]string{"true": "fails", "": "skips"} {
		t.Setenv("CI", ci)
		e := ending{t, make(chan string, 1)}
		go func() {
			// Capabilities are a thread's own, and this one ends with the goroutine.
			runtime.LockOSThread()
			var none [2]unix.CapUserData
			if err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]); err != nil {
				e.end("cannot drop its capabilities: " + err.Error())
			}
			PrivateNetwork(e)
			e.end("goes on")
		}()
		if got := <-e.how; got != want {
			t.Errorf("with CI=%q the test %s, want that it %s", ci, got, want)
		}
	}
}
