package sheet

import (
	"bufio"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"
)

// converted matches the words that a spreadsheet turns into a date or a truth value.
var converted = regexp.MustCompile(`^(?i:true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ ./-]?\d[\d ./-]*)$`)

// A Writer writes a subscriber file that a [Reader] reads back exactly, and that a spreadsheet
// shows as text whichever separator it splits on.
type Writer struct {
	w     *bufio.Writer
	row   []byte
	pools map[string]string // as cells; a file has few pools and many rows
}

// NewWriter returns a Writer to w. The file has a header even if it gets no rows.
func NewWriter(w io.Writer) *Writer {
	buffered := bufio.NewWriterSize(w, MaxRow)
	_, _ = buffered.WriteString("identity,pool\n") // a bufio.Writer reports its error again
	return &Writer{w: buffered, pools: map[string]string{}}
}

// Write adds a row. It refuses one that could not be read back.
func (w *Writer) Write(identity, pool string) error {
	poolCell, known := w.pools[pool]
	if !known {
		poolCell = encode(pool, converted.MatchString(pool))
		w.pools[pool] = poolCell
	}
	w.row = append(w.row[:0], encode(identity, false)...)
	w.row = append(append(w.row, ','), poolCell...)
	if len(w.row) > MaxRow || !isText(identity) || !isText(pool) {
		return fmt.Errorf("identity %.80q in pool %.80q cannot be written as a row of text", identity, pool)
	}
	w.row = append(w.row, '\n')
	_, err := w.w.Write(w.row)
	return err
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.w.Flush() }

func isText(cell string) bool {
	return cell != "" && utf8.ValidString(cell) && !strings.ContainsFunc(cell, isBinary)
}

// encode guards a cell unless it starts with a letter, and so does each piece that a spreadsheet
// might cut from it.
func encode(cell string, guarded bool) string {
	guarded = guarded || !startsWithLetter(cell)
	padded := trim(cell) != cell
	quoted := padded
	for i := range len(cell) {
		switch cell[i] {
		case ';', '\t', '\n', '\r':
			quoted = true
			guarded = guarded || !startsWithLetter(cell[i+1:])
		case ',', '"':
			quoted = true
		}
	}
	if guarded || padded {
		cell = guard + addInnerGuards.Replace(cell)
	}
	if quoted {
		cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
	}
	return cell
}

func startsWithLetter(text string) bool {
	return text != "" && 'a' <= text[0]|0x20 && text[0]|0x20 <= 'z'
}
