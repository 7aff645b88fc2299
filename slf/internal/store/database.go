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
	warming   sync.WaitGroup
}

// openDatabase opens a file that exists. bbolt formats it if it is empty.
func openDatabase(path string) (*database, error) {
	d := new(database)
	options := &bolt.Options{
		Timeout:         boltLockWait,
		InitialMmapSize: mapSize,
		MaxSize:         mapSize,
		NoStatistics:    true,
		FreelistType:    bolt.FreelistMapType,
		OpenFile: func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
			d.file, err = os.OpenFile(name, flag&^os.O_CREATE, mode)
			return d.file, err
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
		// bbolt panicked with the file open. Its map is lost, and would keep the lock alive.
		_ = unix.Flock(int(d.file.Fd()), unix.LOCK_UN)
		_ = d.file.Close()
		return nil, err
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
func load(path string) (*Snapshot, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.Size() == 0 {
		return nil, damage("it is empty") // a new index appears by rename, never half made
	}
	d, err := openDatabase(path)
	if err != nil {
		return nil, err
	}
	s, err := d.snapshot()
	if err != nil {
		return nil, errors.Join(err, d.close())
	}
	if err = d.check(s, info); err == nil {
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
func (d *database) check(s *Snapshot, info fs.FileInfo) error {
	size, pageSize := s.tx.Size(), int64(d.mapping.PageSize)
	if info.Size() < size {
		return damage(fmt.Sprintf("it is cut short at %d of %d bytes", info.Size(), size))
	}
	root := uint64(s.blocks.Root())
	if root == 0 {
		return nil // a bucket this small lies inside its parent's page
	}
	return checkTree(d.file, pageSize, size/pageSize, root)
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
	return d.bolt.Close()
}
