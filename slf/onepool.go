package slf

import (
	"context"
	"slices"

	"dra/slf/internal/identity"
	"dra/slf/internal/pattern"
	"dra/slf/internal/store"
)

// outside returns the patterns that are left once a pool is emptied. No pool stands for all.
func outside(set *pattern.Set, pool string) *pattern.Set {
	if pool == "" {
		return nil
	}
	kept := slices.DeleteFunc(slices.Clone(set.Entries()), func(e pattern.Entry) bool { return e.Pool == pool })
	next, _ := pattern.Compile(kept, set) // a part of a sound set has no overlaps
	return next
}

// A Replacement is what it takes to give one pool other entries, in terms that every release follows.
type Replacement struct {
	Summary
	Changes []Change // nil if they are none, or too many for a batch
}

// PlanReplacement works out how o.Pool comes to hold just the entries of another index. It changes
// nothing, and refuses what [Index.Import] would.
func (r Replica) PlanReplacement(ctx context.Context, from *Index, o ImportOptions) (plan Replacement, _ error) {
	s, err := from.store.Acquire()
	if err != nil {
		return plan, from.wrap(err)
	}
	defer s.Release()
	old, err := r.store.View()
	if err != nil {
		return plan, r.wrap(err)
	}
	defer old.Release()
	file := newJob(otherIndex{s, false}, o, store.Position{})
	if _, err := file.checkPatterns(outside(r.patterns(), o.Pool)); err != nil {
		return plan, err
	}
	plan.Summary, err = merge(ctx, old, file, func([]byte, string) error { return nil }, func(key []byte, _, to string) error {
		if len(plan.Changes) <= maxBatch {
			plan.Changes = append(plan.Changes, Change{identity.Key(key).String(), to, to == ""})
		}
		return nil
	})
	if err != nil {
		return plan, r.wrap(err)
	}
	if len(plan.Changes) > maxBatch {
		plan.Changes = nil
	}
	return plan, r.brake(o.Terms, plan.Removed, file.scope(old, plan.Summary))
}

// WriteReplacement fills an empty index with the whole table as it would be once a pool held just
// the entries of another index. It returns the position of the contents that it started from.
func (r Replica) WriteReplacement(ctx context.Context, into, from *Index, pool string) (Position, error) {
	s, err := from.store.Acquire()
	if err != nil {
		return Position{}, from.wrap(err)
	}
	defer s.Release()
	old, err := r.store.Copy(ctx)
	if err != nil {
		return Position{}, r.wrap(err)
	}
	defer old.Release()
	file := job{source: otherIndex{s, false}, clears: pool}
	if _, err := file.checkPatterns(outside(old.Patterns(), pool)); err != nil {
		return Position{}, err
	}
	return Position(old.Position()), into.wrap(into.store.Rewrite(func(_ *store.Snapshot, next *store.Builder) error {
		_, err := merge(ctx, old, file, next.Add, func([]byte, string, string) error { return nil })
		return err
	}))
}
