package sheet

import (
	"errors"
	"regexp"
)

// ErrKey stands for any fault of a cell that must not be quoted.
var ErrKey = errors.New("a cell that is no identity or pool may hold a key, and is not shown; have the columns slipped?")

var (
	// A key, or most of one, in hex with or without groups, or in base64.
	keyShape = regexp.MustCompile(`[[:xdigit:]]{20}|([[:xdigit:]][ :-]?){32}|[\w+/-]{22}==|[\w+/-]{43}=`)
	// The user part of an identity may well be a hash.
	wholeKey   = regexp.MustCompile(`([[:xdigit:]][ :-]?){32}([^@[:xdigit:]]|$)|[\w+/-]{22}==|[\w+/-]{43}=`)
	keyHeading = regexp.MustCompile(`(?i)(^|[^a-z])(e?ki?|e?opc?|topc?|k4|key|secret|password)($|[^a-z])|(key|Ki|O[Pp]c)($|(?-i:[A-Z][a-z]))`)
)

// MayHoldKey reports whether a text could hold a subscriber's Ki or OPc, which no message may quote.
func MayHoldKey(text string) bool { return keyShape.MatchString(text) }

// isKey finds a key where it would pass for an identity: almost any text is a private one.
func (i item) isKey() bool {
	return len(i.text) >= 24 && (i.kind == impi || i.kind == impu) && !hasScheme(i.text) && wholeKey.MatchString(i.text)
}
