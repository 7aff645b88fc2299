// Package sheet reads subscriber files as people and spreadsheets save them, and writes files
// that survive a spreadsheet. It finds the identities and pools; what they mean is for the caller.
// The format is described in docs/subscriber-files.md.
package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
)

// MaxRow is the size of the longest row, in bytes and without its line ending. Without a limit,
// one unclosed quote would pull the rest of a file into memory.
const MaxRow = 64 << 10

var (
	errNoIdentity = errors.New("a pool but no identity")
	errShortRow   = errors.New("no identity and no pool; does this row use another separator than the header?")
	errFewCells   = errors.New("fewer cells than the header has; is the file cut short, or does this row use another separator?")
	errWideRow    = errors.New("more cells than the header has; put quotes around a cell that holds the separator")
)

// A Row is one identity and its pool. The identity has the prefix that its column implies.
// The pool may be empty.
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
	// Pool, if it is set before the first Read, is for the rows that name none.
	Pool string

	records records
	layout  layout
	titles  []string // the lines above the first header, which concatenation repeats

	record  record
	pending []column // the identity columns of record that are still to be read

	begun, filled, ended bool
}

// NewReader returns a Reader of r.
func NewReader(r io.Reader) *Reader {
	return &Reader{records: records{lines: lines{source: r}}, layout: headerless(',')}
}

// Blank reports whether the file has had neither a header nor a row so far.
func (r *Reader) Blank() bool { return !r.filled }

// Read returns the next row, or [io.EOF]. After a [*LineError] the caller may read on, and gets
// io.EOF if the fault leaves the rest unreadable. Any other error comes from the underlying reader
// or from damaged compression.
func (r *Reader) Read() (Row, error) {
	for len(r.pending) == 0 {
		if r.ended {
			return Row{}, io.EOF
		}
		if err := r.advance(); err != nil {
			r.filled = r.filled || !errors.Is(err, io.EOF)
			return Row{}, err
		}
	}
	col := r.pending[0]
	r.pending = r.skipEmpty(r.pending[1:])
	row := Row{Line: r.record.line, Pool: cmp.Or(r.record.cell(r.layout.pool), r.Pool)}
	if row.Pool == "" {
		r.pending = nil // one complaint about the missing pool is enough
	}
	var err error
	if row.Identity, err = col.kind.qualify(r.record.cell(col.index)); err != nil {
		return Row{}, &LineError{Line: row.Line, Err: err}
	}
	return row, nil
}

// advance reads one record, which leaves nothing pending unless it holds an identity.
func (r *Reader) advance() error {
	if !r.begun {
		r.begun = true
		if err := r.survey(); err != nil {
			r.ended = true
			return err
		}
	}
	var err error
	r.record, err = r.records.read(r.layout.separator)
	if err == nil && slices.Contains(r.titles, r.record.text) {
		return nil
	}
	if separator, ok := declaredSeparator(r.record.text); ok {
		r.layout.separator = separator
		return nil
	}
	if err != nil || len(r.record.cells) == 1 {
		// Where files were concatenated, the next may have a separator of its own.
		if found, ok := r.headerIn(r.record.text); ok {
			return r.adopt(found)
		}
		if err == nil && isEmptyRow(r.record.text) {
			return nil
		}
	}
	if err != nil || r.record.empty() {
		return err
	}
	if r.isHeader(r.record.cells) {
		return r.adopt(headed(r.record.cells, r.layout.separator))
	}
	r.filled = true
	return r.findIdentities()
}

func (r *Reader) adopt(l layout) error {
	if r.Pool == "" && l.pool < 0 {
		l.fault = errNoPoolColumn
	}
	r.layout, r.filled = l, true
	if l.fault != nil {
		r.ended = true // every row below would only repeat the complaint
		return &LineError{Line: r.record.line, Err: l.fault}
	}
	return nil
}

func (r *Reader) findIdentities() error {
	var fault error
	columns := r.skipEmpty(r.layout.identities)
	switch {
	case r.layout.spills(r.record.cells):
		fault = errWideRow
	case r.layout.pool < 0 && len(r.record.cells) < r.layout.width:
		fault = errFewCells
	case len(columns) > 0:
		r.pending = columns
	case r.record.cell(r.layout.pool) != "":
		fault = errNoIdentity
	case len(r.record.cells) < r.layout.width:
		fault = errShortRow
	}
	if fault != nil {
		return &LineError{Line: r.record.line, Err: fault}
	}
	return nil
}

func (r *Reader) skipEmpty(columns []column) []column {
	for len(columns) > 0 && r.record.cell(columns[0].index) == "" {
		columns = columns[1:]
	}
	return columns
}
