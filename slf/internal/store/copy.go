package store

import (
	"context"
	"errors"
	"io"
	"os"
)

// Copy returns the current contents in a compact, nameless file of their own, having checked
// every block. A slow reader should read a copy: while a snapshot of the live file is held, bbolt
// reuses no page, and each change makes the file grow.
func (s *Store) Copy(ctx context.Context) (*Snapshot, error) {
	current, err := s.Acquire()
	if err != nil {
		return nil, err
	}
	defer current.Release()
	return s.loadScratch(func(f *os.File) error {
		return build(f.Name(), blockEntries, func(b *Builder) error { return current.Each(ctx, b.Add) })
	})
}

// Receive opens an index file that arrives as a stream.
func (s *Store) Receive(r io.Reader) (*Snapshot, error) {
	return s.loadScratch(func(f *os.File) error {
		_, err := io.Copy(f, io.LimitReader(r, mapSize))
		return err
	})
}

func (s *Store) loadScratch(write func(*os.File) error) (*Snapshot, error) {
	f, err := s.createScratch()
	if err != nil {
		return nil, err
	}
	defer os.Remove(f.Name())
	if err := errors.Join(write(f), f.Close()); err != nil {
		return nil, err
	}
	return load(f.Name())
}

// Each visits every entry in key order. It fails unless the whole snapshot is sound.
func (s *Snapshot) Each(ctx context.Context, visit func(key []byte, pool string) error) error {
	scan, count := s.Scan(), int64(0)
	for ; scan.Next(); count++ {
		if err := errors.Join(ctx.Err(), visit(scan.Key(), scan.Pool())); err != nil {
			return err
		}
	}
	if scan.Err() == nil && count != s.entries {
		return damage("it does not hold as many entries as it counts")
	}
	return scan.Err()
}

// WriteTo writes the file of a snapshot from [Store.Copy], up to its last page in use. Any
// truncation of the result therefore shows.
func (s *Snapshot) WriteTo(w io.Writer) (int64, error) {
	return io.Copy(w, io.NewSectionReader(s.db.file, 0, s.Size()))
}
