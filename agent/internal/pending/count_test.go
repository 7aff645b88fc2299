package pending

import (
	"testing"

	"pgregory.net/rapid"

	"dra/internal/memory"
)

func TestRemovalGivesEachCountAndTheBudgetTheirOwnBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		budget := memory.NewBudget(1 << 30)
		counts := [...]Count{{Budget: budget}, {Budget: budget}}
		var gone Removal
		for _, size := range rapid.SliceOf(rapid.IntRange(20, 10_000)).Draw(t, "sizes") {
			c := &counts[rapid.IntRange(0, 1).Draw(t, "count")]
			c.Add(size)
			gone.Add(c, size)
		}
		gone.Commit()
		gone.Commit()
		if a, b := counts[0].word.Load(), counts[1].word.Load(); a != 0 || b != 0 || budget.Used() != 0 {
			t.Fatalf("left: %#x, %#x and %d bytes", a, b, budget.Used())
		}
	})
}
