package live

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"
)

// loopTimeout is how long a request waits for the network's loop.
const loopTimeout = 10 * time.Second

const healthPath = "/healthz"

func (n *Network) openConsole() error {
	addr := n.cfg.Serve.Console.Listen
	if !addr.IsValid() {
		return nil
	}
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(addr))
	if err == nil {
		bound, _ := netip.ParseAddrPort(listener.Addr().String())
		addr = netip.AddrPortFrom(addr.Addr(), bound.Port())
	}
	if err := n.opened("console", "tcp", "console.listen", addr, err); err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", n.metricsHandler())
	mux.HandleFunc("GET "+healthPath, func(w http.ResponseWriter, r *http.Request) {
		reply(w, map[string]string{"status": "ok"}, n.ping(r.Context()))
	})
	n.routeAPI(mux)
	server := &http.Server{
		Handler:     guard(n.cfg.Serve.Console.Token, routed(mux)),
		ReadTimeout: loopTimeout, IdleTimeout: time.Minute,
		ErrorLog: slog.NewLogLogger(n.log.Handler(), slog.LevelWarn),
	}
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		_ = server.Serve(listener)
	}()
	n.onClose(func() {
		_ = server.Close()
		<-stopped
	})
	return nil
}

// routed gives the mux's own refusals, which are plain text, the API's form.
func routed(mux *http.ServeMux) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if _, pattern := mux.Handler(r); pattern != "" {
			mux.ServeHTTP(w, r)
			return
		}
		var allowed []string
		for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPost} {
			other := *r
			other.Method = method
			if _, pattern := mux.Handler(&other); pattern != "" {
				allowed = append(allowed, method)
			}
		}
		if allowed == nil {
			refuse(w, failure{http.StatusNotFound, fmt.Errorf("nothing is at %.200q", r.URL.Path)})
			return
		}
		w.Header().Set("Allow", strings.Join(allowed, ", "))
		refuse(w, failure{http.StatusMethodNotAllowed, fmt.Errorf("%.200q takes only %s", r.URL.Path, strings.Join(allowed, " or "))})
	}
}

// guard keeps other sites' pages from using the console through the operator's
// browser. Without a token it also refuses a Host other than loopback, which a
// page would have after pointing its own name at 127.0.0.1.
func guard(token string, next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		given, _ := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
		switch {
		case isCrossOrigin(r):
			refuse(w, failure{http.StatusForbidden, errors.New("requests from other origins are refused")})
		case token == "" && !isLoopbackHost(r.Host):
			refuse(w, failure{http.StatusForbidden, errors.New("without serve.console.token, the Host must be localhost or a loopback address")})
		case token != "" && r.URL.Path != healthPath && subtle.ConstantTimeCompare([]byte(given), []byte(token)) != 1:
			w.Header().Set("WWW-Authenticate", "Bearer")
			refuse(w, failure{http.StatusUnauthorized, errors.New("send serve.console.token as a bearer token")})
		default:
			next.ServeHTTP(w, r)
		}
	}
}

func isCrossOrigin(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site == "cross-site" || site == "same-site" {
		return true
	}
	origin, err := url.Parse(r.Header.Get("Origin"))
	return err != nil || origin.String() != "" && !strings.EqualFold(origin.Host, r.Host)
}

func isLoopbackHost(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	addr, _ := netip.ParseAddr(host)
	return addr.IsLoopback() || strings.EqualFold(host, "localhost")
}

// onLoop runs f on the network's loop and waits for its result.
func onLoop[T any](ctx context.Context, n *Network, f func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	ctx, cancel := context.WithTimeout(ctx, loopTimeout)
	defer cancel()
	done := make(chan result, 1)
	waiting := n.lab.Loop.After(0, func() {
		value, err := f()
		done <- result{value, err}
	})
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		waiting.Stop()
		return *new(T), failure{http.StatusServiceUnavailable, errors.New("the network does not answer")}
	}
}

func (n *Network) ping(ctx context.Context) error {
	_, err := onLoop(ctx, n, func() (struct{}, error) { return struct{}{}, nil })
	return err
}
