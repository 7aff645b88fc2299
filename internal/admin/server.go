package admin

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"time"
)

// stopTime is how long calls in progress get to wind up once they have been cancelled.
const stopTime = 5 * time.Second

// maxConnections keeps a runaway script from taking the descriptors that peers need.
const maxConnections = 256

// Serve answers calls on a listener until stop is called, which cancels those in progress and
// waits for them. Unless bounds say otherwise, a call may take any time, as an import from a pipe does.
func Serve(l net.Listener, mux *http.ServeMux, errorLog *log.Logger, bounds ...func(*http.Server)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	server := &http.Server{
		Handler: inJSON(mux), ErrorLog: errorLog, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 5 * time.Minute,
		BaseContext: func(net.Listener) context.Context { return ctx },
	}
	server.ConnState = takeTurns(ctx, server)
	for _, bound := range bounds {
		bound(server)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := server.Serve(l); !errors.Is(err, http.ErrServerClosed) {
			errorLog.Print(err)
		}
	}()
	return func() {
		cancel()
		patience, giveUp := context.WithTimeout(context.Background(), stopTime)
		defer giveUp()
		if server.Shutdown(patience) != nil {
			server.Close()
		}
		<-done
	}
}

// takeTurns holds up the server's loop of accepting while it has its fill of connections.
func takeTurns(ctx context.Context, server *http.Server) func(net.Conn, http.ConnState) {
	places := make(chan struct{}, maxConnections)
	return func(_ net.Conn, state http.ConnState) {
		switch state {
		case http.StateNew:
			if len(places) == cap(places) {
				server.SetKeepAlivesEnabled(false) // which closes the idle ones
				defer server.SetKeepAlivesEnabled(true)
			}
			select {
			case places <- struct{}{}:
			case <-ctx.Done():
			}
		case http.StateClosed:
			select {
			case <-places:
			case <-ctx.Done():
			}
		default:
		}
	}
}

// inJSON serves a mux, but words its refusals in JSON like any other failure.
func inJSON(mux *http.ServeMux) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		refuse, pattern := mux.Handler(r)
		if pattern != "" {
			mux.ServeHTTP(w, r)
			return nil
		}
		refusal := headersOnly{}
		refuse.ServeHTTP(refusal, r)
		if allowed := refusal.Header().Get("Allow"); allowed != "" {
			w.Header().Set("Allow", allowed)
			return statusError{http.StatusMethodNotAllowed, fmt.Errorf("this route takes %s, not %.20s", allowed, r.Method)}
		}
		return statusError{http.StatusNotFound, fmt.Errorf("there is no route %.80q", r.URL.Path)}
	}
}

// headersOnly is a response that keeps nothing else.
type headersOnly http.Header

func (h headersOnly) Header() http.Header       { return http.Header(h) }
func (headersOnly) Write(p []byte) (int, error) { return len(p), nil }
func (headersOnly) WriteHeader(int)             {}
