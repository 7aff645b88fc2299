package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
)

// ErrDamaged is matched by every error that a corrupt or truncated file causes.
var ErrDamaged = errors.New("the file is damaged")

func damage(cause string) error { return fmt.Errorf("%w: %s", ErrDamaged, cause) }

// contain turns bbolt's panics over a bad page, and faults from reading its map beyond the end of
// the file, into an error. Whatever touches the map starts with
//
//	defer contain(&err, debug.SetPanicOnFault(true))
func contain(err *error, panicOnFault bool) {
	debug.SetPanicOnFault(panicOnFault)
	switch cause := recover().(type) {
	case nil:
	case interface{ Addr() uintptr }:
		*err = damage("a page is beyond its end or cannot be read")
	default:
		*err = damage(fmt.Sprint(cause))
	}
}

// The layout of a bbolt branch page, in the machine's byte order.
const (
	pageFlagsAt    = 8
	pageCountAt    = 10
	pageHeaderSize = 16
	branchFlag     = 0x01
	elementChildAt = 8
	elementSize    = 16
)

// checkTree makes sure that no two branches under root lead to the same page. bbolt would follow
// a loop until the stack overflowed, which contain cannot catch. Only branch pages are read, about
// one page in a hundred.
func checkTree(file io.ReaderAt, pageSize, pages int64, root uint64) error {
	seen := make([]bool, pages)
	for level := []uint64{root}; len(level) > 0; {
		for _, id := range level {
			if id >= uint64(pages) || seen[id] {
				return damage(fmt.Sprintf("a branch leads to page %d by mistake", id))
			}
			seen[id] = true
		}
		var below []uint64
		for i, id := range level {
			children, err := readChildren(file, int64(id)*pageSize)
			if err != nil {
				return damage(fmt.Sprintf("page %d: %v", id, err))
			}
			if i == 0 && len(children) == 0 {
				return nil // all leaves are at one depth
			}
			if below = append(below, children...); int64(len(below)) > pages {
				return damage("the tree has more branches than pages")
			}
		}
		level = below
	}
	return nil
}

// readChildren returns the pages below the one at offset: none, unless it is a branch.
func readChildren(file io.ReaderAt, offset int64) ([]uint64, error) {
	var header [pageHeaderSize]byte
	if _, err := file.ReadAt(header[:], offset); err != nil {
		return nil, err
	}
	if binary.NativeEndian.Uint16(header[pageFlagsAt:]) != branchFlag {
		return nil, nil
	}
	children := make([]uint64, binary.NativeEndian.Uint16(header[pageCountAt:]))
	elements := make([]byte, len(children)*elementSize)
	if _, err := file.ReadAt(elements, offset+pageHeaderSize); err != nil {
		return nil, err
	}
	for i := range children {
		children[i] = binary.NativeEndian.Uint64(elements[i*elementSize+elementChildAt:])
	}
	return children, nil
}

// guarded runs f under contain.
func guarded(f func() error) (err error) {
	defer contain(&err, debug.SetPanicOnFault(true))
	return f()
}
