//go:build !linux

package admin

import (
	"net"
	"os"
)

// peerUID returns our own user, who alone besides root can open the socket.
func peerUID(net.Conn) int { return os.Getuid() }
