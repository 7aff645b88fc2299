// Package yamlfile parses the YAML that people write, and says what is wrong with it in their terms.
package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sort"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

var errEmpty = errors.New("the file is empty")

// Read parses the one document of a file, however an editor saved it. Its error gives the line
// and the likely fix, or for an empty file, says what the file needs.
func Read(path string, text []byte, needs string) (*yaml.Node, error) {
	text = ToUTF8(text)
	root, err := parseYAML(text)
	if errors.Is(err, errEmpty) {
		return nil, fmt.Errorf("%s:1: %w; it needs %s", path, err, needs)
	} else if err != nil {
		return nil, syntaxError(path, text, err)
	}
	return root, nil
}

func parseYAML(text []byte) (*yaml.Node, error) {
	var document, second yaml.Node
	stream := yaml.NewDecoder(bytes.NewReader(text))
	if err := stream.Decode(&document); errors.Is(err, io.EOF) {
		return nil, errEmpty
	} else if err != nil {
		return nil, err
	}
	if err := stream.Decode(&second); err == nil && second.Content[0].Tag != "!!null" {
		return nil, errors.New("a second document starts here; remove the --- above")
	} else if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return document.Content[0], nil
}

var (
	yamlPosition = regexp.MustCompile(`^(?:yaml: )?(?:line \d+: )?`)
	yamlHints    = []struct {
		symptom *regexp.Regexp
		fix     string
	}{
		{regexp.MustCompile(`alphabetic or numeric|unknown anchor`), "put quotes round a value that starts with *"},
		{regexp.MustCompile(`cannot start any token|tab character`), "indent with spaces, not tabs, and quote a value that starts with a symbol"},
		{regexp.MustCompile(`expected ',' or|expected node content`), "close each [ and {, and quote any value in them that holds a comma or a bracket"},
		{regexp.MustCompile(`expected key|mapping values|expected '[-:]'`), "check the indentation, and that a space follows each key's colon"},
		{regexp.MustCompile(`control characters`), "save the file as UTF-8 text"},
	}
)

// syntaxError finds the line itself, as the last of the shortest beginning that fails in the same
// way. The parser gives no line for some faults, and for others only that of the enclosing block.
func syntaxError(path string, text []byte, err error) error {
	lines := bytes.SplitAfter(bytes.TrimRight(text, "\r\n"), []byte("\n"))
	line := 1 + sort.Search(len(lines)-1, func(i int) bool {
		_, early := parseYAML(bytes.Join(lines[:i+1], nil))
		return early != nil && early.Error() == err.Error()
	})
	cause := yamlPosition.ReplaceAllString(err.Error(), "")
	for _, hint := range yamlHints {
		if hint.symptom.MatchString(cause) {
			return fmt.Errorf("%s:%d: %s; %s", path, line, cause, hint.fix)
		}
	}
	return fmt.Errorf("%s:%d: %s", path, line, cause)
}

// ToUTF8 follows a byte-order mark, and reads what is then not UTF-8 as Windows-1252.
func ToUTF8(text []byte) []byte {
	fallback := transform.Transformer(transform.Nop)
	if !utf8.Valid(text) {
		fallback = charmap.Windows1252.NewDecoder()
	}
	decoded, _, _ := transform.Bytes(unicode.BOMOverride(fallback), text) // these replace what they cannot read
	// Text pasted from a web page has no-break spaces, which YAML takes for letters.
	return bytes.ReplaceAll(decoded, []byte("\u00a0"), []byte(" "))
}
