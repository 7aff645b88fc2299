//go:build !linux

package sctp

import (
	"context"
	"fmt"
	"net"
	"runtime"
)

var errNotLinux = fmt.Errorf("%w on %s: run the agent on Linux, or use tcp:// or tls://", ErrUnavailable, runtime.GOOS)

func listen(*Addr) (net.Listener, error) { return nil, errNotLinux }

func dial(context.Context, *Addr) (net.Conn, error) { return nil, errNotLinux }
