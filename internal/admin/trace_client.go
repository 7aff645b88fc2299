package admin

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"dra/internal/trace"
)

// A Trace is the reader's end of a live trace.
type Trace struct {
	body  io.Closer
	lines *json.Decoder
}

// Trace starts a trace, which the caller must close. It covers every answer after it returns.
func (c *Client) Trace(ctx context.Context, o TraceOptions) (*Trace, error) {
	results := make([]string, len(o.Results))
	for i, code := range o.Results {
		results[i] = strconv.FormatUint(uint64(code), 10)
	}
	query := url.Values{"errors": {strconv.FormatBool(o.Errors)}, "show_secrets": {strconv.FormatBool(o.ShowSecrets)}}
	for name, value := range map[string]string{"identity": o.Identity, "peer": o.Peer, "result": strings.Join(results, ",")} {
		if value != "" {
			query.Set(name, value)
		}
	}
	body, err := c.do(ctx, http.MethodGet, "/v1/trace?"+query.Encode(), nil)
	if err != nil {
		return nil, err
	}
	return &Trace{body, json.NewDecoder(body)}, nil
}

// Next waits for an exchange. It returns [io.EOF] when the agent has stopped.
func (t *Trace) Next() (e trace.Exchange, err error) {
	err = t.lines.Decode(&e)
	return e, err
}

// Close ends the trace.
func (t *Trace) Close() error { return t.body.Close() }
