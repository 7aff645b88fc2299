package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxFileSize = 8 << 20

// Load reads a configuration file. Its error lists the problems found, each as "file:line: cause".
func Load(path string) (*Config, error) {
	text, err := read(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

func read(path string) ([]byte, error) {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; name the configuration with -c FILE or $DRA_CONFIG", err)
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxFileSize {
		return nil, fmt.Errorf("%s: over %d MiB, which is too large for a configuration", path, maxFileSize>>20)
	}
	return text, nil
}

// Parse is [Load] for text that has been read from path.
func Parse(path string, text []byte) (*Config, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	root, err := ReadYAML(path, text, "at least host, realm and listen")
	if err != nil {
		return nil, err
	}
	d := &decoder{file: path, folder: filepath.Dir(absolute)}
	c := d.config(root)
	if err := d.err(); err != nil {
		return nil, err
	}
	c.Path, c.Warnings, c.outline = absolute, d.warnings, outline{}
	d.visited = 0
	d.outline(c.outline, "", root)
	c.finishOutline()
	return c, nil
}

// toUTF8 follows a byte-order mark, and reads what is then not UTF-8 as Windows-1252.
func toUTF8(text []byte) []byte {
	fallback := transform.Transformer(transform.Nop)
	if !utf8.Valid(text) {
		fallback = charmap.Windows1252.NewDecoder()
	}
	decoded, _, _ := transform.Bytes(unicode.BOMOverride(fallback), text) // these replace what they cannot read
	// Text pasted from a web page has no-break spaces, which YAML takes for letters.
	return bytes.ReplaceAll(decoded, []byte("\u00a0"), []byte(" "))
}
