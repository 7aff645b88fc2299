package web_test

import (
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"dra/internal/dev/rig"
	"dra/internal/web"
)

// stalls are what a client sends before it stops.
var stalls = map[string]string{
	"nothing":             "",
	"half a header":       "GET /healthz HTTP/1.1\r\nHost: d",
	"half a body":         "GET /healthz HTTP/1.1\r\nHost: dra\r\nContent-Length: 9\r\n\r\nhalf",
	"half a refused body": "POST /none HTTP/1.1\r\nHost: dra\r\nTransfer-Encoding: chunked\r\n\r\n9\r\nhalf",
	"a whole request":     "GET /healthz HTTP/1.1\r\nHost: dra\r\n\r\n",
}

func TestHealthChecksPassACrowdOfStalledClients(t *testing.T) {
	const limit, each = 128, 150
	r := newRig(t)
	r.Start()
	var open atomic.Int32
	for _, text := range stalls {
		for range each {
			c := must(net.Dial("tcp", r.Web))
			defer c.Close()
			must(io.WriteString(c, text))
			open.Add(1)
			go func() { _, _ = io.Copy(io.Discard, c); open.Add(-1) }()
		}
		http.DefaultClient.CloseIdleConnections()
		expect(t, r, "/healthz", http.StatusOK, "alive\n")
		expect(t, r, "/readyz", http.StatusOK, "ready\n")
	}
	rig.Eventually(t, "those over the limit are closed", func() bool { return open.Load() <= limit })
}

// A pipeListener accepts what is sent to it.
type pipeListener chan net.Conn

func (l pipeListener) Addr() net.Addr { return new(net.TCPAddr) }
func (l pipeListener) Close() error   { close(l); return nil }
func (l pipeListener) Accept() (net.Conn, error) {
	if c, ok := <-l; ok {
		return c, nil
	}
	return nil, net.ErrClosed
}

func TestEveryWaitForAClientEnds(t *testing.T) {
	for name, text := range stalls {
		for _, reads := range []bool{true, false} {
			synctest.Test(t, func(t *testing.T) {
				l, server := make(pipeListener), &http.Server{Handler: web.Routes(nil)}
				web.Bound(server)
				go func() { _ = server.Serve(l) }()
				defer server.Close()
				client, accepted := net.Pipe()
				l <- accepted
				must(io.WriteString(client, text))
				if reads {
					go func() { _, _ = io.Copy(io.Discard, client) }()
				}
				time.Sleep(2*time.Minute + time.Second)
				if client.SetDeadline(time.Time{}) == nil { // which fails once either end has closed
					t.Errorf("a client that sent %s (and reads: %t) is still connected", name, reads)
				}
			})
		}
	}
}
