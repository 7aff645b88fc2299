package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestIndexPathOfABrokenFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "dra.yaml")
	if _, err := IndexPath(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("without a file: %v", err)
	}
	for text, want := range map[string]string{ // no want where it cannot be told
		"half: [edited":                      "slf.db",
		"# index: old.db\ntypo: 1":           "slf.db",
		"index: other.db\ntypo: 1":           "other.db",
		"half: [\r\nindex: 'a b.db' # c\r\n": "a b.db",
		"typo: 1\n  index: other.db":         "other.db",
		`{"typo": 1, "index": "other.db"}`:   "other.db",
		`{"typo": 1, "index": "other.db"`:    "other.db",
		"index: [other.db":                   "",
		"index other.db":                     "",
		"Index: other.db":                    "",
		"index: a.db\nindex: b.db":           "",
	} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := IndexPath(path); want == "" && err == nil || want != "" && got != filepath.Join(dir, want) {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}
