package edge

import (
	"net"
	"net/netip"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/ipstack"
)

// maxUpload bounds what one connection can make the emulated TCP queue.
const maxUpload = 32 << 20

// ListenHTTPS passes each connection, byte for byte, to the MC server, which
// ends TLS itself. It returns the bound address.
func (e *Edge) ListenHTTPS(cfg *config.Config) (netip.AddrPort, error) {
	// The first address of the pool is this gateway's; the others are the SIP clients'.
	stack := ipstack.NewHost(e.bus.Node("IP gateway"), cfg.Serve.PlainIP.Pool.Masked().Addr().Next())
	server := netip.AddrPortFrom(cfg.Addresses.MCServer, cfg.MCPort())
	open := 0
	return e.listenTCP(cfg.Serve.PlainIP.HTTPS, func(conn *net.TCPConn) {
		var inside *ipstack.Conn
		err := errTooMany
		if open < maxConnections {
			inside, err = stack.DialTCP(0, server)
		}
		if err != nil {
			e.log.Warn("HTTPS connection refused", "peer", conn.RemoteAddr(), "cause", err)
			_ = conn.Close()
			return
		}
		open++
		var outside *stream
		uploaded := 0
		outside = e.open(rawTCP{conn}, func(data []byte) {
			if uploaded += len(data); uploaded > maxUpload {
				e.log.Warn("HTTPS connection closed", "peer", conn.RemoteAddr(), "cause", "it has sent too much")
				outside.close()
				return
			}
			inside.Write(data)
		}, func(error) {
			open--
			inside.Close()
		})
		inside.OnData = outside.send
		inside.OnClose = func(error) { outside.close() }
	})
}
