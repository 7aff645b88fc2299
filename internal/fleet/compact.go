package fleet

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"
)

const (
	claimTime  = 5 * time.Minute // after which another agent may take a compaction over
	orphanTime = time.Hour       // after which an object that no record names has been abandoned
	rollCall   = 5 * time.Second
)

// attend keeps this agent on the roster, and the log bounded.
func (m *Member) attend(ctx context.Context) {
	var listed time.Time
	var listedAs string
	for sleep(ctx, retryGap) {
		m.mu.Lock()
		log, state, due := m.log, m.state, m.backlog >= m.Config.SnapshotEvery
		m.mu.Unlock()
		if log == nil || m.unreachable() != nil {
			continue
		}
		if (state != listedAs || time.Since(listed) > rollCall) && m.enlist(ctx, log) == nil {
			listed, listedAs = time.Now(), state
		}
		if state != following {
			continue
		}
		if err := m.compact(ctx, log, due); err != nil && ctx.Err() == nil {
			m.Log.Warn("fleet: cannot compact the log", zap.Error(err))
			sleep(ctx, rollCall)
		}
	}
}

// compact adds a snapshot if one is due and no other agent is at it. It then cuts the log back to
// the snapshot before, so that an agent that is a little behind, or is fetching that one, is safe.
func (m *Member) compact(ctx context.Context, log *changeLog, due bool) error {
	if !due && m.position().Sequence < m.covered+uint64(m.Config.SnapshotEvery) { // which a restart does not forget
		return nil
	}
	previous, err := log.lastSnapshot(ctx)
	if err != nil || previous.Covers != m.covered || m.position().Sequence < previous.sequence {
		if err == nil {
			m.covered = previous.Covers // it may not be due after all
		}
		return err
	}
	claim := fmt.Sprintf("claim.%d.%d", previous.sequence, time.Now().Truncate(claimTime).Unix())
	if _, err := log.roster.Create(ctx, claim, []byte(m.Config.Agent)); outrun(err) || errors.Is(err, jetstream.ErrKeyExists) {
		sleep(ctx, time.Second)
		return nil
	} else if err != nil {
		return err
	}
	if err := m.addSnapshot(ctx, log, previous); err != nil {
		_ = log.roster.Delete(ctx, claim) // or it lapses
		return err
	}
	return log.trim(ctx, previous.Covers)
}

func (m *Member) addSnapshot(ctx context.Context, log *changeLog, previous *record) error {
	object, at, err := m.uploadIndex(ctx, log, m.Index)
	if err != nil {
		return err
	}
	if at.Log != log.id {
		return errors.New("the log has been replaced")
	}
	r := m.newRecord(snapshotKind)
	r.Index, r.Covers = object, at.Sequence
	if _, err = log.append(ctx, r, jetstream.WithExpectLastSequencePerSubject(previous.sequence)); err == nil {
		m.Log.Info("fleet: snapshot stored", zap.Uint64("position", at.Sequence))
	}
	return err
}

// trim drops the records up to a position, and the objects that only they named.
func (l *changeLog) trim(ctx context.Context, through uint64) error {
	stream, err := l.stream(ctx)
	if err != nil {
		return err
	}
	needed := map[string]bool{}
	for _, kind := range []string{fileKind, snapshotKind} {
		for next := uint64(1); ; {
			m, err := stream.GetMsg(ctx, next, jetstream.WithGetMsgSubject(l.prefix+kind))
			if errors.Is(err, jetstream.ErrMsgNotFound) {
				break
			} else if err != nil {
				return err
			}
			r, err := decode(m.Subject, m.Data, m.Sequence, m.Time)
			if err != nil {
				return err
			}
			needed[r.object()], next = m.Sequence > through, m.Sequence+1
		}
	}
	if through > 0 {
		if err := stream.Purge(ctx, jetstream.WithPurgeSequence(through+1)); err != nil {
			return err
		}
	}
	return l.sweep(ctx, needed)
}

// sweep deletes the objects that are no longer needed, and what dead agents left half uploaded.
func (l *changeLog) sweep(ctx context.Context, needed map[string]bool) error {
	objects, err := l.objects.List(ctx)
	if err != nil {
		return err
	}
	whole := map[string]bool{}
	for _, o := range objects {
		if keep, named := needed[o.Name]; keep || !named && time.Since(o.ModTime) < orphanTime {
			whole[o.NUID] = true
		} else if err := l.objects.Delete(ctx, o.Name); err != nil {
			return err
		}
	}
	chunks, err := l.js.Stream(ctx, "OBJ_"+l.name) // the layout of NATS's object stores
	if err != nil {
		return err
	}
	prefix := "$O." + l.name + ".C."
	info, err := chunks.Info(ctx, jetstream.WithSubjectFilter(prefix+"*"))
	if err != nil {
		return err
	}
	for subject := range info.State.Subjects {
		if whole[strings.TrimPrefix(subject, prefix)] {
			continue
		}
		if last, err := chunks.GetLastMsgForSubject(ctx, subject); err == nil && time.Since(last.Time) > orphanTime {
			if err := chunks.Purge(ctx, jetstream.WithPurgeSubject(subject)); err != nil {
				return err
			}
		}
	}
	return nil
}
