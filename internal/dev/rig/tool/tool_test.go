package tool

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A witness notes how a test would have ended.
type witness struct {
	testing.TB
	skipped, failed string
}

func (w *witness) Skip(args ...any)                  { w.skipped = fmt.Sprint(args...) }
func (w *witness) Fatalf(format string, args ...any) { w.failed = fmt.Sprintf(format, args...) }

func TestMissingProgramSkipsAndTellsTheTerminalOnce(t *testing.T) {
	t.Setenv(requireVariable, "")
	screen, original := filepath.Join(t.TempDir(), "screen"), openTerminal
	openTerminal = func() (*os.File, error) { return os.OpenFile(screen, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600) }
	t.Cleanup(func() { openTerminal = original; announced.Clear() })

	w := &witness{TB: t}
	Path(w, "no-such-program")
	Path(w, "no-such-program")
	if !strings.Contains(w.skipped, "no-such-program") || w.failed != "" {
		t.Errorf("skipped with %q, failed with %q", w.skipped, w.failed)
	}
	want := 1
	if testing.Verbose() { // go test shows the skip itself
		want = 0
	}
	if shown, _ := os.ReadFile(screen); strings.Count(string(shown), "no-such-program") != want {
		t.Errorf("the terminal shows %q", shown)
	}
}

func TestMissingProgramFailsWhenToolsAreRequired(t *testing.T) {
	t.Setenv(requireVariable, "1")
	w := &witness{TB: t}
	Path(w, "no-such-program")
	if !strings.Contains(w.failed, "no-such-program") || w.skipped != "" {
		t.Errorf("skipped with %q, failed with %q", w.skipped, w.failed)
	}
}

func TestInstalledProgramIsFound(t *testing.T) {
	w := &witness{TB: t}
	if path := Path(w, "sh"); filepath.Base(path) != "sh" || w.skipped+w.failed != "" {
		t.Errorf("found %q, skipped with %q, failed with %q", path, w.skipped, w.failed)
	}
}
