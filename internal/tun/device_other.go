//go:build !linux

package tun

import (
	"errors"
	"io"
	"net/netip"
)

func create(string, uint16, []netip.Prefix) (io.ReadWriteCloser, error) {
	return nil, errors.New("it needs Linux; leave internet.tun empty")
}
