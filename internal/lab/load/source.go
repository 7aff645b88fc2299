package load

import (
	"math/bits"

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
		encoded[i] = appendUser(nil, u)
	}
	return func(dst []byte, n uint64) []byte { return append(dst, encoded[n%uint64(len(encoded))]...) }
}

func appendUser(dst []byte, u sh.User) []byte {
	if u.Public != "" {
		return wire.AppendText(dst, wire.PublicIdentity, u.Public)
	}
	return wire.AppendText(dst, wire.MSISDN, dictionary.EncodeTBCD(u.MSISDN))
}

// scatter chooses one of count identities for the nth request. Asking in order would flatter an
// index's caches.
func scatter(n, count uint64) uint64 {
	const goldenRatio = 0x9e3779b97f4a7c15 // its multiples spread evenly over 64 bits
	choice, _ := bits.Mul64(n*goldenRatio, count)
	return choice
}
