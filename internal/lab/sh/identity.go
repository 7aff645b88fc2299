package sh

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dictionary"
)

// User is the content of a User-Identity: a public identity or an MSISDN (TS 29.328 §7.1).
type User struct {
	Public string
	MSISDN string // digits
}

// ParseUser reads a SIP or tel URI as a public identity, and +DIGITS or msisdn:DIGITS as an MSISDN.
func ParseUser(text string) (User, error) {
	if IsPublicIdentity(text) {
		return User{Public: text}, nil
	}
	if digits := strings.TrimPrefix(strings.TrimPrefix(text, "msisdn:"), "+"); digits != text && IsNumber(digits) {
		return User{MSISDN: digits}, nil
	}
	return User{}, fmt.Errorf("%q is not an Sh identity; write sip:USER@DOMAIN, tel:+DIGITS or msisdn:DIGITS", text)
}

// IsPublicIdentity reports whether text has the form of a SIP or tel URI.
func IsPublicIdentity(text string) bool {
	scheme, rest, _ := strings.Cut(strings.ToLower(text), ":")
	return rest != "" && (scheme == "sip" || scheme == "sips" || scheme == "tel")
}

// IsNumber reports whether text is 1 to 15 digits, as an MSISDN or IMSI is.
func IsNumber(text string) bool {
	return text != "" && len(text) <= 15 && strings.Trim(text, "0123456789") == ""
}

// UserOf returns the user that a request is about, and whether it names one in a form we can read.
func UserOf(request *diam.Message) (User, bool) {
	identity := AVPs(request.AVP).Group(UserIdentity)
	if public := identity.Text(PublicIdentity); public != "" {
		return User{Public: public}, true
	}
	digits, ok := dictionary.DecodeTBCD([]byte(identity.Text(MSISDN)))
	return User{MSISDN: digits}, ok
}

// Subject says whom a request of Sh, Cx or S6a is about.
func Subject(request *diam.Message) string {
	if user, ok := UserOf(request); ok {
		return user.String()
	}
	return cmp.Or(AVPs(request.AVP).Text(PublicIdentity), AVPs(request.AVP).Text(UserName))
}

// AVP returns u as a User-Identity.
func (u User) AVP() *diam.AVP {
	if u.Public != "" {
		return UserIdentity.Group(PublicIdentity.Text(u.Public))
	}
	return UserIdentity.Group(MSISDN.Text(string(dictionary.EncodeTBCD(u.MSISDN))))
}

func (u User) String() string {
	if u.Public != "" {
		return u.Public
	}
	return "msisdn:" + u.MSISDN
}

var telSeparators = strings.NewReplacer("-", "", ".", "", "(", "", ")", "")

// Canonical returns the form in which identities are compared (TS 29.328 §6, TS 23.003 §13.4).
func (u User) Canonical() User {
	scheme, rest, ok := strings.Cut(u.Public, ":")
	if !ok {
		return u
	}
	if scheme = strings.ToLower(scheme); scheme == "tel" {
		number, _, _ := strings.Cut(rest, ";")
		return User{Public: "tel:+" + strings.TrimPrefix(telSeparators.Replace(unescape(number)), "+")}
	}
	hostStart := strings.IndexByte(rest, '@') + 1
	host, _, _ := strings.Cut(rest[hostStart:], ";")
	return User{Public: scheme + ":" + unescape(rest[:hostStart]) + strings.ToLower(host)}
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}
