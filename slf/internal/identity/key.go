// Package identity turns subscriber identities into index keys and back.
//
// Provisioning ([Identity.Parse]) and lookup (the Set methods) share one canonicaliser, as
// TS 29.328 clause 6 requires. The Set methods never allocate, even to refuse a value.
package identity

import (
	"bytes"
	"fmt"
	"strings"
)

// A Kind is the first byte of a key. The values are part of the file format.
type Kind byte

// Exact identities.
const (
	Number   Kind = 0x10 // digits
	IMSI     Kind = 0x11 // digits
	SIP      Kind = 0x12 // domain, separator, user
	SIPS     Kind = 0x13 // domain, separator, user
	Private  Kind = 0x14 // domain, separator, user
	External Kind = 0x15 // domain, separator, user
)

// Patterns. They sort before every exact identity, so that reading them all takes only the start
// of the index.
const (
	NumberRange  Kind = 0x01 // the number of digits in an end, low end, high end
	NumberPrefix Kind = 0x02 // digits
	IMSIRange    Kind = 0x03 // as NumberRange
	IMSIPrefix   Kind = 0x04 // digits
	Wildcard     Kind = 0x05 // Number, SIP or SIPS; then domain, head, regex and tail, with separators
	Domain       Kind = 0x06 // SIP or SIPS, domain
)

const (
	// MaxKey is the size of the longest key, in bytes.
	MaxKey = 512

	maxDigits = 15   // E.164 §6, and TS 23.003 §2.2 for an IMSI
	separator = 0x00 // ends the domain, which cannot hold it
)

// A Key is a [Kind] and a canonical identity. The domain comes before the user part, so that
// neighbours in the index share long prefixes.
type Key []byte

// Kind returns the key's kind, or zero for an empty key.
func (k Key) Kind() Kind {
	if len(k) == 0 {
		return 0
	}
	return Kind(k[0])
}

// IsPattern reports whether the key stands for many identities.
func (k Key) IsPattern() bool { return NumberRange <= k.Kind() && k.Kind() <= Domain }

// IsCatchAll reports whether the key is a whole domain, or the prefix of all numbers or IMSIs.
func (k Key) IsCatchAll() bool { return k.Kind() == Domain || len(k) == 1 && k.IsPattern() }

// Ends returns the digits of both ends of a range. They are empty if the key is too short.
func (k Key) Ends() (low, high []byte) {
	if len(k) < 2 || len(k) != 2+2*int(k[1]) {
		return nil, nil
	}
	middle := 2 + int(k[1])
	return k[2:middle], k[middle:]
}

// String returns the canonical form. [Identity.Parse] reads it back as the same key.
func (k Key) String() string {
	if len(k) == 0 {
		return ""
	}
	domain, user, _ := bytes.Cut(k[1:], []byte{separator})
	switch Kind(k[0]) {
	case Number:
		return "tel:+" + string(k[1:])
	case IMSI:
		return "imsi:" + string(k[1:])
	case SIP:
		return "sip:" + address(escapeUser(user), domain)
	case SIPS:
		return "sips:" + address(escapeUser(user), domain)
	case Private:
		return "impi:" + address(string(user), domain)
	case External:
		return "ext:" + address(string(user), domain)
	case NumberRange:
		low, high := k.Ends()
		return "tel:+" + string(low) + "..+" + string(high)
	case IMSIRange:
		low, high := k.Ends()
		return "imsi:" + string(low) + ".." + string(high)
	case NumberPrefix:
		return "tel:+" + string(k[1:]) + "*"
	case IMSIPrefix:
		return "imsi:" + string(k[1:]) + "*"
	case Wildcard:
		return k.Parts().String()
	case Domain:
		parts := k.Parts()
		return parts.scheme() + "*@" + string(parts.Domain)
	default:
		return fmt.Sprintf("key %x", []byte(k))
	}
}

func address(user string, domain []byte) string {
	if user == "" || len(domain) == 0 {
		return user + string(domain)
	}
	return user + "@" + string(domain)
}

// escapeUser also escapes the marks that would make an exact identity read as a pattern, or as one
// of the slips that [Identity.ParseEntry] refuses.
func escapeUser(user []byte) string {
	text := escape(user, false)
	if _, slip := meantWildcard(text); slip || isSIPPattern(user) {
		text = escape(user, true)
	}
	if strings.Contains(text, ";") && secondInUser.MatchString(text) {
		return strings.ReplaceAll(text, ";", "%3B")
	}
	return text
}

// escape escapes what RFC 3261 §25.1 does not allow in a userinfo and, if asked, the marks ! and *.
func escape(user []byte, marks bool) string {
	var b strings.Builder
	for _, c := range user {
		if isAlphanumeric(c) || strings.IndexByte("-_.~'()&=+$,;?/:", c) >= 0 || !marks && (c == '!' || c == '*') {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, "%%%02X", c)
		}
	}
	return b.String()
}
