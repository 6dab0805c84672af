// Package tun is the internet PDN's way out of the emulator: a TUN device of the
// host, which takes the gateway's address in each of that PDN's pools.
//
// Only that PDN's packets leave by it, and only packets for that PDN come in.
// Forwarding and NAT beyond the device are the host's business.
package tun

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/netip"
	"slices"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/wire/ip"
)

// maxQueued bounds the packets that wait for the loop. The kernel drops any more.
const maxQueued = 1024

// Device is a running TUN device.
type Device struct {
	node    *bus.Node
	cfg     *config.Config
	file    io.ReadWriteCloser
	port    *bus.IPPort
	closing chan struct{}
	done    chan struct{}
}

// Start creates the device that cfg.Internet.TUN names, and makes it the default
// route of node's bus. It is called on the loop, or before that runs.
func Start(node *bus.Node, cfg *config.Config) (*Device, error) {
	var own, routes []netip.Prefix
	ipv4, ipv6 := cfg.Pools(config.PDNInternet)
	for _, pool := range []netip.Prefix{ipv4, ipv6} {
		if addr := config.Gateway(pool); addr.IsValid() {
			own = append(own, netip.PrefixFrom(addr, pool.Bits()))
			routes = append(routes, netip.PrefixFrom(addr, addr.BitLen()), netip.PrefixFrom(addr, 0).Masked())
		}
	}
	file, err := create(cfg.Internet.TUN, cfg.EPC.LinkMTU, own)
	if errors.Is(err, fs.ErrPermission) {
		err = fmt.Errorf("%w; run as root or with CAP_NET_ADMIN, or leave internet.tun empty", err)
	}
	if err != nil {
		return nil, fmt.Errorf("TUN device %s: %w", cfg.Internet.TUN, err)
	}
	d := &Device{node: node, cfg: cfg, file: file, closing: make(chan struct{}), done: make(chan struct{})}
	d.port = node.AttachIP(d.write, routes...)
	go d.read()
	return d, nil
}

// Close removes the device.
func (d *Device) Close() error {
	close(d.closing)
	err := d.file.Close()
	<-d.done
	return err
}

func (d *Device) write(packet []byte) {
	p, err := ip.Parse(packet)
	if err == nil && d.cfg.InPDN(config.PDNInternet, p.Source) {
		_, err = d.file.Write(packet)
	}
	if err != nil && !errors.Is(err, fs.ErrClosed) {
		d.node.Log.Warn("packet dropped", "cause", err)
	}
}

func (d *Device) read() {
	defer close(d.done)
	queued, buffer := make(chan struct{}, maxQueued), make([]byte, 1<<16)
	for {
		n, err := d.file.Read(buffer)
		if err != nil {
			if !errors.Is(err, fs.ErrClosed) {
				d.node.Log.Error("the TUN device has failed", "cause", err)
			}
			return
		}
		if p, err := ip.Parse(buffer[:n]); err != nil || !d.cfg.InPDN(config.PDNInternet, p.Destination) {
			continue // such as the host's own multicasts
		}
		select {
		case queued <- struct{}{}:
		case <-d.closing:
			return
		}
		packet := slices.Clone(buffer[:n])
		d.node.Loop.Post(func() {
			<-queued
			d.port.Send(packet)
		})
	}
}
