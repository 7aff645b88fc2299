// Package sctptest gives tests what they need of a kernel with SCTP, or skips them.
package sctptest

import (
	"errors"
	"testing"

	"dra/internal/peer/sctp"
)

// Need skips the test on a system without SCTP.
func Need(t testing.TB) {
	t.Helper()
	l, err := sctp.Listen([]string{"127.0.0.1"}, 0)
	if errors.Is(err, sctp.ErrUnavailable) {
		t.Skip("this system has no SCTP; .ci/sctp runs the test in a virtual machine")
	} else if err != nil {
		t.Fatal(err)
	}
	l.Close()
}
