package fleet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"dra/slf"
)

// rejoin brings in an index that cannot simply follow on: it is new, has been away for longer than
// the log reaches back, or has a past of its own. The fleet's table is built beside it, and
// swapped in whole.
func (m *Member) rejoin(ctx context.Context, log *changeLog, relation relation) error {
	stats, err := m.Index.Stats()
	if err != nil {
		return localError{err}
	}
	ownEntries := stats.Entries > 0 && relation == offTheLog
	m.setState(catchingUp, nil)
	if ownEntries && log.last == 0 {
		return m.seed(ctx, log)
	}
	table, err := m.buildTable(ctx, log)
	if err != nil {
		return err
	}
	defer table.remove()
	to, err := table.Position()
	if err == nil && ownEntries {
		var proceed bool
		if proceed, err = m.settle(ctx, table); !proceed {
			return err
		}
	}
	if to.Log = log.id; err == nil {
		_, err = m.replica.Take(ctx, table.Index, slf.ImportOptions{Replace: true}, to)
	}
	if err != nil {
		return localError{err}
	}
	return nil
}

// seed makes this index the first record of an empty log. It then joins like any other, whether it
// won that place or not.
func (m *Member) seed(ctx context.Context, log *changeLog) error {
	m.Log.Info("fleet: seeding an empty log from this index")
	r := m.newRecord(fileKind)
	var err error
	if r.Index, _, err = m.uploadIndex(ctx, log, m.Index); err != nil {
		return err
	}
	r.Replace = true
	if _, err = log.append(ctx, r, jetstream.WithExpectLastSequence(0)); outrun(err) {
		return nil
	}
	return err
}

// buildTable returns the fleet's table: the last snapshot, and the records since.
func (m *Member) buildTable(ctx context.Context, log *changeLog) (table *scratch, err error) {
	snapshot, err := log.lastSnapshot(ctx)
	switch {
	case err != nil:
	case snapshot.Index != "":
		table, err = m.fetchIndex(ctx, log, snapshot.Index)
	case log.first > 1:
		err = localError{errors.New("the log has been purged and has no snapshot; delete its stream, and an agent will seed a new one")}
	default:
		table, err = openScratch(m.scratchPath())
	}
	if err != nil {
		return nil, err
	}
	if err := (&follower{Member: m, log: log, into: table.Replica}).follow(ctx, log.last); err != nil {
		table.remove()
		return nil, err
	}
	return table, nil
}

// settle reports whether the fleet's table may replace the local entries. If any would be lost,
// it waits for the operator.
func (m *Member) settle(ctx context.Context, table *scratch) (proceed bool, err error) {
	loss, err := m.replica.Take(ctx, table.Index, slf.ImportOptions{Replace: true, DryRun: true}, slf.Position{})
	switch {
	case err != nil:
		return false, localError{err}
	case loss.Removed+loss.Moved == 0:
		return true, nil
	case m.discard:
		return true, m.keepBackup(ctx)
	}
	m.setState(apart, fmt.Errorf("this index has entries that the fleet lacks (%d) or has in another pool (%d); run dra fleet join --merge or --discard", loss.Removed, loss.Moved))
	table.remove() // it will be out of date by then
	select {
	case m.discard = <-m.verdict:
	case <-ctx.Done():
	}
	return false, nil
}

func (m *Member) keepBackup(ctx context.Context) error {
	f, err := os.CreateTemp(filepath.Dir(m.IndexPath), filepath.Base(m.IndexPath)+".before-join-*")
	if err != nil {
		return err
	}
	if err := errors.Join(m.Index.Backup(ctx, f), f.Sync(), f.Close()); err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	m.Log.Warn("fleet: discarding local entries, of which a backup is kept", zap.String("file", f.Name()))
	return nil
}

// Resolve lets a member that is apart join. It first adds its entries to the fleet's table, or else
// discards them.
func (m *Member) Resolve(ctx context.Context, merge bool) error {
	m.mu.Lock()
	state, log := m.state, m.log
	m.mu.Unlock()
	if state != apart {
		return fmt.Errorf("%w: this agent is %s, and needs no decision", slf.ErrInvalid, state)
	}
	if err := m.unreachable(); err != nil {
		return fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	if merge {
		r := m.newRecord(fileKind)
		var err error
		if r.Index, _, err = m.uploadIndex(ctx, log, m.Index); err == nil {
			_, err = log.append(ctx, r)
		}
		if err != nil {
			return err
		}
	}
	m.setState(catchingUp, nil)
	select {
	case m.verdict <- !merge:
	default: // another operator's is on its way
	}
	for sleep(ctx, 20*time.Millisecond) {
		switch s := m.report(); {
		case s.State == following:
			return nil
		case s.State == apart && merge:
			return fmt.Errorf("%w: the merge was refused or overtaken; do this index's ranges partly overlap the fleet's? %s", slf.ErrInvalid, s.Reason)
		case s.State != catchingUp:
			return fmt.Errorf("%w: this agent is %s: %s", ErrUnavailable, s.State, s.Reason)
		}
	}
	return ctx.Err()
}
