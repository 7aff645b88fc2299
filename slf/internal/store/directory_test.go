package store

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// The tree grows to four levels and shrinks to none, under keys that tie for long or differ at once.
// A directory that survived the page it was copied from would guess an outdated block.
func TestDirectoryFollowsEveryCommit(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	key := func() string {
		domain := []string{"a", "ims.example.one", "ims.example.two", strings.Repeat("d", 400)}[min(3, random.IntN(6))]
		return fmt.Sprintf("\x12%s\x00%d", domain, random.IntN(1<<random.IntN(20)))
	}
	s, want := open(t, filepath.Join(t.TempDir(), "db")), map[string]string{}
	var guesses, wrong int
	for round := range 60 {
		changes := map[string]string{}
		for range 1 << random.IntN(13) {
			changes[key()] = poolOf(random.Int())
		}
		if stored := slices.Sorted(maps.Keys(want)); round%4 == 3 || round > 50 {
			from := random.IntN(len(stored) + 1)
			for _, k := range stored[from:min(len(stored), from+len(stored)/(62-round)*2)] {
				changes[k] = ""
			}
		}
		var edits []Edit
		for _, k := range slices.Sorted(maps.Keys(changes)) {
			if edits, want[k] = append(edits, Edit{[]byte(k), changes[k]}), changes[k]; want[k] == "" {
				delete(want, k)
			}
		}
		must(t, s.Update(func(*Snapshot) (Plan, error) { return Plan{Edits: edits}, nil }))

		now, err := s.Acquire()
		must(t, err)
		var f Finder
		for i := range 1000 + len(edits) {
			k := []byte(key())
			if i < len(edits) {
				k = edits[i].Key
			}
			if pool, _, err := f.Find(now, k); err != nil || pool != want[string(k)] {
				t.Fatalf("round %d, %q: got %q, %v; want %q", round, k, pool, err, want[string(k)])
			}
			if now.root != nil {
				guess := make([]Descent, 1)
				guess[0].Begin(now, k)
				now.Descend(guess)
				_, value := now.blocks.Cursor().Seek(k)
				if guesses++; guess[0].place == nil && !bytes.Equal(guess[0].value, value) {
					wrong++
				}
			}
		}
		now.Release()
	}
	if guesses == 0 || wrong > guesses/100 {
		t.Errorf("%d of %d guesses were wrong", wrong, guesses)
	}
	t.Logf("%d of %d guesses were wrong", wrong, guesses)
}

func TestCommitKeepsTheDirectoryOfOtherPages(t *testing.T) {
	const keys = 200_000
	s := open(t, filepath.Join(t.TempDir(), "db"))
	must(t, s.Rewrite(evenKeys(keys)))
	var f Finder
	for i := range keys {
		_, _, err := f.Find(s.current.Load(), keyOf(2*i))
		must(t, err)
	}
	var copied func(d *directory) int
	copied = func(d *directory) (n int) {
		for i := range d.children {
			if child := d.children[i].Load(); child != nil {
				n += 1 + copied(child)
			}
		}
		return n
	}
	before := copied(s.current.Load().root)
	must(t, s.Update(func(*Snapshot) (Plan, error) { return Plan{Edits: []Edit{{keyOf(keys), "south"}}}, nil }))
	if after := copied(s.current.Load().root); after != before-1 {
		t.Errorf("%d pages were copied before the change and %d after, want all but one", before, after)
	}
}

// Joining copies a whole branch, which no single lookup after a change should have to do.
func TestAChangedBranchIsJoinedOnlyAfterManyVisits(t *testing.T) {
	s := open(t, filepath.Join(t.TempDir(), "db"))
	must(t, s.Rewrite(evenKeys(20_000)))
	for _, pool := range []string{"south", "north"} {
		must(t, s.Update(func(*Snapshot) (Plan, error) { return Plan{Edits: []Edit{{keyOf(20_000), pool}}}, nil }))
		now, visits := acquire(t, s), 0
		for ; now.root.series.Load() == nil && visits < 20_000; visits++ {
			_, _, err := new(Finder).Find(now, keyOf(visits*97%40_000))
			must(t, err)
		}
		if want := visitsToJoin * len(now.root.children); visits != want {
			t.Errorf("the branch was joined after %d visits, want %d", visits, want)
		}
	}
}

