package admin

import (
	"io"
	"log"
	"net"
	"net/http"
	"testing"
	"testing/synctest"
)

// A queuedListener accepts what is sent to it.
type queuedListener chan net.Conn

func (l queuedListener) Addr() net.Addr { return new(net.UnixAddr) }
func (l queuedListener) Close() error   { close(l); return nil }
func (l queuedListener) Accept() (net.Conn, error) {
	if c, ok := <-l; ok {
		return c, nil
	}
	return nil, net.ErrClosed
}

func TestCallsBeyondTheLimitWaitTheirTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const extra = 10
		l, mux := make(queuedListener, maxConnections+extra), http.NewServeMux()
		started, finish := make(chan struct{}, cap(l)), make(chan struct{})
		mux.HandleFunc("/", func(_ http.ResponseWriter, r *http.Request) {
			started <- struct{}{}
			select {
			case <-finish:
			case <-r.Context().Done():
			}
		})
		defer Serve(l, mux, log.Default())()
		for range cap(l) {
			client, accepted := net.Pipe()
			defer client.Close()
			l <- accepted
			go func() {
				_, _ = io.WriteString(client, "GET / HTTP/1.1\r\nHost: dra\r\n\r\n")
				_, _ = io.Copy(io.Discard, client) // and never hang up
			}()
		}
		for want := maxConnections; want < cap(l); want++ {
			if synctest.Wait(); len(started) != want {
				t.Fatalf("%d calls have started, want %d", len(started), want)
			}
			finish <- struct{}{}
		}
	})
}
