package fleet

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/nats-io/nats.go/jetstream"

	"dra/slf"
)

// tableTries is how often a whole table is worked out again because another change came first.
const tableTries = 5

var errOutrun = fmt.Errorf("%w: other changes kept coming first, so this one was not made; repeat it when they pause", ErrUnavailable)

// replacePool imports a file in place of one pool's entries. No record says that, so it takes the
// cheapest that has the same effect: a batch, an import that only adds, or the whole table.
func (m *Member) replacePool(ctx context.Context, file io.Reader, o slf.ImportOptions) (slf.Summary, error) {
	if _, err := m.writable(ctx); err != nil {
		return slf.Summary{}, err
	}
	staged, err := openScratch(m.scratchPath())
	if err != nil {
		return slf.Summary{}, err
	}
	defer staged.remove()
	staged.SetNumbering(m.Index.Numbering())
	if _, err := staged.Import(ctx, file, o); err != nil {
		return slf.Summary{}, err
	}
	for try := 1; ; try++ {
		plan, err := m.replica.PlanReplacement(ctx, staged.Index, o)
		switch {
		case err != nil:
		case plan.Changes != nil:
			_, err = m.Apply(plan.Changes, o.Pools)
		case plan.Removed == 0:
			err = m.submitIndex(ctx, staged.Index, false)
		default:
			err = m.submitTable(ctx, staged.Index, o.Pool)
		}
		if err == nil {
			return plan.Summary, nil
		}
		if !errors.Is(err, errOutrun) || try == tableTries || !sleep(ctx, retryGap) {
			return slf.Summary{}, err
		}
	}
}

// submitTable replaces everything, but only if no record has come since the other pools were read.
func (m *Member) submitTable(ctx context.Context, entries *slf.Index, pool string) error {
	table, err := openScratch(m.scratchPath())
	if err != nil {
		return err
	}
	defer table.remove()
	at, err := m.replica.WriteReplacement(ctx, table.Index, entries, pool)
	if err != nil {
		return err
	}
	return m.submitIndex(ctx, table.Index, true, jetstream.WithExpectLastSequence(at.Sequence))
}

func (m *Member) submitIndex(ctx context.Context, index *slf.Index, replace bool, conditions ...jetstream.PublishOpt) error {
	log, err := m.writable(ctx)
	if err != nil {
		return err
	}
	r := m.newRecord(fileKind)
	r.Replace = replace
	if r.Index, _, err = m.uploadIndex(ctx, log, index); err == nil {
		_, err = m.submit(ctx, log, r, conditions...)
	}
	return err
}
