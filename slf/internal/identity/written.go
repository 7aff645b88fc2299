package identity

import (
	"bytes"
	"cmp"
	"errors"
	"unicode"
	"unicode/utf8"
)

var (
	errAmbiguous = errors.New("14 or 15 digits could be a number or an IMSI; write + or imsi: before them")
	errDecimal   = errors.New("this reads as a decimal fraction; format the column as text, or leave out the dot")
	errNegative  = errors.New("a minus before a number, as when a spreadsheet took it for a sum; format the column as text")
	errTrunk     = errors.New("(0) is dialled only at home; leave it out, or drop its brackets if the 0 belongs to the number")
	errStar      = errors.New("a * stands only at the end of a prefix")
	errRange     = errors.New("a range is two numbers with two dots between them")
	errLengths   = errors.New("the ends of a range must have the same number of digits")
	errReversed  = errors.New("the range is reversed; write its lower end first")
)

// A notation is what the start of a text says about the digits in it.
type notation int

const (
	unmarked notation = iota
	telephone
	mobileSubscriber
)

func cutNotation(text []byte) (notation, []byte) {
	if rest, ok := cutScheme(text, "tel:"); ok {
		return telephone, rest
	}
	if rest, ok := cutScheme(text, "msisdn:"); ok {
		return telephone, rest
	}
	if rest, ok := cutScheme(text, "imsi:"); ok {
		return mobileSubscriber, rest
	}
	if len(text) > 0 && text[0] == '+' {
		return telephone, text
	}
	return unmarked, text
}

func (n notation) kinds() (exact, span, prefix Kind) {
	if n == mobileSubscriber {
		return IMSI, IMSIRange, IMSIPrefix
	}
	return Number, NumberRange, NumberPrefix
}

// readDigits reads a number or an IMSI, or a pattern of them, as people write it. It looks for a
// pattern's marks first, since a dot is also a separator.
func (id *Identity) readDigits(text []byte) error {
	n, text := cutNotation(text)
	abroad := id.numbering.isAbroad(text)
	if n == telephone {
		number, _, _ := cut(text, ';')
		if bytes.IndexByte(number, '!') >= 0 {
			return id.readTelWildcard(text)
		}
		text = number
	}
	if low, high, ok := bytes.Cut(text, []byte("..")); ok {
		return id.readRange(n, low, high)
	}
	var d digitKey
	if head, rest, ok := cut(text, '*'); ok {
		_, _, kind := n.kinds()
		if err := d.readFragment(n, head); err != nil {
			return err
		}
		if len(rest) > 0 || n == unmarked && d.size == 1 {
			return errStar
		}
		if err := id.completeWritten(n, &d); err != nil {
			return err
		}
		id.start(byte(kind))
		return id.add(d.digits())
	}
	if err := d.readWhole(n, text); err != nil {
		return err
	}
	d.abroad = abroad
	if err := id.completeWritten(n, &d); err != nil {
		return err
	}
	id.start(d.key()...)
	id.marked = d.plus
	return d.end()
}

// completeWritten is [Identity.complete] for digits that may not say what they are.
func (id *Identity) completeWritten(n notation, d *digitKey) error {
	if n == unmarked && !d.plus && id.numbering.mayBeIMSI(d.digits()) {
		return errAmbiguous
	}
	return id.complete(d)
}

func (id *Identity) readRange(n notation, first, last []byte) error {
	last = bytes.TrimSpace(last)
	if len(last) == 0 || last[0] == '.' || bytes.Contains(last, []byte("..")) {
		return errRange
	}
	if again, rest := cutNotation(last); again == n {
		last = rest
	}
	var low, high digitKey
	if err := low.readWhole(n, bytes.TrimSpace(first)); err != nil {
		return err
	}
	if err := high.readWhole(n, last); err != nil {
		return err
	}
	high.plus = high.plus || low.plus // one + does for both ends
	if err := cmp.Or(id.completeWritten(n, &low), id.completeWritten(n, &high), low.end()); err != nil {
		return err
	}
	if low.size != high.size {
		return errLengths
	}
	if bytes.Compare(low.digits(), high.digits()) > 0 {
		return errReversed
	}
	_, kind, _ := n.kinds()
	id.start(byte(kind), byte(len(low.digits())))
	return id.addAll(low.digits(), high.digits())
}

// readWhole reads a complete number or IMSI.
func (d *digitKey) readWhole(n notation, text []byte) error {
	if isDecimal(n, text) {
		return errDecimal
	}
	if err := d.readFragment(n, text); err != nil {
		return err
	}
	return d.end()
}

// readFragment reads any number of digits, and drops what people put between them.
func (d *digitKey) readFragment(n notation, text []byte) error {
	kind, _, _ := n.kinds()
	d.begin(kind)
	for len(text) > 0 {
		r, size := nextRune(text)
		leading := d.size == 1 && !d.plus
		switch {
		case '0' <= r && r <= '9':
			if !d.add(byte(r)) {
				return errDigits
			}
		case isBlank(r):
		case isDash(r):
			if leading {
				return errNegative
			}
		case n == mobileSubscriber:
			return errIMSI
		case r == '+' && leading:
			d.plus, n = true, telephone
		case bytes.HasPrefix(text, []byte("(0)")), bytes.HasPrefix(text, []byte("[0]")):
			return errTrunk
		case r == '.', r == '(', r == ')', r == '[', r == ']':
		case n == unmarked:
			return errForm
		default:
			return errNumber
		}
		text = text[size:]
	}
	return nil
}

func nextRune(text []byte) (r rune, size int) {
	if text[0] == '%' {
		if c, ok := unescape(text); ok && c < utf8.RuneSelf {
			return rune(c), escapeSize
		}
	}
	return utf8.DecodeRune(text)
}

// isBlank includes the invisible direction marks that come with a number copied from an address book.
func isBlank(r rune) bool {
	return unicode.IsSpace(r) || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r)
}

func isDash(r rune) bool { return r == '-' || r > unicode.MaxASCII && unicode.Is(unicode.Dash, r) }

// isDecimal recognises a number from a column of floats. Taking its dot for a separator would
// provision another subscriber's number.
func isDecimal(n notation, text []byte) bool {
	mark := bytes.LastIndexByte(text, '.')
	if mark < 0 {
		mark = bytes.LastIndexByte(text, ',')
	}
	if mark < 0 {
		return false
	}
	whole, fraction := bytes.TrimPrefix(bytes.TrimSpace(text[:mark]), []byte("+")), text[mark+1:]
	zeros, short := len(bytes.TrimLeft(fraction, "0")) == 0, len(fraction) <= 2
	if allDigits(whole) {
		return zeros || n == unmarked && short && allDigits(fraction)
	}
	// Thousands may be set apart, as in 15 550 100.00.
	return zeros && short && !bytes.ContainsFunc(whole, func(r rune) bool { return !unicode.IsDigit(r) && !isBlank(r) })
}
