package sheet

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

var errLongRow = fmt.Errorf("no row ends within %d KiB; is a quote left open, or is this not a CSV file?", MaxRow>>10)

// A line is one line of a file in UTF-8, or the reason why there is none.
type line struct {
	number       int64
	text, ending string
	legacy       string // as it was saved, if that is not UTF-8
	err          error
}

// lines reads a file line by line, and can go back over the lines that it was told to hold.
type lines struct {
	scanner *bufio.Scanner
	charset charset
	count   int64
	ended   bool

	holding bool
	held    []line
	at      int // the position in held of the next line
}

func (l *lines) start(text io.Reader) {
	l.scanner = bufio.NewScanner(text)
	l.scanner.Buffer(make([]byte, MaxRow+len("\r\n")), 0)
	l.scanner.Split(scanLine)
}

func (l *lines) next() line {
	if l.at == len(l.held) {
		if !l.holding {
			return l.scan()
		}
		l.held = append(l.held, l.scan())
	}
	l.at++
	return l.held[l.at-1]
}

func (l *lines) scan() line {
	if l.ended {
		return line{err: io.EOF}
	}
	l.count++
	more := l.scanner.Scan()
	raw := l.scanner.Text()
	text := strings.TrimSuffix(strings.TrimSuffix(raw, "\n"), "\r")
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong), len(text) > MaxRow:
		return l.end(&LineError{Line: l.count, Err: errLongRow})
	case err != nil && (!more || len(text) == len(raw)): // half a line must not pass for a row
		return l.end(err)
	case !more:
		return l.end(io.EOF)
	}
	return l.decode(line{number: l.count, text: text, ending: raw[len(text):]})
}

func (l *lines) decode(next line) line {
	var bits byte
	for _, b := range []byte(next.text) {
		if isBinary(rune(b)) {
			return l.end(&LineError{Line: next.number, Err: errBinary})
		}
		bits |= b
	}
	switch {
	case bits < utf8.RuneSelf:
		return next
	case l.charset.wide && strings.ContainsRune(next.text, utf8.RuneError):
		return line{number: next.number, err: &LineError{Line: next.number, Err: errUTF16}}
	case !utf8.ValidString(next.text):
		next.legacy, next.text = next.text, decodeLegacy(next.text)
	}
	next.text = strings.TrimLeft(next.text, byteOrderMark) // on any line, where files were concatenated
	return next
}

func (l *lines) end(err error) line {
	l.ended = true
	return line{err: err}
}

// isBinary recognises the control characters that no text file has a use for.
func isBinary(r rune) bool { return r < '\t' }

// scanLine is a [bufio.SplitFunc] for lines that end in LF, CRLF or CR. It keeps the ending.
func scanLine(data []byte, atEOF bool) (int, []byte, error) {
	for i, b := range data {
		if b != '\n' && b != '\r' {
			continue
		}
		end := i + 1
		if b == '\r' && end == len(data) && !atEOF {
			return 0, nil, nil // an LF may follow
		}
		if b == '\r' && end < len(data) && data[end] == '\n' {
			end++
		}
		return end, data[:end], nil
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}