func TestPagesTooLongForADirectoryAreStillSearched(t *testing.T) {
	s := open(t, filepath.Join(t.TempDir(), "db"))
	var edits []Edit
	for i := range 140 { // four blocks, which bbolt keeps in one page
		edits = append(edits, Edit{fmt.Appendf(nil, "\x12%03d%s", i, strings.Repeat("x", 500)), poolOf(i)})
	}
	must(t, s.Update(func(*Snapshot) (Plan, error) { return Plan{Edits: edits}, nil }))
	now := acquire(t, s)
	if now.blocks.Root() == 0 || now.root != nil {
		t.Fatal("the page is not too long")
	}
	for _, e := range edits {
		if pool, _, err := new(Finder).Find(now, e.Key); pool != e.Pool || err != nil {
			t.Fatalf("%.4q: got %q, %v", e.Key, pool, err)
		}
	}
}

func TestLeavesAreJoinedWhateverTheOrderOfTheFirstLookups(t *testing.T) {
	const entries = 20_000
	for order, nth := range map[string]func(int) int{"ascending": func(i int) int { return i }, "one key": func(int) int { return entries / 2 }} {
		s := open(t, filepath.Join(t.TempDir(), "db"))
		must(t, s.Rewrite(evenKeys(entries)))
		now := acquire(t, s)
		var f Finder
		for _, nth := range []func(int) int{nth, func(i int) int { return i * 7919 % entries }} {
			for i := range entries {
				if _, found, err := f.Find(now, keyOf(2*nth(i))); !found {
					t.Fatal(i, err)
				}
			}
		}
		if joined := now.root.series.Load(); joined == nil || len(joined.pools) < 2*entries*9/10 {
			t.Errorf("%s: most of the leaves are still apart", order)
		}
	}
}

// A lookup that is announced reads all of its block before any checksum.
func TestDamagedSizeLeadsNoDescentBeyondItsPage(t *testing.T) {
	s := open(t, filepath.Join(t.TempDir(), "db"))
	must(t, s.Rewrite(evenKeys(200_000)))
	now, order := acquire(t, s), binary.NativeEndian
	leaf := now.root
	for leaf.children != nil {
		leaf = now.pages.child(leaf, 0)
	}
	damaged := &Snapshot{pages: pages{bytes.Clone(now.pages.data), now.pages.size}}
	last := len(leaf.slots) - 1
	element := damaged.pages.from(leaf)[pageHeaderSize+last*elementSize+leafFlagsSize:]
	size := element[elementValueSizeAt:]
	order.PutUint32(size, order.Uint32(size)|1<<18)
	damaged.root = damaged.pages.directory(uint64(now.root.page), 0)

	descents := make([]Descent, 1)
	descents[0].Begin(damaged, now.pages.key(leaf, last))
	damaged.Descend(descents)
	if read := len(descents[0].value); uint64(read) > now.pages.size {
		t.Errorf("it read %d bytes of a page of %d", read, now.pages.size)
	}
}

func TestDirectoryTakesAtMostEightBytesAnIdentity(t *testing.T) {
	const entries = 40_000
	heap := func() int {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC() // which empties pools
		runtime.ReadMemStats(&m)
		return int(m.HeapAlloc)
	}
	name := func(letters int) func(int) []byte {
		return func(i int) []byte {
			return fmt.Appendf(nil, "\x12ims.example\x00%05d%s", i, strings.Repeat(string(rune('a'+i%26)), letters-5))
		}
	}
	for shape, key := range map[string]func(int) []byte{
		"every number": keyOf, "the sparsest series": func(i int) []byte { return keyOf(maxSpacing * i) },
		"the sparsest joined": func(i int) []byte { return keyOf(maxJoinedSpacing * i) },
		"sparse numbers":      func(i int) []byte { return keyOf(100 * i) }, "24 letters": name(24), "128 letters": name(128),
	} {
		s := open(t, filepath.Join(t.TempDir(), "db"))
		must(t, s.Rewrite(func(_ *Snapshot, b *Builder) error {
			for i := range entries {
				must(t, b.Add(key(i), poolOf(i)))
			}
			return nil
		}))
		now, sizes := acquire(t, s), []int{}
		for range 3 { // since other memory is freed meanwhile
			root := now.pages.directory(uint64(now.root.page), 0)
			leaves(now, root)
			with := heap()
			runtime.KeepAlive(root)
			sizes = append(sizes, with-heap())
		}
		each := float64(slices.Min(sizes)) / entries
		if t.Logf("%s: %.1f bytes", shape, each); each > 8 {
			t.Error("that is too much")
		}
	}
}
