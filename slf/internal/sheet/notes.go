package sheet

import (
	"fmt"
	"slices"
)

// maxNames bounds the columns that are noted, since each JSON object may bring new ones.
const maxNames = 100

// Notes say how a file was read.
type Notes struct {
	Used, Ignored []string // the headings of columns
	Warnings      []string

	skipped, firstSkipped int64 // rows without an identity
}

// Notes returns what there is to say of the rows so far.
func (r *Reader) Notes() Notes {
	n := r.notes
	if n.skipped > 0 {
		n.Warnings = append(slices.Clip(n.Warnings), fmt.Sprintf("rows with no identity were skipped: %d, the first on line %d", n.skipped, n.firstSkipped))
	}
	return n
}

// Skipped reports whether a row was passed over because it has no identity.
func (n Notes) Skipped() bool { return n.skipped > 0 }

func (n *Notes) skip(line int64) {
	if n.skipped++; n.skipped == 1 {
		n.firstSkipped = line
	}
}

func (n *Notes) column(name string, used bool) {
	names := &n.Ignored
	if used {
		names = &n.Used
	}
	if name != "" && len(name) <= 80 && len(*names) < maxNames && !slices.Contains(*names, name) && !MayHoldKey(name) {
		*names = append(*names, name)
	}
}
