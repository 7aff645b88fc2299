package load

import (
	"math/bits"
	"strconv"

	"dra/internal/dictionary"
	"dra/internal/lab/sh"
	"dra/internal/wire"
)

// A Source appends the members of the User-Identity of a run's nth request. Several goroutines
// call it at once.
type Source func(dst []byte, n uint64) []byte

// Users asks for each of a list in turn. It is nil for an empty list.
func Users(users ...sh.User) Source {
	if len(users) == 0 {
		return nil
	}
	encoded := make([][]byte, len(users))
	for i, u := range users {
		if u.Public != "" {
			encoded[i] = wire.AppendText(nil, wire.PublicIdentity, u.Public)
		} else {
			encoded[i] = wire.AppendText(nil, wire.MSISDN, dictionary.EncodeTBCD(u.MSISDN))
		}
	}
	return func(dst []byte, n uint64) []byte { return append(dst, encoded[n%uint64(len(encoded))]...) }
}

// Numbered asks for count public identities, each a number from first on between a prefix and a
// suffix. It scatters them, because asking in order would flatter an index's caches. It is nil for
// a count of 0.
func Numbered(prefix string, first, count uint64, suffix string) Source {
	if count == 0 {
		return nil
	}
	return func(dst []byte, n uint64) []byte {
		const goldenRatio = 0x9e3779b97f4a7c15 // its multiples spread evenly over 64 bits
		offset, _ := bits.Mul64(n*goldenRatio, count)
		text := append(make([]byte, 0, 128), prefix...)
		text = append(strconv.AppendUint(text, first+offset, 10), suffix...)
		return wire.AppendText(dst, wire.PublicIdentity, text)
	}
}
