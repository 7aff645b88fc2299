package sheet

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const (
	byteOrderMark = "\ufeff"
	gzipMagic     = "\x1f\x8b"
	sniffSize     = 512
)

var (
	errBinary = errors.New("binary data, not text; save the file as CSV in UTF-8")
	errMixed  = errors.New("a cell on this line mixes UTF-8 with another encoding; save the file as UTF-8")
	errUTF16  = errors.New("damaged or truncated UTF-16")
	errLegacy = errors.New("neither UTF-8 nor Windows-1252; save the file as UTF-8")
)

// foreignFormats are the files that people pick by mistake, by their first bytes.
var foreignFormats = []struct{ magic, name string }{
	{"\xd0\xcf\x11\xe0", "an xls workbook"},
	{"%PDF-", "a PDF document"},
	{"\xfd7zXZ", "compressed with xz"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd"},
	{"<?xml", "an XML document"},
}

// A charset turns the lines of one file into UTF-8. Nothing marks Windows-1252, so the first
// identity or pool that is not ASCII decides, and those after it must agree. Other cells may hold
// any text.
type charset struct {
	wide                 bool  // UTF-16, which open has already transcoded
	utf8Line, legacyLine int64 // the line that decided; 0 before
}

// open undoes gzip, xlsx and UTF-16, which must go before lines can be told apart.
func (c *charset) open(source io.Reader, notes *Notes) (io.Reader, error) {
	text, head, err := peek(source)
	if err == nil && bytes.HasPrefix(head, []byte(gzipMagic)) {
		var unzipped *gzip.Reader
		if unzipped, err = gzip.NewReader(text); err != nil {
			return nil, gzipError(err)
		}
		text, head, err = peek(gzipStream{unzipped})
	}
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(head, []byte(zipMagic)) {
		return openWorkbook(text, notes)
	}
	for _, format := range foreignFormats {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return nil, &LineError{Line: 1, Err: fmt.Errorf("this file is %s; save it as CSV", format.name)}
		}
	}
	var order unicode.Endianness
	if order, c.wide = utf16Order(head); c.wide {
		return unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().Reader(text), nil
	}
	return text, nil
}

func peek(r io.Reader) (io.Reader, []byte, error) {
	buffered := bufio.NewReaderSize(r, MaxRow)
	head, err := buffered.Peek(sniffSize)
	if errors.Is(err, io.EOF) {
		return bytes.NewReader(head), head, nil // a terminal would wait for a second end of file
	}
	return buffered, head, err
}

// utf16Order goes by the byte order mark, or else by the zero half of each ASCII character.
func utf16Order(head []byte) (order unicode.Endianness, ok bool) {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		return unicode.LittleEndian, true
	case bytes.HasPrefix(head, []byte("\xfe\xff")):
		return unicode.BigEndian, true
	case zeros[0] > zeros[1]:
		return unicode.BigEndian, zeros[0]-zeros[1] > len(head)/8
	default:
		return unicode.LittleEndian, zeros[1]-zeros[0] > len(head)/8
	}
}

// decodeLegacy reads as Windows-1252 each byte that is not part of a UTF-8 character.
func decodeLegacy(text string) string {
	var decoded strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(text[0])
		}
		decoded.WriteRune(r)
		text = text[size:]
	}
	return decoded.String()
}

// check refuses a cell that is used, if its encoding is in doubt.
func (c *charset) check(cell string, rec *record) error {
	if isASCII(cell) {
		return nil
	}
	if rec.legacy == "" || strings.Contains(rec.legacy, cell) {
		if c.legacyLine != 0 {
			return mixedWith("UTF-8", "Windows-1252", c.legacyLine)
		}
		c.utf8Line = cmp.Or(c.utf8Line, rec.line)
		return nil
	}
	saved, err := charmap.Windows1252.NewEncoder().String(cell)
	switch first, _, _ := cutAt(saved, '"'); { // a quote was doubled
	case c.utf8Line != 0:
		return mixedWith("not UTF-8", "UTF-8", c.utf8Line)
	case strings.ContainsRune(cell, utf8.RuneError):
		return errLegacy
	case err != nil || !strings.Contains(rec.legacy, first):
		return errMixed
	}
	c.legacyLine = cmp.Or(c.legacyLine, rec.line)
	return nil
}

func mixedWith(this, that string, line int64) error {
	return fmt.Errorf("this line is %s but line %d is %s; save the whole file as UTF-8", this, line, that)
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// A gzipStream says which layer failed, since "unexpected EOF" alone does not.
type gzipStream struct{ r *gzip.Reader }

func (s gzipStream) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = gzipError(err)
	}
	return n, err
}

func gzipError(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the gzip stream is truncated: %w", io.ErrUnexpectedEOF)
	}
	return fmt.Errorf("decompressing: %w", err)
}
