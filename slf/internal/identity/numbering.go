package identity

import "bytes"

// MaxPrefix is the length of the longest national or international prefix.
const MaxPrefix = 5

// A Numbering says how numbers are dialled in one country (E.164 §12). Its fields are digits, and a
// prefix that is empty is not in use.
type Numbering struct{ Country, National, International string }

// Use says how to read, from now on, a number that has no +. With nil its digits count as they stand.
func (id *Identity) Use(n *Numbering) { id.numbering, id.literal, id.dialled = n, false, false }

// UseLiterally is [Identity.Use] with digits as they stand: n only tells its own numbers from IMSIs.
func (id *Identity) UseLiterally(n *Numbering) { id.numbering, id.literal, id.dialled = n, true, false }

// Dialled reports whether a prefix has been taken off a number since [Identity.Use].
func (id *Identity) Dialled() bool { return id.dialled }

// complete puts the digits that have been read into international form, and checks their length.
func (id *Identity) complete(d *digitKey) error {
	if n := id.numbering; n != nil && !id.literal && !d.plus && d.key().Kind() == Number && !isTestIMSI(d.digits()) {
		if d.replacePrefix(n.International, "") || !d.abroad && d.replacePrefix(n.National, n.Country) {
			id.dialled = true
		}
	}
	if len(d.digits()) > maxDigits {
		return d.fail(errDigits)
	}
	return nil
}

// isAbroad reports whether a number's phone-context (RFC 3966 §5.1.5) has another country's code.
func (n *Numbering) isAbroad(number []byte) bool {
	for n != nil && len(number) > 0 {
		_, number, _ = cut(number, ';')
		if context, ok := cutScheme(number, "phone-context="); ok {
			var d digitKey
			return d.setNumber(context) == nil && d.plus && !hasPrefix(d.digits(), n.Country)
		}
	}
	return false
}

// replacePrefix leaves alone digits that go on with a 0, as no country code or area code does.
// A result that does not fit is cut short, and is still too long to pass for a number.
func (d *digitKey) replacePrefix(prefix, with string) bool {
	rest, found := bytes.CutPrefix(d.digits(), []byte(prefix))
	if prefix == "" || !found || hasPrefix(rest, "0") {
		return false
	}
	start := 1 + len(with)
	d.size = start + copy(d.bytes[start:], rest)
	copy(d.bytes[1:], with)
	return true
}

// mayBeIMSI reports whether digits that nothing marks as a number could be an IMSI. Only our own
// country's code after the international prefix settles it, since test IMSIs start with 00 too.
func (n *Numbering) mayBeIMSI(digits []byte) bool {
	home := n != nil && n.International != "" && !isTestIMSI(digits) &&
		hasPrefix(digits, n.International) && hasPrefix(digits[len(n.International):], n.Country)
	return isWholeIMSI(digits) && !home
}

// isTestIMSI recognises MCC 001 with an MNC such as 01. It looks like a call to +1, but no area code
// there starts with 0.
func isTestIMSI(digits []byte) bool { return isWholeIMSI(digits) && hasPrefix(digits, "0010") }

func hasPrefix(text []byte, prefix string) bool { return bytes.HasPrefix(text, []byte(prefix)) }
