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
	err          error
}

// lines reads a file line by line, and can go back over the lines that it was told to hold.
type lines struct {
	source  io.Reader
	scanner *bufio.Scanner
	charset charset
	count   int64
	ended   bool

	holding bool
	held    []line
	at      int // the position in held of the next line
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
	if l.scanner == nil {
		text, err := l.charset.open(l.source)
		if err != nil {
			return l.end(err)
		}
		l.scanner = bufio.NewScanner(text)
		l.scanner.Buffer(make([]byte, MaxRow+len("\r\n")), 0)
		l.scanner.Split(scanLine)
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
	if bits >= utf8.RuneSelf {
		var err error
		if next.text, err = l.charset.decode(next.text, next.number); err != nil {
			next.err = &LineError{Line: next.number, Err: err}
		}
	}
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
