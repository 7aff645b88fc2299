package identity

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// maxText leaves room for the longest key with every byte escaped.
const maxText = 4 * MaxKey

// maxQuoted is how much of a text an error shows.
const maxQuoted = 80

var (
	errEmpty      = errors.New("no identity")
	errForm       = errors.New("start it with sip:, sips:, tel:, +, msisdn:, imsi:, impi: or ext: to say what it is")
	errScientific = errors.New("a spreadsheet rounded this number; format the column as text and export it again")
	errDigitsIMPI = errors.New("a User-Name of digits alone is an IMSI; write imsi: before it")
	errNotPattern = errors.New("not a pattern")

	// Locales differ in the decimal mark, and some write a Cyrillic E or a power of ten.
	scientific = regexp.MustCompile(`^(?i)(tel:|msisdn:|imsi:)?\pZ*\+?\d+([.,٫·]\d*)?\pZ*([eе]|[×x·]10\^)\pZ*[-+−]?\d+$`)
)

// Parse reads an identity or a pattern as it is written in a subscriber file or on a command line.
// An error quotes the text and names the cause.
func (id *Identity) Parse(text string) error {
	if text = strings.TrimSpace(text); text == "" {
		return errEmpty
	}
	var space [128]byte // keeps a text of any usual size off the heap
	err := id.read(append(space[:0], text[:min(len(text), maxText+1)]...))
	if err == nil && id.Key().Kind() == Wildcard {
		err = checkRegex(string(id.Key().Parts().Regex))
	}
	if err == nil {
		return nil
	}
	if len(text) <= maxQuoted && scientific.MatchString(text) {
		err = errScientific
	}
	return refusal(text, err)
}

// ParseQuery is [Identity.Parse] for a lookup. It takes 14 or 15 bare digits as a request would.
func (id *Identity) ParseQuery(text string) error {
	if digits := []byte(strings.TrimSpace(text)); isWholeIMSI(digits) {
		return id.setBare(digits)
	}
	return id.Parse(text)
}

func refusal(text string, cause error) error {
	if len(text) > maxQuoted {
		text = text[:maxQuoted] + "..."
	}
	return fmt.Errorf("identity %q: %w", text, cause)
}

// SetWildcard reads a Wildcarded-Public-Identity or Wildcarded-IMPU (TS 29.229 §6.3.35, §6.3.43)
// into the key of the stored pattern. It does not check the regex: a bad one was never stored.
func (id *Identity) SetWildcard(text []byte) error {
	err := id.read(bytes.TrimSpace(text))
	if err == nil && !id.Key().IsPattern() {
		return errNotPattern
	}
	return err
}

func (id *Identity) read(text []byte) error {
	if len(text) > maxText {
		return errTooLong
	}
	if rest, ok := cutScheme(text, "sip:"); ok {
		return id.readSIP(SIP, rest)
	}
	if rest, ok := cutScheme(text, "sips:"); ok {
		return id.readSIP(SIPS, rest)
	}
	if rest, ok := cutScheme(text, "impi:"); ok {
		if isIMSI(rest) {
			return errDigitsIMPI
		}
		return id.setPrivate(rest)
	}
	if rest, ok := cutScheme(text, "ext:"); ok {
		return id.SetExternal(rest)
	}
	return id.readDigits(text)
}
