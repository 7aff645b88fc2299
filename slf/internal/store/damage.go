package store

import (
	"errors"
	"fmt"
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

// guarded runs f under contain.
func guarded(f func() error) (err error) {
	defer contain(&err, debug.SetPanicOnFault(true))
	return f()
}
