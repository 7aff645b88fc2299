// Package tool holds the rule for tests that need a program besides Go: without the program they
// skip and say so, unless DRA_REQUIRE_TOOLS=1 makes that a failure.
package tool

import (
	"fmt"
	"os"
	"os/exec"
	"sync"
	"testing"
)

const requireVariable = "DRA_REQUIRE_TOOLS"

// Require ends the test if missing is not nil. The error should name what to install.
func Require(t testing.TB, missing error) {
	t.Helper()
	switch {
	case missing == nil:
	case os.Getenv(requireVariable) == "1":
		t.Fatalf("%v, and %s=1 forbids skipping", missing, requireVariable)
	default:
		announce(t.Name(), missing.Error())
		t.Skip(missing)
	}
}

// Path returns where a program is, under the rule of [Require].
func Path(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	Require(t, err)
	return path
}

var announced sync.Map

// announce tells the terminal of each missing thing once. Given a list of packages and no -v,
// go test discards all that a passing package prints, its skips included.
func announce(test, missing string) {
	if _, repeated := announced.LoadOrStore(missing, true); repeated || testing.Verbose() {
		return
	}
	if terminal, err := openTerminal(); err == nil {
		defer terminal.Close()
		fmt.Fprintf(terminal, "SKIP\t%s and its like: %s\n", test, missing)
	}
}

var openTerminal = func() (*os.File, error) { return os.OpenFile("/dev/tty", os.O_WRONLY, 0) }
