package sheet

import (
	"errors"
	"io"
	"slices"
	"strings"
)

var (
	errOpenQuote  = errors.New("a quote is opened and never closed")
	errAfterQuote = errors.New("text after a closing quote; is a quote left open, or not doubled inside a cell?")
)

// A record is one row of the file, split into cells that are free of padding and text guards.
type record struct {
	line   int64
	text   string // of its first line
	cells  []string
	legacy string // its lines that are not UTF-8, as they were saved
}

func (r *record) cell(i int) string {
	if 0 <= i && i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

func (r *record) empty() bool { return !anyFilled(r.cells) }

func anyFilled(cells []string) bool {
	return slices.ContainsFunc(cells, func(cell string) bool { return cell != "" })
}

// records splits lines as RFC 4180 does. encoding/csv will not serve: it takes ="001" and a space
// after a closing quote only with LazyQuotes, which also lets an open quote swallow rows unnoticed.
type records struct {
	lines  lines
	cells  []string
	last   line   // of the record being read
	legacy string // of that record
	size   int    // of that record so far
}

// read returns the next record, whose cells are valid until the next call.
func (r *records) read(separator byte) (record, error) {
	r.last = r.lines.next()
	rec := record{line: r.last.number, text: r.last.text}
	if r.last.err != nil {
		return rec, r.last.err
	}
	r.cells, r.size, r.legacy = r.cells[:0], len(rec.text), r.last.legacy
	for rest, more := rec.text, true; more; {
		cell, after, found := cutAt(rest, separator)
		if start := trim(cell); !strings.HasPrefix(start, `"`) {
			cell = unguard(start)
		} else {
			var err error
			if cell, after, err = r.quoted(rest[strings.IndexByte(rest, '"')+1:], rec.line); err != nil {
				return rec, err
			}
			var stray string
			if stray, after, found = cutAt(after, separator); trim(stray) != "" {
				return rec, &LineError{Line: rec.line, Err: errAfterQuote}
			}
			cell = unguardQuoted(cell)
		}
		r.cells = append(r.cells, cell)
		rest, more = after, found
	}
	rec.cells, rec.legacy = r.cells, r.legacy
	return rec, nil
}

// quoted reads from just after an opening quote to the closing one, on whichever line that is.
func (r *records) quoted(text string, firstLine int64) (cell, rest string, err error) {
	var joined strings.Builder
	for {
		part, after, found := cutAt(text, '"')
		closed := found && !strings.HasPrefix(after, `"`)
		if closed && joined.Len() == 0 {
			return part, after, nil
		}
		joined.WriteString(part)
		switch {
		case closed:
			return joined.String(), after, nil
		case found:
			joined.WriteByte('"')
			text = after[1:]
		default:
			joined.WriteString(r.last.ending)
			if err := r.extend(firstLine); err != nil {
				return "", "", err
			}
			text = r.last.text
		}
	}
}

// extend adds a line to the record.
func (r *records) extend(firstLine int64) error {
	r.size += len(r.last.ending)
	r.last = r.lines.next()
	r.size += len(r.last.text)
	r.legacy += r.last.legacy
	switch {
	case errors.Is(r.last.err, io.EOF):
		return &LineError{Line: firstLine, Err: errOpenQuote}
	case r.size > MaxRow:
		if !r.lines.holding {
			r.lines = lines{ended: true} // where the next row starts is anyone's guess
		}
		return &LineError{Line: firstLine, Err: errLongRow}
	default:
		return r.last.err
	}
}

// cutAt is [strings.Cut] for a single byte.
func cutAt(text string, mark byte) (before, after string, found bool) {
	if i := strings.IndexByte(text, mark); i >= 0 {
		return text[:i], text[i+1:], true
	}
	return text, "", false
}
