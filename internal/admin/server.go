package admin

import (
	"context"
	"errors"
	"log"
	"net"
	"net/http"
	"time"
)

// stopTime is how long calls in progress get to wind up once they have been cancelled.
const stopTime = 5 * time.Second

// Serve answers calls on a listener until stop is called, which cancels those in progress and
// waits for them.
func Serve(l net.Listener, h http.Handler, errorLog *log.Logger) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	server := &http.Server{
		Handler: h, ErrorLog: errorLog, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 5 * time.Minute,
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
