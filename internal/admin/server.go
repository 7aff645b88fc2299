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

// Serve answers calls on a listener until stop is called, which cancels those in progress and
// waits for them.
func Serve(l net.Listener, mux *http.ServeMux, errorLog *log.Logger) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	server := &http.Server{
		Handler: route(mux), ErrorLog: errorLog, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 5 * time.Minute,
		BaseContext: func(net.Listener) context.Context { return ctx },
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

// route serves a mux, but words its refusals in JSON like any other failure.
func route(mux *http.ServeMux) handler {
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
