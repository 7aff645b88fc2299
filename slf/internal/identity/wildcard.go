package identity

import (
	"bytes"
	"errors"
)

var (
	errMarks = errors.New("a wildcard has a regular expression between two ! marks")
	errFixed = errors.New("an @ or a zero byte in the fixed text of a wildcard")
)

// Parts are the fields of a [Wildcard] or [Domain] key.
type Parts struct {
	Of     Kind   // what it matches: Number, SIP or SIPS
	Domain []byte // empty for a number
	Head   []byte // the fixed text before the regex; a number's is empty or starts with +
	Regex  []byte // exactly as written
	Tail   []byte // the fixed text after the regex
}

// Parts splits the key of a wildcard or a domain. The fields share the key's memory.
func (k Key) Parts() Parts {
	if len(k) < 2 {
		return Parts{}
	}
	domain, rest, _ := cut(k[2:], separator)
	head, rest, _ := cut(rest, separator)
	regex, tail, _ := cut(rest, separator)
	return Parts{Of: Kind(k[1]), Domain: domain, Head: head, Regex: regex, Tail: tail}
}

// String returns the canonical form of a wildcard.
func (p Parts) String() string {
	user := escape(p.Head, true) + "!" + string(p.Regex) + "!" + escape(p.Tail, true)
	return p.scheme() + address(user, p.Domain)
}

func (p Parts) scheme() string {
	switch p.Of {
	case Number:
		return "tel:"
	case SIPS:
		return "sips:"
	default:
		return "sip:"
	}
}

// isSIPPattern recognises the user part of a whole domain or a wildcard (TS 23.003 §13.5).
func isSIPPattern(user []byte) bool {
	return string(user) == "*" || bytes.Count(user, []byte("!")) >= 2
}

// readSIP reads what follows the scheme of a provisioned SIP URI. The last @ ends the user part,
// since a regex may hold one.
func (id *Identity) readSIP(kind Kind, uri []byte) error {
	at := bytes.LastIndexByte(uri, '@')
	if at < 0 || !isSIPPattern(uri[:at]) {
		return id.setSIP(kind, uri)
	}
	user := uri[:at]
	host, _, _ := cut(uri[at+1:], '?')
	host, _, _ = cut(host, ';')
	if err := checkHostPort(host); err != nil {
		return err
	}
	if string(user) == "*" {
		id.start(byte(Domain), byte(kind))
		return id.addFolded(host)
	}
	head, regex, tail, err := splitWildcard(user)
	if err != nil {
		return err
	}
	id.start(byte(Wildcard), byte(kind))
	if err := id.addFolded(host); err != nil {
		return err
	}
	if err := id.addFixed(head); err != nil {
		return err
	}
	if err := id.addAll([]byte{separator}, regex); err != nil {
		return err
	}
	return id.addFixed(tail)
}

// addFixed adds a separator and then fixed text of a SIP wildcard, unescaped.
func (id *Identity) addFixed(text []byte) error {
	if bytes.IndexByte(text, '@') >= 0 || bytes.Contains(text, []byte("%00")) {
		return errFixed
	}
	if err := id.add([]byte{separator}); err != nil {
		return err
	}
	return id.addUnescaped(text)
}

// readTelWildcard drops separators from the fixed text only: in the regex . ( ) are operators.
func (id *Identity) readTelWildcard(text []byte) error {
	head, regex, tail, err := splitWildcard(text)
	if err != nil {
		return err
	}
	tail, _, _ = cut(tail, ';')
	tail = bytes.TrimLeftFunc(tail, func(r rune) bool { return isDash(r) || isBlank(r) })
	var before, after digitKey
	if err := before.readFragment(telephone, head); err != nil {
		return err
	}
	if err := id.complete(&before); err != nil {
		return err
	}
	if err := after.readFragment(telephone, tail); err != nil {
		return err
	}
	switch {
	case bytes.IndexByte(tail, '+') >= 0:
		return errNumber
	case len(before.digits())+len(after.digits()) > maxDigits:
		return errDigits
	case len(head) == 0: // the regex may then spell the + itself
		id.start(byte(Wildcard), byte(Number), separator)
	default:
		id.start(byte(Wildcard), byte(Number), separator, '+')
	}
	return id.addAll(before.digits(), []byte{separator}, regex, []byte{separator}, after.digits())
}

// splitWildcard cuts text at its outermost pair of ! marks (TS 23.003 §13.5).
func splitWildcard(text []byte) (head, regex, tail []byte, err error) {
	first, last := bytes.IndexByte(text, '!'), bytes.LastIndexByte(text, '!')
	if last-first < 2 {
		return nil, nil, nil, errMarks
	}
	regex = text[first+1 : last]
	if len(regex) > MaxRegex {
		return nil, nil, nil, errRegexSize
	}
	for rest := regex; len(rest) > 0; { // a space has its uses here, as in [^ ]
		var word []byte
		word, rest, _ = cut(rest, ' ')
		if err := checkUser(word); err != nil {
			return nil, nil, nil, err
		}
	}
	return text[:first], regex, text[last+1:], nil
}

func (id *Identity) addAll(texts ...[]byte) error {
	for _, text := range texts {
		if err := id.add(text); err != nil {
			return err
		}
	}
	return nil
}
