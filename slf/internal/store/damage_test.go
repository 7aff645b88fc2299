package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"
)

const sampleEntries = 3000

// sample writes a closed index with a branch page, and returns its used bytes and that page's id.
func sample(t *testing.T) (path string, image []byte, root int) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "db")
	s := open(t, path)
	must(t, s.Rewrite(evenKeys(sampleEntries)))
	snapshot := s.current.Load()
	size, root := snapshot.tx.Size(), int(snapshot.blocks.Root())
	must(t, s.Close())
	image, err := os.ReadFile(path)
	must(t, err)
	return path, image[:size], root
}

// readAll fails the test on a wrong answer, and reports whether anything gave an error instead.
func readAll(t *testing.T, snapshot *Snapshot) (refused bool) {
	t.Helper()
	var f Finder
	for i := 0; i < 2*sampleEntries; i += 7 {
		pool, found, err := f.Find(snapshot, keyOf(i))
		refused = refused || err != nil
		if err == nil && (found != (i%2 == 0) || found && pool != poolOf(i)) {
			t.Fatalf("key %d: got %q, %t", i, pool, found)
		}
	}
	scan, n := snapshot.Scan(), 0
	for ; scan.Next(); n++ {
		if scan.Pool() != poolOf(2*n) {
			t.Fatalf("entry %d: got %q in %s", n, scan.Key(), scan.Pool())
		}
	}
	if scan.Err() == nil && n != sampleEntries {
		t.Fatalf("the scan ended without an error after %d entries", n)
	}
	return refused || scan.Err() != nil
}

func TestFlippedBitsNeverChangeAnAnswer(t *testing.T) {
	path, image, _ := sample(t)
	random, pageSize, refusals := rand.New(rand.NewPCG(7, 8)), os.Getpagesize(), 0
	for i := range 600 {
		damaged := bytes.Clone(image)
		reach := [...]int{32, 256, pageSize}[i%3] // a page's structure is at its start
		damaged[random.IntN(len(image)/pageSize)*pageSize+random.IntN(reach)] ^= 1 << random.IntN(8)
		must(t, os.WriteFile(path, damaged, 0o600))
		s, err := Open(path)
		if err != nil || readAll(t, s.current.Load()) {
			refusals++
		}
		if errors.Is(err, ErrLocked) {
			t.Fatal("a failed Open kept its lock")
		}
		if err == nil {
			must(t, s.Close())
		}
	}
	if refusals < 100 {
		t.Errorf("only %d flips were noticed, so the test misses the data", refusals)
	}
}

func TestOpenRefusesDamage(t *testing.T) {
	path, image, root := sample(t)
	loop := bytes.Clone(image)
	binary.NativeEndian.PutUint64(loop[root*os.Getpagesize()+pageHeaderSize+elementChildAt:], uint64(root))
	for name, content := range map[string][]byte{
		"empty":         nil,
		"text":          []byte("identity,pool\n"),
		"meta only":     image[:2*os.Getpagesize()],
		"one byte less": image[:len(image)-1],
		"a loop":        loop,
	} {
		must(t, os.WriteFile(path, content, 0o600))
		if _, err := Open(path); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: got %v, want ErrDamaged", name, err)
		}
		if after, _ := os.ReadFile(path); !bytes.Equal(after, content) {
			t.Errorf("%s: the file was changed", name)
		}
	}
}

func TestTruncationWhileOpenIsAnError(t *testing.T) {
	path, _, _ := sample(t)
	snapshot := acquire(t, open(t, path))
	must(t, os.Truncate(path, 0))
	if !readAll(t, snapshot) {
		t.Error("no error")
	}
}

func TestOpenRefusesOtherFormats(t *testing.T) {
	for want, change := range map[string]func(*bolt.Tx) error{
		"format 2 by a newer dra": func(tx *bolt.Tx) error { return tx.Bucket(metaBucket).Put(formatKey, []byte("2")) },
		"not a subscriber index":  func(tx *bolt.Tx) error { return tx.DeleteBucket(metaBucket) },
	} {
		path, _, _ := sample(t)
		db, err := bolt.Open(path, 0o600, nil)
		must(t, err)
		must(t, errors.Join(db.Update(change), db.Close()))
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
