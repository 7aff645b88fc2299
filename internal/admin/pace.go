package admin

import (
	"io"
	"net"
	"net/http"
	"time"

	"dra/internal/web"
)

// What a caller on the network can cost us. The manual lists these limits.
const (
	maxSilent  = maxConnections * 3 / 4 // connections that have yet to make a call
	maxHeader  = 64 << 10
	maxUpload  = 16 << 30
	stallTime  = 2 * time.Minute // for each read or write, so that a call that moves may take any time
	lingerTime = time.Second     // for the body of a stranger's call, and for the answer to one that stalled
)

// boundNetwork adds to the limits of [Serve]. Silent connections make room for new ones, so that
// strangers can neither keep a client waiting nor end its import.
func boundNetwork(s *http.Server) {
	s.ReadTimeout, s.WriteTimeout, s.MaxHeaderBytes = stallTime, stallTime, maxHeader
	silent, takeTurn := web.MakeRoom(maxSilent), s.ConnState
	s.ConnState = func(c net.Conn, state http.ConnState) {
		if state == http.StateNew {
			silent(c, state)
		} else {
			silent(c, http.StateClosed) // it no longer counts
		}
		takeTurn(c, state)
	}
}

// hangUp ends a connection after this answer, whether or not the call's body ever comes.
func hangUp(w http.ResponseWriter) {
	w.Header().Set("Connection", "close")
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(lingerTime))
}

// A pacedCall puts off its connection's deadlines for as long as bytes move.
type pacedCall struct {
	http.ResponseWriter
	request *http.Request
	control *http.ResponseController
	status  int // unless it is 200
}

func pace(w http.ResponseWriter, r *http.Request) *pacedCall {
	c := &pacedCall{ResponseWriter: w, request: r, control: http.NewResponseController(w)}
	r.Body = http.MaxBytesReader(w, &pacedBody{ReadCloser: r.Body, call: c, ended: r.Body == http.NoBody}, maxUpload)
	return c
}

// extend leaves a cancelled call the deadline that it has.
func (c *pacedCall) extend() {
	if c.request.Context().Err() == nil {
		_ = c.control.SetWriteDeadline(time.Now().Add(stallTime + lingerTime)) // if the connection has gone, the write says so
	}
}

func (c *pacedCall) Write(p []byte) (int, error) {
	c.extend()
	return c.ResponseWriter.Write(p)
}

func (c *pacedCall) WriteHeader(status int) {
	c.status = status
	c.ResponseWriter.WriteHeader(status)
}

func (c *pacedCall) Unwrap() http.ResponseWriter { return c.ResponseWriter }

type pacedBody struct {
	io.ReadCloser
	call *pacedCall
	// From the body's end, net/http reads on to see the caller go, and a deadline would cancel the call.
	ended bool
}

func (b *pacedBody) Read(p []byte) (int, error) {
	if err := b.call.request.Context().Err(); err != nil {
		return 0, err
	}
	if !b.ended {
		b.call.extend() // for a 100 Continue
		_ = b.call.control.SetReadDeadline(time.Now().Add(stallTime))
	}
	n, err := b.ReadCloser.Read(p)
	b.ended = err != nil
	return n, err
}
