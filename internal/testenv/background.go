package testenv

import (
	"context"
	"testing"
)

// Background calls run on a goroutine of its own, with a context that ends with
// the test. Cleanups that were registered earlier wait until run has returned.
func Background(t testing.TB, run func(context.Context)) {
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		run(t.Context())
	}()
	t.Cleanup(func() { <-stopped })
}
