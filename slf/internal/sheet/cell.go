package sheet

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// guard before a cell makes a spreadsheet take it as text.
const guard = "'"

// A spreadsheet that splits on another separator starts a cell in the middle of ours, so in a
// guarded cell each such place has a guard too.
var (
	addInnerGuards  = strings.NewReplacer(";", ";'", "\t", "\t'", "\n", "\n'", "\r", "\r'")
	dropInnerGuards = strings.NewReplacer(";'", ";", "\t'", "\t", "\n'", "\n", "\r'", "\r")
)

// unguard undoes 'text and ="text" in a cell that is already trimmed.
func unguard(cell string) string {
	if text, ok := strings.CutPrefix(cell, guard); ok {
		return trim(dropInnerGuards.Replace(text))
	}
	if text, ok := strings.CutPrefix(cell, `="`); ok && strings.HasSuffix(text, `"`) {
		return trim(strings.ReplaceAll(text[:len(text)-1], `""`, `"`))
	}
	return cell
}

// unguardQuoted takes a cell with both quotes and a guard to the letter, so that there is a way to
// write an identity that ends in what looks like padding.
func unguardQuoted(cell string) string {
	if text, ok := strings.CutPrefix(cell, guard); ok {
		return dropInnerGuards.Replace(text)
	}
	return unguard(trim(cell))
}

func trim(cell string) string {
	if cell == "" || isVisibleASCII(cell[0]) && isVisibleASCII(cell[len(cell)-1]) {
		return cell
	}
	return strings.TrimFunc(cell, isPadding)
}

func isVisibleASCII(b byte) bool { return ' ' < b && b < utf8.RuneSelf }

// isPadding covers spaces of any width, direction marks, and the Ctrl-Z that ends a DOS file.
func isPadding(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || r == '\x1a' }
