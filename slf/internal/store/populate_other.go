//go:build !linux

package store

// populate has no counterpart here: the first use of a cached page costs a minor fault.
func populate(_, _ uintptr) {}
