package slf_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"dra/slf"
)

func TestBadBatchChangesNothing(t *testing.T) {
	x := newIndex(t)
	replace(t, x, "tel:+100..+199,east")
	for want, bad := range map[string]slf.Change{
		`change 2: unknown pool "eats"; the pools are east, north, west`: {Identity: "+2", Pool: "eats"},
		"change 2: no pool":          {Identity: "+2"},
		"change 2: identity":         {Identity: "1.55501E+10", Pool: "east"},
		"either a pool or delete":    {Identity: "+2", Pool: "east", Delete: true},
		"changes tel:+1 in two ways": {Identity: "msisdn:1", Pool: "west"},
		"tel:+150..+250":             {Identity: "tel:+150..+250", Pool: "west"},
	} {
		_, err := x.Apply([]slf.Change{{Identity: "+1", Pool: "east"}, bad}, pools)
		if stats, _ := x.Stats(); !errors.Is(err, slf.ErrInvalid) || !strings.Contains(err.Error(), want) || stats.Entries != 1 {
			t.Errorf("got %v and %d entries; want %q", err, stats.Entries, want)
		}
	}
}

func TestOverlapIsReportedWithTheOtherBadLines(t *testing.T) {
	x := newIndex(t)
	replace(t, x, "tel:+100..+199,east")
	file := "tel:+150..+250,east\n+1,nowhere\ntel:+500..+599,east\ntel:+450..+550,west\n"
	_, err := x.Import(t.Context(), strings.NewReader(file), slf.ImportOptions{Name: "f", Pools: pools})
	for _, want := range []string{"f:1: tel:+150..+250 partly overlaps tel:+100..+199 in the index", "f:2: unknown pool", "f:4: tel:+450..+550 partly overlaps tel:+500..+599 on line 3"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}
}

func TestConcurrentBatchesEachGetTheirOwnOutcome(t *testing.T) {
	x := newIndex(t)
	replace(t, x, "tel:+100..+199,east")
	var clients sync.WaitGroup
	for client := range 32 {
		clients.Go(func() {
			for n := range 40 {
				changes := []slf.Change{{Identity: fmt.Sprintf("+9%02d%02d", n, client), Pool: "west"}}
				if n%4 == 0 {
					changes = append(changes, slf.Change{Identity: "tel:+150..+250", Pool: "west"})
				}
				summary, err := x.Apply(changes, pools)
				m, _ := x.Lookup(changes[0].Identity)
				if good := n%4 != 0; (err == nil) != good || (summary.Added == 1) != good || (m.Pool == "west") != good {
					t.Errorf("change %d: %+v, %v, then %+v", n, summary, err, m)
				}
			}
		})
	}
	clients.Wait()
	if stats, _ := x.Stats(); stats.Pools["west"] != 32*30 {
		t.Errorf("%+v", stats)
	}
}

func TestBlocksSplitAndDissolve(t *testing.T) {
	x := newIndex(t)
	for _, step := range []struct {
		from, to int
		pool     string
		left     int
	}{{0, 5000, "east", 5000}, {1000, 4000, "", 2000}, {2000, 2500, "west", 2500}, {0, 5000, "", 0}} {
		var changes []slf.Change
		for n := step.from; n < step.to; n++ {
			changes = append(changes, slf.Change{Identity: fmt.Sprintf("+1%04d", n), Pool: step.pool, Delete: step.pool == ""})
		}
		_, err := x.Apply(changes, pools)
		found := 0
		err = errors.Join(err, x.Each(t.Context(), func(identity, _ string) error { found++; _, err := x.Lookup(identity); return err }))
		if err != nil || found != step.left {
			t.Fatalf("%+v: %d entries, %v", step, found, err)
		}
	}
}

// Every release must open the files in testdata. Add one for each new format; never change one.
func TestReleasedFormatsStillOpen(t *testing.T) {
	want, _ := os.ReadFile("testdata/contents.csv")
	files, _ := filepath.Glob("testdata/format-*.db")
	if len(files) == 0 {
		t.Fatal("no files to open")
	}
	for _, file := range files {
		image, _ := os.ReadFile(file)
		path := filepath.Join(t.TempDir(), "slf.db")
		restored := newIndex(t)
		if err := errors.Join(os.WriteFile(path, image, 0o600), restored.Restore(t.Context(), strings.NewReader(string(image)), pools)); err != nil {
			t.Fatal(err)
		}
		for _, x := range []*slf.Index{open(t, path), restored} {
			var got strings.Builder
			if err := x.Export(t.Context(), &got); err != nil || got.String() != string(want) {
				t.Errorf("%s: %v\n%s", file, err, got.String())
			}
			if m, err := x.Lookup("sip:room-12@corp.example"); m.Pool != "west" {
				t.Errorf("%s: %+v, %v", file, m, err)
			}
		}
	}
}
