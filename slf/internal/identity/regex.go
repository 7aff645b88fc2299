package identity

import (
	"errors"
	"fmt"
	"regexp/syntax"
	"strings"
)

const (
	// MaxRegex is the size of the longest regex in a wildcard, in bytes.
	MaxRegex = 256

	// MaxSteps limits a regex once its counted repeats are written out, and with that the time and
	// memory that a match takes. A character, a class and an operator are one step each.
	MaxSteps = 1000

	// The dialect is POSIX ERE (TS 23.003 §13.5), and the Perl forms such as \d that operators write.
	dialect = syntax.PerlX | syntax.ClassNL | syntax.DotNL | syntax.OneLine
)

var (
	errRegexSize  = fmt.Errorf("the regular expression is longer than %d bytes", MaxRegex)
	errRegexSteps = fmt.Errorf("the regular expression takes more than %d steps with its repeats written out", MaxSteps)
	errCollating  = errors.New("bad regular expression: [[.x.]] and [[=x=]] depend on a locale; list the characters")
)

// ParseRegex reads the regex of a wildcard.
func ParseRegex(regex string) (*syntax.Regexp, error) {
	tree, err := syntax.Parse(regex, dialect)
	if cause, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, fmt.Errorf("bad regular expression: %s in %q", cause.Code, cause.Expr)
	}
	if err == nil && steps(tree) > MaxSteps {
		return nil, errRegexSteps
	}
	return tree, err
}

// Anchor groups a regex, so that all its alternatives must match the whole of a text.
func Anchor(regex string) string { return `\A(?s:` + regex + `)\z` }

func checkRegex(regex string) error {
	// Go would read these as something else, without complaint.
	if strings.Contains(regex, "[[.") || strings.Contains(regex, "[[=") {
		return errCollating
	}
	if _, err := ParseRegex(regex); err != nil {
		return err
	}
	if strings.Contains(regex, `\Q`) { // left open, it would swallow the end of the group
		if _, err := syntax.Parse(Anchor(regex), dialect); err != nil {
			return errors.New(`bad regular expression: \Q without \E`)
		}
	}
	return nil
}

// steps measures a regex without compiling it, which is the work that the limit is to prevent.
func steps(tree *syntax.Regexp) int {
	if tree.Op == syntax.OpLiteral {
		return len(tree.Rune)
	}
	n := 0
	for _, sub := range tree.Sub {
		n += steps(sub)
	}
	if tree.Op == syntax.OpRepeat {
		n *= max(tree.Min, tree.Max, 1)
	}
	return min(n, MaxSteps) + 1
}
