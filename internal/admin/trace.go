package admin

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"dra/agent"
	"dra/internal/trace"
)

const (
	// An exchange waits at most batchTime for others to share its write.
	batchTime  = 20 * time.Millisecond
	batchBytes = 64 << 10
	// lastWriteTime is how long a reader gets to take the end of a trace.
	lastWriteTime = 500 * time.Millisecond
)

// TraceOptions are the parameters of a trace.
type TraceOptions struct {
	agent.TraceFilter
	ShowSecrets bool
}

func (o *Operations) trace(w http.ResponseWriter, r *http.Request) error {
	options, err := readTraceOptions(r)
	if err != nil {
		return err
	}
	tracer, err := o.Agent.Trace(options.TraceFilter)
	if err != nil {
		return err
	}
	defer tracer.Close()
	serveTrace(r.Context(), w, tracer, options.ShowSecrets)
	return nil
}

func readTraceOptions(r *http.Request) (o TraceOptions, err error) {
	var results string
	texts := map[string]*string{"identity": &o.Identity, "peer": &o.Peer, "result": &results}
	if err := readQuery(r, map[string]*bool{"errors": &o.Errors, "show_secrets": &o.ShowSecrets}, texts); err != nil {
		return o, err
	}
	for name, value := range texts {
		if *value == "" && r.URL.Query().Has(name) { // an unset variable must not trace everyone
			return o, badRequest(fmt.Errorf("%s is empty", name))
		}
	}
	if results != "" {
		if o.Results, err = ParseResults(strings.Split(results, ",")); err != nil {
			return o, badRequest(err)
		}
	}
	return o, nil
}

// ParseResults reads the result codes of a filter.
func ParseResults(texts []string) (codes []uint32, err error) {
	for _, text := range texts {
		code, err := strconv.ParseUint(strings.TrimSpace(text), 10, 32)
		if err != nil {
			return nil, fmt.Errorf("%.40q is not a result code; give numbers, such as 3002,5001", text)
		}
		codes = append(codes, uint32(code))
	}
	return codes, nil
}

// serveTrace streams until the agent stops or the reader goes. Neither leaves anyone to tell.
func serveTrace(ctx context.Context, w http.ResponseWriter, tracer *agent.Tracer, showSecrets bool) {
	w.Header().Set("Content-Type", "application/x-ndjson")
	w.Header().Set("Connection", "close") // or the deadline would outlive the call
	control := http.NewResponseController(w)
	// Only a deadline frees a write to a reader that has stopped reading.
	context.AfterFunc(ctx, func() { _ = control.SetWriteDeadline(time.Now().Add(lastWriteTime)) })

	out := bufio.NewWriterSize(w, batchBytes)
	s := traceSender{tracer: tracer, lines: json.NewEncoder(out), showSecrets: showSecrets}
	// The first flush sends the headers, which tell the reader that the tracer is in place.
	for out.Flush() == nil && control.Flush() == nil {
		if s.sendNext(ctx) != nil || s.sendBatch() != nil {
			break
		}
	}
	if s.sendBatch() == nil { // the answers that a stopping agent gave last
		_ = out.Flush()
	}
}

type traceSender struct {
	tracer      *agent.Tracer
	lines       *json.Encoder
	showSecrets bool
	reported    uint64 // drops that the reader knows of
}

func (s *traceSender) sendNext(ctx context.Context) error {
	next, err := s.tracer.Next(ctx)
	if err != nil {
		return err
	}
	e := trace.Export(next, s.showSecrets)
	e.Dropped = s.tracer.Dropped() - s.reported
	s.reported += e.Dropped
	return s.lines.Encode(e)
}

func (s *traceSender) sendBatch() (err error) {
	batch, cancel := context.WithTimeout(context.Background(), batchTime)
	defer cancel()
	for err == nil {
		err = s.sendNext(batch)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return nil
	}
	return err
}
