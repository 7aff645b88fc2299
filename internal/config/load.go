package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxFileSize = 8 << 20

// Load reads a configuration file. Its error lists the problems found, each as "file:line: cause".
func Load(path string) (*Config, error) {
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
	return Parse(path, text)
}

// Parse is [Load] for text that has been read from path.
func Parse(path string, text []byte) (*Config, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	root, err := parseYAML(toUTF8(text))
	if err != nil {
		return nil, syntaxError(path, err)
	}
	d := &decoder{file: path, folder: filepath.Dir(absolute)}
	c := d.config(root)
	if err := d.err(); err != nil {
		return nil, err
	}
	c.Path, c.Warnings = absolute, d.warnings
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

func parseYAML(text []byte) (*yaml.Node, error) {
	for i, line := range bytes.Split(text, []byte("\n")) { // the parser would refuse these without a line
		if at := bytes.IndexFunc(line, func(r rune) bool { return r < ' ' && r != '\t' && r != '\r' }); at >= 0 {
			return nil, fmt.Errorf("line %d: control character %#02x; save the file as UTF-8 text", i+1, line[at])
		}
	}
	var document, second yaml.Node
	stream := yaml.NewDecoder(bytes.NewReader(text))
	if err := stream.Decode(&document); errors.Is(err, io.EOF) {
		return nil, errors.New("the file is empty; it needs at least host, realm and listen")
	} else if err != nil {
		return nil, err
	}
	if err := stream.Decode(&second); err == nil && !isNull(second.Content[0]) {
		return nil, fmt.Errorf("line %d: a second document starts here; remove the ---", second.Line)
	} else if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return document.Content[0], nil
}

var (
	yamlPosition = regexp.MustCompile(`^(?:yaml: )?(?:line (\d+): )?`)
	yamlHints    = []struct {
		symptom *regexp.Regexp
		fix     string
	}{
		{regexp.MustCompile(`alphabetic or numeric|unknown anchor`), "put quotes round a value that starts with *"},
		{regexp.MustCompile(`cannot start any token|tab character`), "indent with spaces, not tabs, and quote a value that starts with a symbol"},
		{regexp.MustCompile(`expected ',' or|expected node content`), "close each [ and {, and quote any value in them that holds a comma or a bracket"},
		{regexp.MustCompile(`expected key|mapping values|expected '[-:]'`), "check the indentation, and that a space follows each key's colon, here and just below"},
	}
)

func syntaxError(path string, err error) error {
	position := yamlPosition.FindStringSubmatch(err.Error())
	line, cause := position[1], err.Error()[len(position[0]):]
	if line == "" {
		line = "1"
	}
	for _, hint := range yamlHints {
		if hint.symptom.MatchString(cause) {
			return fmt.Errorf("%s:%s: %s; %s", path, line, cause, hint.fix)
		}
	}
	return fmt.Errorf("%s:%s: %s", path, line, cause)
}
