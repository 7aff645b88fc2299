package load

import (
	"fmt"
	"regexp"
	"strconv"

	"dra/internal/lab/sh"
	"dra/internal/wire"
)

// Numbered asks for count public identities in a scattered order, each a number from first on
// between a prefix and a suffix. It is nil for a count of 0.
func Numbered(prefix string, first, count uint64, suffix string) Source {
	if count == 0 {
		return nil
	}
	return numbering{prefix: prefix, suffix: suffix, first: first, count: count}.publicIdentity
}

var rangeSyntax = regexp.MustCompile(`^(.*?)(\d{1,19})\.\.\+?(\d{1,19})(\D.*)?$`)

// ParseRange reads an identity in which FIRST..LAST stands for a number, such as
// tel:+15551000..+15551999 or sip:user001..500@ims.test. Each number is as wide as FIRST, or wider.
func ParseRange(text string) (Source, error) {
	parts := rangeSyntax.FindStringSubmatch(text)
	if parts == nil {
		return nil, fmt.Errorf("%q is not a range; write one like tel:+15551000..+15551999 or sip:user1..500@ims.test", text)
	}
	prefix, from, to, suffix := parts[1], parts[2], parts[3], parts[4]
	first, _ := strconv.ParseUint(from, 10, 64) // 19 digits always fit
	last, _ := strconv.ParseUint(to, 10, 64)
	if last < first {
		return nil, fmt.Errorf("%q ends before it starts; write both numbers in full", text)
	}
	user, err := sh.ParseUser(prefix + to + suffix)
	if err != nil {
		return nil, err
	}
	numbers := numbering{first: first, count: last - first + 1, width: len(from)}
	if user.Public == "" {
		return numbers.msisdn, nil
	}
	numbers.prefix, numbers.suffix = prefix, suffix
	return numbers.publicIdentity, nil
}

// A numbering is a run of identities that differ only in a number.
type numbering struct {
	prefix, suffix string
	first, count   uint64
	width          int // to which zeros pad a number
}

func (r numbering) appendText(dst []byte, n uint64) []byte {
	digits := strconv.AppendUint(make([]byte, 0, 20), r.first+scatter(n, r.count), 10)
	dst = append(dst, r.prefix...)
	for range r.width - len(digits) {
		dst = append(dst, '0')
	}
	return append(append(dst, digits...), r.suffix...)
}

func (r numbering) publicIdentity(dst []byte, n uint64) []byte {
	return wire.AppendText(dst, wire.PublicIdentity, r.appendText(make([]byte, 0, 128), n))
}

func (r numbering) msisdn(dst []byte, n uint64) []byte {
	return appendUser(dst, sh.User{MSISDN: string(r.appendText(make([]byte, 0, 20), n))})
}
