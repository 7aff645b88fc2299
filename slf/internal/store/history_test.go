package store

import (
	"crypto/rand"
	"fmt"
	"path/filepath"
	"testing"

	bolt "go.etcd.io/bbolt"
)

func draftOf(book Book, entries int) *Draft {
	d := &Draft{Record: Record{Book: book, Added: int64(entries)}}
	for i := range entries {
		d.Add(fmt.Appendf(nil, "\x12%06d%s", i, rand.Text()), "", "east")
	}
	return d
}

func record(t *testing.T, s *Store, drafts ...*Draft) {
	t.Helper()
	if err := s.Update(func(*Snapshot) (Plan, error) { return Plan{Changes: drafts}, nil }); err != nil {
		t.Fatal(err)
	}
}

// kept returns the ids in a book, having read all their differences.
func kept(t *testing.T, s *Store, book Book) (ids []uint64) {
	t.Helper()
	for r, err := range s.Records(book) {
		if err != nil {
			t.Fatal(err)
		}
		d := s.Differences(r, nil)
		for d.Next() {
		}
		if ids = append(ids, r.ID); d.Err != nil {
			t.Fatal(d.Err)
		}
	}
	return ids
}

func openWithHistory(t *testing.T) *Store {
	s, err := Open(filepath.Join(t.TempDir(), "db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func TestEachBookKeepsToItsOwnBounds(t *testing.T) {
	usual := books
	t.Cleanup(func() { books = usual })
	books[Operators].maxRecords, books[Learned].maxBytes = 1000, 200<<10
	s := openWithHistory(t)
	for range 5 {
		var drafts []*Draft
		for range 600 {
			drafts = append(drafts, draftOf(Operators, 1))
		}
		record(t, s, drafts...)
	}
	for range 100 {
		record(t, s, draftOf(Learned, 2000)) // some 40 KiB
	}
	if ids := kept(t, s, Operators); len(ids) < 999 || len(ids) > 1000 || ids[0] != 3000 {
		t.Errorf("%d operators' records, up to %d", len(ids), ids[0])
	}
	if ids, size := kept(t, s, Learned), s.current.Load().Size(); len(ids) < 3 || len(ids) > 6 || size > 2<<20 {
		t.Errorf("learned records %v, in a file of %d bytes", ids, size)
	}
	record(t, s, draftOf(Learned, 20_000), draftOf(Learned, 1))
	if ids := kept(t, s, Learned); len(ids) < 2 {
		t.Errorf("a record larger than the bound went at once: %v", ids)
	}
}

func TestRenewalKeepsTheHistory(t *testing.T) {
	s := openWithHistory(t)
	record(t, s, draftOf(Operators, 5000), draftOf(Learned, 1))
	s.writer.Lock()
	_ = s.doubt(errMissing)
	s.writer.Unlock()
	before := s.current.Load().db
	record(t, s, draftOf(Operators, 1))
	if got := fmt.Sprint(kept(t, s, Operators), kept(t, s, Learned)); got != "[3 1] [2]" || s.current.Load().db == before {
		t.Error(got)
	}
}

func TestDamagedHistoryDoesNotStopARepair(t *testing.T) {
	s := openWithHistory(t)
	record(t, s, draftOf(Operators, 5000), draftOf(Learned, 1))
	err := s.current.Load().db.bolt.Update(func(tx *bolt.Tx) error {
		return tx.Bucket(books[Operators].records).Put(idKey(1), []byte("rubbish"))
	})
	if record(t, s, draftOf(Operators, 1)); err != nil {
		t.Fatal(err)
	}
	err = s.Rewrite(func(_ *Snapshot, next *Builder) error {
		next.Change = draftOf(Operators, 3000)
		return nil
	})
	if got := fmt.Sprint(kept(t, s, Operators), kept(t, s, Learned)); err != nil || got != "[4] [2]" {
		t.Error(got, err)
	}
}
