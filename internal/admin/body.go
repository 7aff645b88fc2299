package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"dra/slf"
)

const (
	maxJSON  = 16 << 20 // the largest batch of the longest identities fits
	maxBatch = 10_000   // all that the index takes at once
)

var errLongBatch = fmt.Errorf("a batch takes at most %d changes; import a file instead", maxBatch)

// decodeBody has read take one JSON value from a request's body, which must hold nothing else.
func decodeBody(r *http.Request, read func(*json.Decoder) error) error {
	body := http.MaxBytesReader(nil, r.Body, maxJSON)
	decoder := json.NewDecoder(body)
	decoder.DisallowUnknownFields()
	err := read(decoder)
	if err == nil {
		if _, end := decoder.Token(); errors.Is(end, io.EOF) {
			return nil
		}
		err = errors.New("text follows the first value")
	}
	_, _ = io.Copy(io.Discard, body) // many clients read no answer until they have sent everything
	if errors.Is(err, errLongBatch) {
		return statusError{http.StatusUnprocessableEntity, err}
	}
	return badRequest(fmt.Errorf("the body is not the JSON that this route takes: %w", err))
}

func readJSON[T any](r *http.Request) (body T, err error) {
	err = decodeBody(r, func(d *json.Decoder) error { return d.Decode(&body) })
	return body, err
}

// readBatch reads a [batchBody] a change at a time, so that one too long costs no more than the longest.
func readBatch(r *http.Request) (changes []slf.Change, err error) {
	readChange := func(d *json.Decoder) error {
		if len(changes) == maxBatch {
			return errLongBatch
		}
		changes = append(changes, slf.Change{})
		return d.Decode(&changes[len(changes)-1])
	}
	seen := false
	readField := func(d *json.Decoder) error {
		key, err := d.Token()
		switch name, _ := key.(string); {
		case err != nil:
			return err
		case !strings.EqualFold(name, "changes"):
			return fmt.Errorf("unknown field %.80q", name)
		case seen:
			return errors.New("changes is given more than once")
		}
		seen = true
		return readEach(d, '[', readChange)
	}
	err = decodeBody(r, func(d *json.Decoder) error { return readEach(d, '{', readField) })
	return changes, err
}

// readEach calls read for each member of an object or an array. A null has none.
func readEach(d *json.Decoder, opening json.Delim, read func(*json.Decoder) error) error {
	token, err := d.Token()
	if err != nil || token == nil {
		return err
	}
	if token != opening {
		return fmt.Errorf(`expected %v, as in {"changes": [...]}`, opening)
	}
	for d.More() {
		if err := read(d); err != nil {
			return err
		}
	}
	_, err = d.Token()
	return err
}
