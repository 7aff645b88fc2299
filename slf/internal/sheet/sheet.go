// Package sheet reads subscriber files: UTF-8 CSV with the columns identity and pool. A header is
// optional; with one, the columns may come in any order. Other columns are ignored.
package sheet

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// MaxRow is the size of the longest row that is sure to be read, in bytes. Without a limit, one
// unclosed quote would pull the rest of a file into memory.
const MaxRow = 64 << 10

const byteOrderMark = "\ufeff"

var errLongRow = fmt.Errorf("no row ends within %d KiB; is a quote left open, or is this not a CSV file?", MaxRow>>10)

// A Row is one identity and its pool, as written. Either may be empty.
type Row struct {
	Line           int64
	Identity, Pool string
}

// A LineError is a fault in the text of a file.
type LineError struct {
	Line int64
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

func (e *LineError) Unwrap() error { return e.Err }

// A Reader reads the rows of one file.
type Reader struct {
	source         *rationed
	csv            *csv.Reader
	identity, pool int   // columns
	line           int64 // of the last record that was read
	started, ended bool
}

// NewReader returns a Reader of r.
func NewReader(r io.Reader) *Reader {
	source := &rationed{r: bufio.NewReaderSize(r, MaxRow)}
	records := csv.NewReader(source)
	records.FieldsPerRecord = -1
	records.TrimLeadingSpace = true
	records.ReuseRecord = true
	return &Reader{source: source, csv: records, identity: 0, pool: 1}
}

// Blank reports whether the file has had neither a header nor a row so far.
func (r *Reader) Blank() bool { return !r.started }

// Read returns the next row, or [io.EOF]. After a [*LineError] the caller may read on.
// Any other error comes from the underlying reader.
func (r *Reader) Read() (Row, error) {
	for !r.ended {
		r.source.left = MaxRow
		cells, err := r.csv.Read()
		if err != nil {
			return Row{}, r.explain(err)
		}
		line, _ := r.csv.FieldPos(0)
		r.line = int64(line)
		for i, cell := range cells {
			cells[i] = strings.TrimSpace(cell)
		}
		if !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) {
			continue
		}
		if !r.started {
			r.started = true
			if r.readHeader(cells) {
				continue
			}
		}
		return Row{Line: r.line, Identity: column(cells, r.identity), Pool: column(cells, r.pool)}, nil
	}
	return Row{}, io.EOF
}

// readHeader takes the columns from cells if they are a header.
func (r *Reader) readHeader(cells []string) bool {
	find := func(name string) int {
		return slices.IndexFunc(cells, func(cell string) bool { return strings.EqualFold(cell, name) })
	}
	identity, pool := find("identity"), find("pool")
	if identity < 0 || pool < 0 {
		return false
	}
	r.identity, r.pool = identity, pool
	return true
}

func (r *Reader) explain(err error) error {
	if r.source.refused {
		r.ended = true // where the next row starts is anyone's guess
		return &LineError{Line: r.line + 1, Err: errLongRow}
	}
	if bad, ok := errors.AsType[*csv.ParseError](err); ok {
		r.line = int64(bad.Line)
		return &LineError{Line: int64(bad.StartLine), Err: bad.Err}
	}
	return err
}

func column(cells []string, i int) string {
	if i < len(cells) {
		return cells[i]
	}
	return ""
}

// rationed hands out a file without its byte order mark, and only so much for each row.
type rationed struct {
	r              *bufio.Reader
	left           int
	begun, refused bool
}

func (s *rationed) Read(p []byte) (int, error) {
	if !s.begun {
		s.begun = true
		head, err := s.r.Peek(len(byteOrderMark))
		if err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		if string(head) == byteOrderMark {
			_, _ = s.r.Discard(len(head)) // already buffered
		}
	}
	if s.left < 0 {
		s.refused = true
		return 0, errLongRow
	}
	n, err := s.r.Read(p)
	s.left -= n
	return n, err
}
