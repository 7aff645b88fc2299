package fleet

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"dra/slf"
)

// ErrUnavailable is matched by the error for a change that the fleet cannot take now.
var ErrUnavailable = errors.New("the fleet is unavailable")

var errVoid = fmt.Errorf("%w: the change reached NATS too late, or after NATS had lost the log; it is safe to repeat", ErrUnavailable)

const (
	maxInline   = 256 << 10       // bytes of changes in a record; NATS takes 1 MiB by default
	connectTime = 2 * time.Second // that a change waits for a reconnection
)

// An outcome is what a record did when it was applied.
type outcome struct {
	summary slf.Summary
	refused error
}

func (m *Member) newRecord(kind string) *record {
	return &record{Version: recordVersion, ID: rand.Text(), Agent: m.Config.Agent, kind: kind}
}

// writable waits briefly until changes can be made, and returns the log.
func (m *Member) writable(ctx context.Context) (*changeLog, error) {
	for start := time.Now(); ; {
		m.mu.Lock()
		log, state, trouble := m.log, m.state, m.trouble
		m.mu.Unlock()
		down, patience := m.unreachable(), appendTime
		switch {
		case down != nil:
			trouble, patience = down, connectTime
		case state == following:
			return log, nil
		case state == apart || state == stuck:
			patience = 0
		case trouble == nil:
			trouble = errors.New("this agent is " + state)
		}
		if time.Since(start) >= patience || !sleep(ctx, 10*time.Millisecond) {
			return nil, fmt.Errorf("%w, and nothing changed: %w", ErrUnavailable, trouble)
		}
	}
}

// submit appends a record, and waits until this agent has applied it.
func (m *Member) submit(ctx context.Context, log *changeLog, r *record, conditions ...jetstream.PublishOpt) (slf.Summary, error) {
	applied := make(chan outcome, 1)
	m.mu.Lock()
	m.waiting[r.ID] = applied
	m.mu.Unlock()
	defer func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.waiting, r.ID)
	}()
	sequence, err := log.append(ctx, r, conditions...)
	if outrun(err) {
		return slf.Summary{}, errOutrun
	}
	if err != nil {
		return slf.Summary{}, fmt.Errorf("%w: NATS did not confirm the change, which may yet take effect on every agent; it is safe to repeat: %w", ErrUnavailable, m.explain(err))
	}
	r.sequence = sequence
	// While the agent follows, the wait has no limit: a large import may be ahead in the log.
	for healthy := time.Now(); ; {
		select {
		case o := <-applied:
			return o.summary, o.refused
		case <-ctx.Done():
			return slf.Summary{}, fmt.Errorf("the change is in the log, and will take effect: %w", ctx.Err())
		case <-time.After(retryGap):
		}
		m.mu.Lock()
		replaced := m.log.id != log.id
		m.mu.Unlock()
		switch s := m.report(); {
		case len(applied) > 0:
		case replaced:
			return slf.Summary{}, fmt.Errorf("%w: NATS lost the log, and the change may or may not have taken effect; it is safe to repeat", ErrUnavailable)
		case s.State == stuck:
			return slf.Summary{}, fmt.Errorf("%w: the change is in the log as record %d, and may yet take effect, but this agent is stuck: %s", ErrUnavailable, sequence, s.Reason)
		case s.State == following && s.Position < sequence:
			healthy = time.Now()
		case time.Since(healthy) > appendTime:
			return slf.Summary{}, fmt.Errorf("%w: the change is in the log as record %d, but this agent cannot tell its outcome: it is %s at %d", ErrUnavailable, sequence, s.State, s.Position)
		}
	}
}

// Apply is [slf.Index.Apply] for the whole fleet.
func (m *Member) Apply(changes []slf.Change, pools []string) (slf.Summary, error) {
	changes, err := m.replica.Check(changes, pools)
	if err != nil {
		return slf.Summary{}, err
	}
	log, err := m.writable(m.ctx)
	if err != nil {
		return slf.Summary{}, err
	}
	r := m.newRecord(changesKind)
	if text, _ := json.Marshal(changes); len(text) <= maxInline { // strings always encode
		r.Changes = changes
	} else if r.Batch, err = log.upload(m.ctx, bytes.NewReader(text)); err != nil {
		return slf.Summary{}, m.explain(err)
	} else {
		r.kind, r.Size = fileKind, len(text)
	}
	return m.submit(m.ctx, log, r)
}

// Import is [slf.Index.Import] for the whole fleet.
func (m *Member) Import(ctx context.Context, file io.Reader, o slf.ImportOptions) (slf.Summary, error) {
	if o.DryRun {
		return m.Index.Import(ctx, file, o)
	}
	if o.Replace && o.Pool != "" {
		return m.replacePool(ctx, file, o)
	}
	return m.distribute(ctx, o.Replace, func(staged *slf.Index) error {
		staged.SetNumbering(m.Index.Numbering())
		_, err := staged.Import(ctx, file, o)
		return err
	})
}

// Restore is [slf.Index.Restore] for the whole fleet.
func (m *Member) Restore(ctx context.Context, backup io.Reader, pools []string) error {
	_, err := m.distribute(ctx, true, func(staged *slf.Index) error { return staged.Restore(ctx, backup, pools) })
	return err
}

// distribute checks a file by loading it into an index of its own, and stores that in NATS. Only
// then does one record announce it, so it appears whole or not at all, whatever becomes of us.
func (m *Member) distribute(ctx context.Context, replace bool, load func(staged *slf.Index) error) (slf.Summary, error) {
	if _, err := m.writable(ctx); err != nil { // before the long part, too
		return slf.Summary{}, err
	}
	staged, err := openScratch(m.scratchPath())
	if err != nil {
		return slf.Summary{}, err
	}
	defer staged.remove()
	if err := load(staged.Index); err != nil {
		return slf.Summary{}, err
	}
	log, err := m.writable(ctx)
	if err != nil {
		return slf.Summary{}, err
	}
	r := m.newRecord(fileKind)
	if r.Index, _, err = m.uploadIndex(ctx, log, staged.Index); err != nil {
		return slf.Summary{}, err
	}
	staged.remove()
	r.Replace = replace
	return m.submit(ctx, log, r)
}
