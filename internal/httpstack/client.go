package httpstack

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/ipstack"
)

const (
	clientTimeout = 30 * time.Second
	// keepIdle is short so that a UE closes its connections while it still has
	// a radio link, and is not woken to do so.
	keepIdle = 200 * time.Millisecond
)

// Client sends requests from tasks. It follows no redirects, and reuses a
// connection for a request that comes soon after another.
type Client struct {
	// Tamper, if set, changes each encoded request. For nil, nothing is sent.
	Tamper func([]byte) []byte

	node   *bus.Node
	stack  *ipstack.Stack
	config *tls.Config
	idle   map[string]*connection // by scheme, host and port
}

// Response is a whole response.
type Response struct {
	Status int
	Header http.Header
	Body   []byte
}

type connection struct {
	net.Conn
	stream *stream
	expiry *clock.Timer
}

// NewClient returns a client that trusts, for https, the roots in config.
func NewClient(node *bus.Node, stack *ipstack.Stack, config *tls.Config) *Client {
	config = onLoopTime(cmp.Or(config, new(tls.Config)), node.Loop)
	return &Client{node: node, stack: stack, config: config, idle: map[string]*connection{}}
}

// Do sends request and waits for the response. With a proxy, the connection
// and its TLS end at the proxy, and the request line has the absolute URL.
func (c *Client) Do(task *clock.Task, request *http.Request, proxy *url.URL) (*Response, error) {
	response, err := c.do(task, request, proxy)
	if err != nil {
		return nil, fmt.Errorf("%s %s://%s%s: %w", request.Method, request.URL.Scheme, request.URL.Host, request.URL.Path, err)
	}
	return response, nil
}

func (c *Client) do(task *clock.Task, request *http.Request, proxy *url.URL) (*Response, error) {
	if request.UserAgent() == "" {
		request.Header.Set("User-Agent", "mcxemu")
	}
	write, server := request.Write, request.URL
	if proxy != nil {
		write, server = request.WriteProxy, proxy
	}
	var encoded bytes.Buffer
	if err := write(&encoded); err != nil {
		return nil, err
	}
	message := encoded.Bytes()
	if c.Tamper != nil {
		message = c.Tamper(message)
	}
	key := server.Scheme + "://" + server.Host
	conn := c.takeIdle(key)
	if conn == nil {
		var err error
		if conn, err = c.dial(task, server); err != nil {
			return nil, err
		}
	}
	response, reusable, err := conn.exchange(task, request, message)
	if !reusable || c.idle[key] != nil {
		_ = conn.Close()
		return response, err
	}
	c.idle[key] = conn
	conn.expiry = c.node.Loop.After(keepIdle, func() {
		delete(c.idle, key)
		_ = conn.Close()
	})
	return response, nil
}

func (c *Client) takeIdle(key string) *connection {
	conn := c.idle[key]
	if conn == nil || conn.stream.err != nil {
		return nil
	}
	delete(c.idle, key)
	conn.expiry.Stop()
	return conn
}

func (c *Client) dial(task *clock.Task, server *url.URL) (*connection, error) {
	usual := map[string]string{"http": "80", "https": "443"}[server.Scheme]
	port, err := strconv.ParseUint(cmp.Or(server.Port(), usual), 10, 16)
	if err != nil || usual == "" {
		return nil, fmt.Errorf("%q is not an http or https URL", server)
	}
	addr, err := clock.Await(task, func(done func(netip.Addr, error)) { c.stack.Resolve(server.Hostname(), done) })
	if err != nil {
		return nil, err
	}
	tcp, err := c.stack.DialTCP(0, netip.AddrPortFrom(addr, uint16(port)))
	if err != nil {
		return nil, err
	}
	conn := &connection{stream: newStream(c.node.Loop, tcp)}
	if conn.Conn = conn.stream; server.Scheme == "https" {
		config := c.config.Clone()
		config.ServerName = server.Hostname()
		conn.Conn = tls.Client(conn.stream, config)
	}
	return conn, nil
}

func (c *connection) exchange(task *clock.Task, request *http.Request, message []byte) (_ *Response, reusable bool, err error) {
	c.stream.reader = task
	c.stream.allow(clientTimeout)
	defer func() { c.stream.reader = nil }()
	if _, err := c.Write(message); err != nil {
		return nil, false, err
	}
	limited := &io.LimitedReader{R: c, N: maxMessage}
	response, err := http.ReadResponse(bufio.NewReader(limited), request)
	if err != nil {
		return nil, false, err
	}
	body, err := io.ReadAll(response.Body)
	if limited.N == 0 {
		err = errTooLong
	}
	if err := errors.Join(err, response.Body.Close()); err != nil {
		return nil, false, err
	}
	return &Response{Status: response.StatusCode, Header: response.Header, Body: body}, !response.Close, nil
}
