package identity

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var (
	errEmpty      = errors.New("no identity")
	errForm       = errors.New("start it with sip:, sips:, tel:, +, msisdn:, imsi:, impi: or ext: to say what it is")
	errAmbiguous  = errors.New("14 or 15 digits could be a number or an IMSI; write + or imsi: before them")
	errScientific = errors.New("a spreadsheet rounded this number; format the column as text and export it again")
	errDigitsIMPI = errors.New("a User-Name of digits alone is an IMSI; write imsi: before it")
	errPattern    = errors.New("ranges, prefixes, wildcards and domains are not supported")

	scientific = regexp.MustCompile(`^(?i:tel:|msisdn:|imsi:)?\+?\d+([.,]\d+)?[eE][+-]?\d+$`)
)

// Parse reads an identity as it is written in a subscriber file or on a command line.
// An error quotes the text and names the cause.
func (id *Identity) Parse(text string) error {
	if text == "" {
		return errEmpty
	}
	err := id.parse(text)
	if err == nil {
		return nil
	}
	if scientific.MatchString(text) {
		err = errScientific
	}
	const shown = 80
	if len(text) > shown {
		text = text[:shown] + "..."
	}
	return fmt.Errorf("identity %q: %w", text, err)
}

func (id *Identity) parse(text string) error {
	scheme, rest, found := strings.Cut(text, ":")
	if !found || text[0] == '+' {
		return id.parseBare(text)
	}
	switch scheme = strings.ToLower(scheme); scheme {
	case "sip", "sips":
		if at := strings.LastIndexByte(rest, '@'); at >= 0 && isSIPPattern(rest[:at]) {
			return errPattern
		}
		return id.SetPublic([]byte(text))
	case "tel", "msisdn":
		return id.parseNumber(rest)
	case "imsi":
		if isNumberPattern(rest) {
			return errPattern
		}
		return id.setIMSI([]byte(rest))
	case "impi":
		if isIMSI([]byte(rest)) {
			return errDigitsIMPI
		}
		return id.setPrivate([]byte(rest))
	case "ext":
		return id.SetExternal([]byte(rest))
	default:
		return errForm
	}
}

func (id *Identity) parseBare(text string) error {
	switch {
	case text[0] == '+':
		return id.parseNumber(text)
	case !allDigits([]byte(text)):
		return errForm
	case len(text) == 14 || len(text) == 15:
		return errAmbiguous
	default:
		return id.parseNumber(text)
	}
}

func (id *Identity) parseNumber(text string) error {
	if isNumberPattern(text) {
		return errPattern
	}
	return id.setNumber([]byte(text))
}

// isNumberPattern looks before separators are dropped, when a range still differs from a number.
func isNumberPattern(text string) bool {
	number, _, _ := strings.Cut(text, ";")
	return strings.Contains(number, "..") || strings.ContainsAny(number, "*!")
}

// isSIPPattern recognises the user part of a whole domain or a wildcard (TS 23.003 §13.5).
func isSIPPattern(user string) bool { return user == "*" || strings.Count(user, "!") >= 2 }
