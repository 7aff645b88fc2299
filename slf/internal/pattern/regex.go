package pattern

import (
	"regexp"
	"regexp/syntax"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"dra/slf/internal/identity"
)

const (
	gap         = "\xff" // stands for any text in an outline; UTF-8 never holds it
	maxOutlines = 8
)

// A regex is shared by the wildcards that spell it alike, and by successive sets.
type regex struct {
	text string

	// Every match fits one of the outlines: (a|b)-[0-9]+ has "a-"+gap and "b-"+gap.
	outlines []string

	once     sync.Once
	compiled *regexp.Regexp
}

// newRegex gives no outline, and so no match, to a text that [identity.Identity.Parse] would refuse.
func newRegex(text string) *regex {
	r := &regex{text: text}
	if tree, err := identity.ParseRegex(text); err == nil {
		r.outlines = extend([]string{""}, tree)
	}
	return r
}

// Package regexp keeps its input where the compiler cannot follow. A copy lets the caller's
// identity stay on the stack.
var subjects = sync.Pool{New: func() any { return new([identity.MaxKey]byte) }}

func (r *regex) matches(text []byte) bool {
	r.once.Do(func() { r.compiled, _ = regexp.Compile(identity.Anchor(r.text)) })
	if r.compiled == nil {
		return false
	}
	subject := subjects.Get().(*[identity.MaxKey]byte)
	defer subjects.Put(subject)
	return r.compiled.Match(subject[:copy(subject[:], text)])
}

// extend continues each outline with what tree matches. It reuses the slice.
func extend(outlines []string, tree *syntax.Regexp) []string {
	next := gap
	switch tree.Op {
	case syntax.OpConcat, syntax.OpCapture:
		for _, sub := range tree.Sub {
			outlines = extend(outlines, sub)
		}
		return outlines
	case syntax.OpAlternate:
		if forked := fork(outlines, tree.Sub); forked != nil {
			return forked
		}
	case syntax.OpLiteral:
		next = literal(tree)
	case syntax.OpEmptyMatch, syntax.OpBeginText, syntax.OpEndText:
		return outlines
	default:
	}
	for i := range outlines {
		outlines[i] += next
	}
	return outlines
}

// fork continues each outline with each alternative, or returns nil if that makes too many.
func fork(outlines []string, alternatives []*syntax.Regexp) []string {
	var forked []string
	for _, alternative := range alternatives {
		forked = append(forked, extend(append([]string(nil), outlines...), alternative)...)
		if len(forked) > maxOutlines {
			return nil
		}
	}
	return forked
}

// literal leaves a gap for a character that has several spellings: a letter of either case, or
// U+FFFD, which also matches any invalid byte.
func literal(tree *syntax.Regexp) string {
	var b strings.Builder
	for _, r := range tree.Rune {
		if !utf8.ValidRune(r) || r == utf8.RuneError || tree.Flags&syntax.FoldCase != 0 && unicode.SimpleFold(r) != r {
			b.WriteString(gap)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// landmarks returns the literal text at the start and the end of an outline, and the longest between.
func landmarks(outline string) (start, inner, end string) {
	first, last := strings.Index(outline, gap), strings.LastIndex(outline, gap)
	if first < 0 {
		return outline, "", ""
	}
	for run := range strings.SplitSeq(outline[first:last], gap) {
		if len(run) > len(inner) {
			inner = run
		}
	}
	return outline[:first], inner, outline[last+len(gap):]
}
