package slf

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"dra/slf/internal/extsort"
	"dra/slf/internal/identity"
	"dra/slf/internal/sheet"
)

// sortMemory is how much of a file is sorted in memory at a time: some 600,000 rows.
const sortMemory = 32 << 20

// A sortedFile is a subscriber file that is checked and put in key order before the index is
// touched, so a slow source holds no lock.
type sortedFile struct {
	ImportOptions
	poolIDs map[string]uint32 // positions in Pools
	rows    *extsort.Sorter
	bad     badLines
	id      identity.Identity
}

func newSortedFile(o ImportOptions, scratch func() (*os.File, error)) *sortedFile {
	f := &sortedFile{ImportOptions: o, poolIDs: map[string]uint32{}, rows: extsort.New(sortMemory, scratch)}
	for i, pool := range o.Pools {
		f.poolIDs[pool] = uint32(i)
	}
	return f
}

func (f *sortedFile) close() { _ = f.rows.Close() } // only scratch data is lost

func (f *sortedFile) load(ctx context.Context, r io.Reader) error {
	rows := sheet.NewReader(r)
	if err := f.read(ctx, rows); err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	if err := f.findConflicts(ctx); err != nil {
		return fmt.Errorf("%s: %w", f.Name, err)
	}
	if err := f.bad.err(f.Name); err != nil {
		return err
	}
	if f.Replace && rows.Blank() {
		// More often a failed export than a wish to make every subscriber unreachable.
		return fmt.Errorf("%s: the file is empty; to remove every entry, give it the header identity,pool", f.Name)
	}
	return nil
}

// read stops early once no later line could be among those reported.
func (f *sortedFile) read(ctx context.Context, rows *sheet.Reader) error {
	for !f.bad.more {
		if err := ctx.Err(); err != nil {
			return err
		}
		row, err := rows.Read()
		if err == nil {
			err = f.add(row)
		}
		if err == nil {
			continue
		}
		if bad, ok := errors.AsType[*sheet.LineError](err); ok {
			f.bad.add(bad)
		} else if errors.Is(err, io.EOF) {
			break
		} else {
			return err
		}
	}
	return nil
}

func (f *sortedFile) add(row sheet.Row) error {
	if err := f.id.Parse(row.Identity); err != nil {
		return &sheet.LineError{Line: row.Line, Err: err}
	}
	pool, known := f.poolIDs[row.Pool]
	if !known {
		return &sheet.LineError{Line: row.Line, Err: f.unknownPool(row.Pool)}
	}
	return f.rows.Add(extsort.Row{Key: f.id.Key(), Line: row.Line, Pool: pool})
}

func (f *sortedFile) unknownPool(name string) error {
	if name == "" {
		return errors.New("no pool; a row is identity,pool")
	}
	if len(f.Pools) == 0 {
		return fmt.Errorf("unknown pool %.80q; no pools are configured", name)
	}
	const shown = 10
	pools := slices.Sorted(slices.Values(f.Pools))
	if len(pools) > shown {
		pools = append(pools[:shown], "...")
	}
	return fmt.Errorf("unknown pool %.80q; the pools are %s", name, strings.Join(pools, ", "))
}

// findConflicts reports each row that puts an identity in another pool than its first row did.
func (f *sortedFile) findConflicts(ctx context.Context) error {
	var first extsort.Row
	return f.rows.Merge(func(row extsort.Row) error {
		if !bytes.Equal(row.Key, first.Key) {
			first = extsort.Row{Key: append(first.Key[:0], row.Key...), Line: row.Line, Pool: row.Pool}
		} else if row.Pool != first.Pool && f.bad.admits(row.Line) {
			f.bad.add(&sheet.LineError{Line: row.Line, Err: fmt.Errorf("%s is in two pools: %q here and %q on line %d",
				identity.Key(row.Key), f.Pools[row.Pool], f.Pools[first.Pool], first.Line)})
		}
		return ctx.Err()
	})
}

// entries calls visit once for each identity, in key order.
func (f *sortedFile) entries(ctx context.Context, visit func(key []byte, pool string) error) error {
	var last []byte
	return f.rows.Merge(func(row extsort.Row) error {
		if err := ctx.Err(); err != nil || bytes.Equal(row.Key, last) {
			return err
		}
		last = append(last[:0], row.Key...)
		return visit(row.Key, f.Pools[row.Pool])
	})
}
