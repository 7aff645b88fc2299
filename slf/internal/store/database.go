package store

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
	"golang.org/x/sys/unix"
)

const (
	// mapSize is the address range of a file, and so its greatest size. bbolt cannot remap while a
	// read transaction is open, and a snapshot always has one, so the range is taken once.
	mapSize = min(32<<30, math.MaxInt/2+1)

	// allocSize is the step by which a file grows. bbolt's own would start each at 16 MiB.
	allocSize = 64 << 10

	// boltLockWait lets a Store that was just closed finish with its last reader.
	boltLockWait = 500 * time.Millisecond

	warmStep = 1 << 20
)

// A database is one open bbolt file. Its snapshots own it, and the last of them closes it.
type database struct {
	bolt      *bolt.DB
	file      *os.File   // owned by bolt
	mapping   *bolt.Info // kept because asking for it touches the map, which can fault
	snapshots atomic.Int32
	closing   atomic.Bool
	wedged    atomic.Bool // bbolt may have panicked with a lock held, so nothing may wait for one
	warming   sync.WaitGroup
}

// openDatabase opens a file that exists. bbolt formats it if it is empty. Errors in reading and
// writing call it by name, which for a draft is the one that it is about to get.
func openDatabase(path, name string) (*database, error) {
	d := new(database)
	options := &bolt.Options{
		Timeout:         boltLockWait,
		InitialMmapSize: mapSize,
		MaxSize:         mapSize,
		NoStatistics:    true,
		FreelistType:    bolt.FreelistMapType,
		OpenFile: func(path string, flag int, _ os.FileMode) (*os.File, error) {
			fd, err := unix.Open(path, flag&^os.O_CREATE|unix.O_CLOEXEC, 0)
			if err != nil {
				return nil, &fs.PathError{Op: "open", Path: path, Err: err}
			}
			d.file = os.NewFile(uintptr(fd), name)
			return d.file, nil
		},
	}
	err := guarded(func() (err error) {
		if d.bolt, err = bolt.Open(path, newFileMode, options); err == nil {
			d.mapping = d.bolt.Info()
		}
		return err
	})
	var errno syscall.Errno
	switch {
	case err == nil:
		d.bolt.AllocSize = allocSize
		return d, nil
	case errors.Is(err, ErrDamaged):
		return nil, errors.Join(err, d.abandon())
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, ErrLocked
	case errors.Is(err, unix.ENOMEM):
		return nil, fmt.Errorf("reserving %d GiB of address space (see ulimit -v): %w", mapSize>>30, err)
	case errors.As(err, &errno):
		return nil, err
	default:
		return nil, fmt.Errorf("%w, or is not a subscriber index: %w", ErrDamaged, err)
	}
}

// load opens a complete index file and returns its contents.
func load(path, name string) (*Snapshot, error) {
	pages, err := readLayout(path)
	if err != nil {
		return nil, err
	}
	d, err := openDatabase(path, name)
	if err != nil {
		return nil, err
	}
	s, err := d.snapshot(nil)
	if err != nil {
		return nil, errors.Join(err, d.close())
	}
	if err = d.check(s, pages); err == nil {
		err = s.compilePatterns()
	}
	if err != nil {
		return nil, errors.Join(err, s.dispose())
	}
	size := s.tx.Size()
	d.warming.Go(func() { d.warm(size) })
	return s, nil
}

// check looks for the damage that a lookup could not report safely, or would find only by chance.
func (d *database) check(s *Snapshot, pages *layout) error {
	return guarded(func() error {
		roots := []uint64{pages.Root, uint64(s.tx.Bucket(metaBucket).Root()), uint64(s.blocks.Root())}
		for _, book := range books {
			for _, name := range [...][]byte{book.records, book.chunks} {
				if bucket := s.tx.Bucket(name); bucket != nil {
					roots = append(roots, uint64(bucket.Root()))
				}
			}
		}
		return checkPages(d.file, pages, roots...)
	})
}

// transact runs a call that takes bbolt's locks, which a panic over a bad page does not give back.
func (d *database) transact(call func() error) error {
	returned := false
	err := guarded(func() error {
		err := call()
		returned = true
		return err
	})
	if !returned {
		d.wedged.Store(true)
	}
	return err
}

// warm makes the file resident, so that early lookups wait for no disk. bbolt turns read-ahead off
// for its map, so the pages come in through plain reads.
func (d *database) warm(size int64) {
	buffer := make([]byte, min(warmStep, size))
	for offset := int64(0); offset < size && !d.closing.Load(); offset += warmStep {
		n, err := d.file.ReadAt(buffer[:min(warmStep, size-offset)], offset)
		if err != nil {
			return // the lookups that need these pages will report it
		}
		populate(d.mapping.Data+uintptr(offset), uintptr(n))
	}
}

func (d *database) close() error {
	d.closing.Store(true)
	d.warming.Wait()
	if d.wedged.Load() {
		return d.abandon()
	}
	return d.bolt.Close()
}

func (d *database) mapped() []byte {
	return unsafe.Slice((*byte)(unsafe.Add(nil, d.mapping.Data)), mapSize) //nolint:gosec // bbolt gives its map only as an address
}

// abandon frees what bbolt holds without its help. The unlock is explicit because a panic in
// bolt.Open loses the map, which would keep the lock alive.
func (d *database) abandon() error {
	var err error
	if d.mapping != nil {
		err = unix.Munmap(d.mapped())
	}
	return errors.Join(err, unix.Flock(int(d.file.Fd()), unix.LOCK_UN), d.file.Close())
}
