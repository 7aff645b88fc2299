package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"
	"time"
)

// The wait between attempts to renew a file doubles from the first of these to the second.
const firstPause, longestPause = time.Second, time.Minute

// Health is how writing to the file has gone.
type Health struct {
	Failures uint64 // writes that have failed since it was opened
	Trouble  error  // the last of them, until one succeeds
	Damaged  bool   // a change met damage, which only new contents repair
}

// Health waits for no change in progress.
func (s *Store) Health() Health { return *s.health.Load() }

// Watch has report called after each failed write, and with nil when writing works again.
// It must not change the Store.
func (s *Store) Watch(report func(trouble error)) {
	s.writer.Lock()
	defer s.writer.Unlock()
	s.report = report
}

// note records how a write went, and returns its error.
func (s *Store) note(trouble error) error {
	was := s.Health()
	now := Health{was.Failures, trouble, errors.Is(s.unwritable, ErrDamaged)}
	if trouble != nil {
		now.Failures++
	}
	s.health.Store(&now)
	if s.report != nil && (trouble != nil || was.Trouble != nil) {
		s.report(trouble)
	}
	return trouble
}

func notMade(cause error) error { return fmt.Errorf("the change was not made: %w", cause) }

// fromDisk tells a failure of the file system from bad input or a cancelled context.
func fromDisk(err error) bool {
	var errno syscall.Errno
	return errors.As(err, &errno)
}

// Preparing takes the error of a step ahead of a change, and counts it as a failed write if it
// comes from a scratch file.
func (s *Store) Preparing(err error) error {
	var file *fs.PathError
	if !errors.As(err, &file) || !strings.HasPrefix(file.Path, s.path+scratchSuffix) {
		return err
	}
	s.writer.Lock()
	defer s.writer.Unlock()
	return s.note(notMade(err))
}

// commitFailed works out what a failed transaction has left. Once bbolt has written its meta page
// the commit stands, yet bbolt takes the pages that readers are still on for free. And after a failed
// sync, the kernel may have dropped any page that it could not write.
func (s *Store) commitFailed(old *Snapshot, cause error) error {
	if errors.Is(cause, ErrDamaged) {
		s.unwritable = cause // after a panic, bbolt may still hold its own writer's lock
		return s.note(notMade(cause))
	}
	_, inSync := cause.(syscall.Errno) //nolint:errorlint // only bbolt's fdatasync gives a bare one
	if meta, ok := newestMeta(old.db.file); inSync || !ok || meta.TxID != uint64(old.tx.ID()) {
		return s.doubt(cause)
	}
	return s.note(notMade(cause))
}

// doubt stops writing to a file that may not hold what readers see, until it has been renewed.
func (s *Store) doubt(cause error) error {
	if !s.doubtful {
		s.doubtful, s.pause, s.renewAt = true, firstPause, time.Time{}
		s.renewLater()
	}
	return s.note(fmt.Errorf("the change may or may not have been made, as a whole, so make it again: %w", cause))
}

func (s *Store) renewLater() {
	if s.renewal != nil {
		s.renewal.Stop()
	}
	s.renewal = time.AfterFunc(s.pause, func() {
		s.writer.Lock()
		defer s.writer.Unlock()
		_, _ = s.writable() // Health has the outcome
	})
}

// renew replaces a doubtful file with a new one that holds what readers see.
func (s *Store) renew(current *Snapshot) error {
	if time.Now().After(s.renewAt) {
		failures := s.Health().Failures
		err := s.replace(func(next *Builder) error {
			next.Position = current.position
			return current.Each(context.Background(), next.Add)
		})
		if !s.doubtful {
			return nil
		}
		if errors.Is(err, ErrDamaged) {
			s.unwritable = err
		}
		if s.Health().Failures == failures {
			_ = s.note(err)
		}
		s.renewAt = time.Now().Add(s.pause)
		s.renewLater()
		s.pause = min(2*s.pause, longestPause)
	}
	return notMade(fmt.Errorf("the file has yet to be rewritten after a disk error (%w)", rootCause(s.Health().Trouble)))
}

// rootCause drops what an error says about the fate of an earlier change.
func rootCause(err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		return cause
	}
	return err
}
