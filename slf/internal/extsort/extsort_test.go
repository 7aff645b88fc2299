package extsort

import (
	"bytes"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strconv"
	"testing"
)

func TestMergeEqualsAStableSort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, memory := range []int{1, 500, 1 << 20} {
		s := New(memory, func() (*os.File, error) { return os.CreateTemp(t.TempDir(), "") })
		var want []Row
		for line := range int64(300) {
			row := Row{Key: []byte(strconv.Itoa(random.IntN(200))), Line: line, Pool: random.Uint32()}
			want = append(want, row)
			if err := s.Add(row); err != nil {
				t.Fatal(err)
			}
		}
		slices.SortStableFunc(want, func(a, b Row) int { return bytes.Compare(a.Key, b.Key) })
		for pass := range 2 {
			var got []Row
			err := s.Merge(func(row Row) error {
				row.Key = bytes.Clone(row.Key)
				got = append(got, row)
				return nil
			})
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("memory %d, pass %d: got %v, %v; want %v", memory, pass, got, err, want)
			}
		}
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	}
}
