package store

import "golang.org/x/sys/unix"

// populate fills the page tables for a mapped range, which spares each page its first fault.
// Kernels before 5.14 refuse, and lookups then take those faults themselves.
func populate(address, size uintptr) {
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, address, size, unix.MADV_POPULATE_READ)
}
