package slf_test

import (
	"strings"
	"testing"

	"dra/slf"
)

func TestImportForOnePool(t *testing.T) {
	x := newIndex(t)
	replace(t, x, "+1,east\n+2,west\n+3,west\n+10..+19,west\n+30..+39,east\n")
	o := slf.ImportOptions{Pools: pools, Pool: "west", Replace: true}
	for file, want := range map[string]string{
		"msisdn,pool\n4,east\n":       `is for pool "east"`,
		"msisdn\n35..45\n":            "in the index",
		"name,msisdn,on\nDoe,5,6,1\n": "more cells",
		"msisdn,on\n155":              "fewer cells",
		"":                            "empty",
	} {
		if _, err := x.Import(t.Context(), strings.NewReader(file), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
	got, err := x.Import(t.Context(), strings.NewReader("id;msisdn\n1;2\n2;15..25\n"), o)
	if want := (slf.Summary{Added: 1, Removed: 2, Unchanged: 1}); err != nil || got != want {
		t.Fatalf("got %+v, %v; want %+v", got, err, want)
	}
	for pool, want := range map[string]string{"east": "tel:+30..+39,east\ntel:+1,east\n", "west": "tel:+15..+25,west\ntel:+2,west\n"} {
		var file strings.Builder
		if err := x.ExportPool(t.Context(), &file, pool); err != nil || file.String() != "identity,pool\n"+want {
			t.Errorf("got %q, %v; want %q", file.String(), err, want)
		}
	}
}
