package dataref

import (
	"slices"
	"testing"
)

func TestTheOperationsColumn(t *testing.T) {
	for operation, want := range map[Operations][]uint32{
		Pull:      {0, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 24, 26, 27, 28, 29, 30, 31, 32, 33},
		Update:    {0, 18, 19, 24, 27},
		Subscribe: {0, 10, 11, 12, 13, 16, 18, 19, 21, 22, 23, 25, 28, 29, 33},
	} {
		if got := Allowing(operation); !slices.Equal(got, want) {
			t.Errorf("operation %d: got %v, want %v", operation, got, want)
		}
	}
	if len(Table) != 24 || Table[23].Reference != Last || Find(20).Operations != 0 {
		t.Error("want 24 rows that end at Last, and none for 20")
	}
}
