// Package hostname compares Diameter identities and realms as they lie in a message: without
// regard to ASCII case (RFC 6733 §5.6.4), and without allocating.
package hostname

// MaxLength is the length of the longest name (RFC 1035 §2.3.4).
const MaxLength = 255

// Valid reports whether name can be a Diameter identity. Deployed peers use names that DNS would
// refuse, so any visible ASCII will do.
func Valid(name string) bool {
	for i := range len(name) {
		if name[i] <= ' ' || name[i] > '~' {
			return false
		}
	}
	return len(name) > 0 && len(name) <= MaxLength
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}

// Equal reports whether two names are the same.
func Equal[T ~string | ~[]byte](a []byte, b T) bool {
	if len(a) != len(b) {
		return false
	}
	if string(a) == string(b) {
		return true
	}
	for i := range a {
		if lower(a[i]) != lower(b[i]) {
			return false
		}
	}
	return true
}

// Find looks a name up in a map whose keys are in lower case.
func Find[T any](names map[string]T, name []byte) (value T, ok bool) {
	if value, ok = names[string(name)]; ok || len(name) > MaxLength {
		return value, ok
	}
	var folded [MaxLength]byte
	for i, c := range name {
		folded[i] = lower(c)
	}
	value, ok = names[string(folded[:len(name)])]
	return value, ok
}

// Match reports whether name fits a glob, in which * stands for any text and ? for one character.
func Match(glob string, name []byte) bool { return len(name) <= MaxLength && Glob(glob, name) }

// Glob is [Match] for text of any length.
func Glob(glob string, name []byte) bool {
	g, n := 0, 0
	star, resume := -1, 0 // the last * seen, and the end of the text that it has taken
	for n < len(name) {
		switch {
		case g < len(glob) && glob[g] == '*':
			star, resume = g, n
			g++
		case g < len(glob) && (glob[g] == '?' || lower(glob[g]) == lower(name[n])):
			g++
			n++
		case star >= 0:
			resume++
			g, n = star+1, resume
		default:
			return false
		}
	}
	for g < len(glob) && glob[g] == '*' {
		g++
	}
	return g == len(glob)
}

// MatchAny reports whether name fits one of the globs.
func MatchAny(globs []string, name []byte) bool {
	for _, glob := range globs {
		if Match(glob, name) {
			return true
		}
	}
	return false
}
