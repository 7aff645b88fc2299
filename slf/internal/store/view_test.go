package store

import (
	"maps"
	"math/rand/v2"
	"path/filepath"
	"testing"
)

func TestViewKeepsItsMomentWithoutGrowingTheFile(t *testing.T) {
	s := open(t, filepath.Join(t.TempDir(), "db"))
	const entries = 2000
	must(t, s.Rewrite(evenKeys(entries)))
	s.current.Load().db.bolt.NoSync = true
	want, got := map[string]string{}, map[string]string{}
	for i := range entries {
		want[string(keyOf(2*i))] = poolOf(2 * i)
	}
	v, err := s.View()
	must(t, err)
	defer v.Release()
	random, scan := rand.New(rand.NewPCG(1, 2)), v.Scan()
	for n := 0; scan.Next(); n++ {
		got[string(scan.Key())] = scan.Pool()
		if n == entries-100 {
			if size := s.current.Load().Size(); size > 8<<20 {
				t.Errorf("%d commits took the file to %d bytes", n, size)
			}
			must(t, s.Rewrite(evenKeys(3)))
			s.current.Load().db.bolt.NoSync = true
		}
		// Runs of keys, so that blocks split and dissolve.
		var edits []Edit
		from, pool := random.IntN(2*entries), []string{"", "new", "east"}[random.IntN(3)]
		for i := range random.IntN(150) {
			edits = append(edits, Edit{keyOf(from + i), pool})
		}
		must(t, s.Update(func(old *Snapshot) (Plan, error) { return Plan{Edits: edits, Patterns: old.Patterns()}, nil }))
	}
	if must(t, scan.Err()); !maps.Equal(got, want) {
		t.Errorf("the view's %d entries are not the %d of its moment", len(got), len(want))
	}
}
