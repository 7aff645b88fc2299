package interop

import "syscall"

// dieWithParent ends a relay whose owner crashes or times out before it can stop it.
func dieWithParent() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
