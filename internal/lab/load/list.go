package load

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"dra/internal/lab/sh"
)

// A List holds the identities of a file, ready to send and end to end, as there may be millions.
type List struct {
	Skipped int // entries of an export that no Sh request can name

	encoded []byte
	bounds  []int // identity i lies between bounds[i] and bounds[i+1]
}

// unaskable matches an export's private identities, wildcards, prefixes and ranges.
var unaskable = regexp.MustCompile(`^(imsi|impi|ext):|!.*!|\*$|\d\.\.\+?\d+$`)

// ReadList reads one identity a line, or the first column of an exported index.
func ReadList(r io.Reader) (*List, error) {
	rows := csv.NewReader(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	rows.FieldsPerRecord, rows.ReuseRecord = -1, true
	list := &List{bounds: []int{0}}
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if err := list.add(row[0]); err != nil {
			line, _ := rows.FieldPos(0)
			return nil, fmt.Errorf("line %d: %w", line, err)
		}
	}
	if list.Len() == 0 {
		return nil, errors.New("it lists no SIP URI, tel URI or MSISDN")
	}
	return list, nil
}

// unguard takes out the apostrophes with which an export keeps a spreadsheet from converting a cell.
var unguard = strings.NewReplacer(";'", ";", "\t'", "\t")

func (l *List) add(cell string) error {
	cell, guarded := strings.CutPrefix(strings.TrimSpace(cell), "'")
	if guarded {
		cell = unguard.Replace(cell)
	}
	switch {
	case strings.ContainsAny(cell, "\t\r"), strings.EqualFold(cell, "identity;pool"):
		return errors.New("separate columns with commas, and end lines with LF or CRLF, as dra slf export does")
	case cell == "", strings.EqualFold(cell, "identity"):
	case unaskable.MatchString(cell):
		l.Skipped++
	default:
		user, err := sh.ParseUser(cell)
		if err != nil {
			return err
		}
		l.encoded = appendUser(l.encoded, user)
		l.bounds = append(l.bounds, len(l.encoded))
	}
	return nil
}

// Len is the number of identities.
func (l *List) Len() int { return len(l.bounds) - 1 }

// Append is a [Source] that asks for the identities in a scattered order.
func (l *List) Append(dst []byte, n uint64) []byte {
	i := scatter(n, uint64(l.Len()))
	return append(dst, l.encoded[l.bounds[i]:l.bounds[i+1]]...)
}
