package admin

import (
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// peerUID returns the user at the other end of a Unix socket, or our own for a pipe in this process.
func peerUID(c net.Conn) int {
	uid := os.Getuid()
	if socket, ok := c.(*net.UnixConn); ok {
		if raw, err := socket.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { // it fails only once the connection is closed
				if peer, err := unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil {
					uid = int(peer.Uid)
				}
			})
		}
	}
	return uid
}
