package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func set(s *Store, key []byte, pool string) error {
	return s.Update(func(old *Snapshot) (Plan, error) {
		return Plan{Edits: []Edit{{key, pool}}, Patterns: old.Patterns()}, nil
	})
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

// wantUnmapped checks nothing on a system without /proc.
func wantUnmapped(t *testing.T, path string) {
	t.Helper()
	if maps, _ := os.ReadFile("/proc/self/maps"); bytes.Contains(maps, []byte(path)) {
		t.Errorf("%s is still mapped", path)
	}
}

func TestRewriteAndCloseOutliveAPanicInAChange(t *testing.T) {
	for name, spoil := range map[string]func(image []byte, freelist int) []byte{
		"emptied":   func([]byte, int) []byte { return nil },
		"truncated": func(image []byte, freelist int) []byte { return image[:freelist] },
		"zeroed":    func(image []byte, freelist int) []byte { clear(image[freelist:][:os.Getpagesize()]); return image },
	} {
		t.Run(name, func(t *testing.T) {
			path, image, _ := sample(t)
			l, err := readLayout(path)
			must(t, err)
			s := open(t, path)
			must(t, os.WriteFile(path, spoil(image, int(l.Freelist)*os.Getpagesize()), 0o600))
			wantError(t, set(s, keyOf(1), "east"), "damaged")
			if h := s.Health(); !h.Damaged || h.Failures != 1 {
				t.Errorf("got %+v, want one failure and damage", h)
			}
			must(t, s.Rewrite(evenKeys(10)))
			if h := s.Health(); h.Damaged || h.Trouble != nil {
				t.Errorf("got %+v after the repair", h)
			}
			must(t, set(s, keyOf(1), "east"))
			must(t, s.Close())
			wantUnmapped(t, path)
			if got := acquire(t, open(t, path)).Len(); got != 11 {
				t.Errorf("got %d entries, want 11", got)
			}
		})
	}
}

func TestOpenRefusesAnyWrongFreePage(t *testing.T) {
	path, _, _ := sample(t)
	s := open(t, path)
	must(t, set(s, keyOf(1), strings.Repeat("p", 3*os.Getpagesize()))) // the pool table overflows its page
	must(t, s.Close())
	l, err := readLayout(path)
	must(t, err)
	image, err := os.ReadFile(path)
	must(t, err)
	for id := range l.Pages + 2 {
		binary.NativeEndian.PutUint64(image[int(l.Freelist)*os.Getpagesize()+pageHeaderSize:], id)
		must(t, os.WriteFile(path, image, 0o600))
		s, err := Open(path)
		if id == l.free[0] {
			must(t, err)
			must(t, s.Close())
		} else {
			wantError(t, err, fmt.Sprintf("page %d is listed as free by mistake", id))
		}
	}
}

func TestTruncatedBackupIsCutShortAndPinsNothing(t *testing.T) {
	path, image, _ := sample(t)
	s := open(t, path)
	for size := 100; size < len(image); size += os.Getpagesize() {
		_, err := s.Receive(bytes.NewReader(image[:size]))
		wantError(t, err, fmt.Sprintf("cut short at %d of %d bytes", size, len(image)))
	}
	wantUnmapped(t, path+scratchSuffix)
}

func TestChangeIsRefusedOnceTheFileIsDisplaced(t *testing.T) {
	for _, displace := range []func(backup, path string) error{os.Rename, func(_, path string) error { return os.Remove(path) }} {
		path, _, _ := sample(t)
		backup, _, _ := sample(t)
		s := open(t, path)
		must(t, displace(backup, path))
		for _, err := range []error{set(s, keyOf(1), "east"), s.Amend(evenKeys(5))} {
			if !errors.Is(err, errDisplaced) {
				t.Errorf("got %v, want %v", err, errDisplaced)
			}
		}
		must(t, s.Rewrite(evenKeys(10)))
		must(t, set(s, keyOf(1), "east"))
	}
}

func TestCopyFallsBackToTheTemporaryFolder(t *testing.T) {
	path, _, _ := sample(t)
	s, temporary := open(t, path), t.TempDir()
	must(t, os.RemoveAll(filepath.Dir(path))) // unlike a full disk, this needs no privilege
	t.Setenv("TMPDIR", temporary)
	contents, err := s.Copy(t.Context())
	must(t, err)
	defer contents.Release()
	if left, _ := os.ReadDir(temporary); readAll(t, contents) || len(left) > 0 {
		t.Errorf("the copy is unreadable, or left %v behind", left)
	}
	must(t, os.Remove(temporary))
	_, err = s.Copy(t.Context())
	wantError(t, err, "or in $TMPDIR")
}

func TestErrorsNameTheIndexAfterARewrite(t *testing.T) {
	path, _, _ := sample(t)
	s := open(t, path)
	must(t, s.Rewrite(evenKeys(10)))
	_, err := acquire(t, s).db.file.WriteAt([]byte{0}, -1)
	wantError(t, err, filepath.Base(path)+": negative offset")
}

func TestFileIsRenewedUnaskedOnceAFailingDiskRecovers(t *testing.T) {
	path, _, _ := sample(t)
	s, reports := open(t, path), make(chan error, 16)
	entries, obstacle := s.current.Load().Len(), filepath.Join(path+draftSuffix, "obstacle")
	must(t, os.MkdirAll(obstacle, 0o700)) // so no draft can be made
	s.Watch(func(trouble error) { reports <- trouble })
	s.writer.Lock()
	_ = s.doubt(syscall.EIO)
	s.writer.Unlock()
	wantError(t, <-reports, "may or may not")
	wantError(t, <-reports, "was not made") // the first attempt, which no change asked for
	for range 100 {
		wantError(t, set(s, keyOf(1), "east"), "was not made")
	}
	contents, err := s.Acquire()
	must(t, err)
	if failures := s.Health().Failures; readAll(t, contents) || failures > 10 {
		t.Errorf("the contents are unreadable, or %d attempts are too many", failures)
	}
	contents.Release()
	must(t, os.RemoveAll(path+draftSuffix))
	for trouble := <-reports; trouble != nil; trouble = <-reports {
		wantError(t, trouble, "was not made")
	}
	must(t, set(s, keyOf(1), "east"))
	must(t, s.Close())
	if got := acquire(t, open(t, path)).Len(); got != entries+1 {
		t.Errorf("got %d entries, want %d", got, entries+1)
	}
}
