// Package cx is what the lab's I-CSCF and HSS share of the Cx interface (TS 29.229): the two
// queries with which an I-CSCF finds an S-CSCF.
package cx

import (
	"fmt"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"dra/internal/dictionary"
	"dra/internal/lab/sh"
)

// Command codes, table 6.1.1.
const (
	UserAuthorization = 300
	LocationInfo      = 302
)

// AVPs, table 6.3.1.
var (
	VisitedNetworkIdentifier = sh.Mandatory(600)
	UserAuthorizationType    = sh.Mandatory(623)
	OriginatingRequest       = sh.Mandatory(633)
	UARFlags                 = sh.Optional(637)
)

// Values of User-Authorization-Type, §6.3.24.
const (
	Registration = iota
	Deregistration
	RegistrationAndCapabilities
)

// Results, §6.2.
var (
	FirstRegistration      = sh.Result{Code: 2001, Vendor: dictionary.Vendor3GPP}
	SubsequentRegistration = sh.Result{Code: 2002, Vendor: dictionary.Vendor3GPP}
	UnregisteredService    = sh.Result{Code: 2003, Vendor: dictionary.Vendor3GPP}
	IdentityNotRegistered  = sh.Result{Code: 5003, Vendor: dictionary.Vendor3GPP}
)

// Authorization is the content of a UAR (§6.1.1).
type Authorization struct {
	Public    string
	Private   string // "" derives it from Public
	Visited   string // the P-CSCF's network
	Emergency bool
}

// AVPs returns those that are the request's own.
func (a Authorization) AVPs() (sh.AVPs, error) {
	if err := checkPublic(a.Public); err != nil {
		return nil, err
	}
	if a.Private == "" {
		if a.Private = privateOf(a.Public); a.Private == "" {
			return nil, fmt.Errorf("no private identity follows from %q; give one with --user-name", a.Public)
		}
	}
	avps := []*diam.AVP{
		sh.UserName.Text(a.Private), sh.PublicIdentity.Text(a.Public),
		VisitedNetworkIdentifier.Text(a.Visited), UserAuthorizationType.Enum(Registration),
	}
	if a.Emergency {
		const emergencyRegistration = 1 << 0 // §6.3.44
		avps = append(avps, UARFlags.Number(emergencyRegistration))
	}
	return avps, nil
}

// privateOf is a SIP URI less its scheme, port and parameters, which is what an I-CSCF sends for
// a REGISTER that names no private identity (TS 24.229 §5.3.1.2).
func privateOf(public string) string {
	scheme, rest, _ := strings.Cut(public, ":")
	user, host, found := strings.Cut(rest, "@")
	if !found || strings.EqualFold(scheme, "tel") {
		return ""
	}
	if end := strings.IndexAny(host, ":;?"); end >= 0 {
		host = host[:end]
	}
	return user + "@" + host
}

// Location is the content of an LIR (§6.1.5).
type Location struct {
	Public      string
	Originating bool
}

// AVPs returns those that are the request's own.
func (l Location) AVPs() (avps sh.AVPs, err error) {
	if l.Originating {
		avps = append(avps, OriginatingRequest.Enum(0))
	}
	return append(avps, sh.PublicIdentity.Text(l.Public)), checkPublic(l.Public)
}

func checkPublic(text string) error {
	if !sh.IsPublicIdentity(text) {
		return fmt.Errorf("%q is not a public identity; write sip:USER@DOMAIN or tel:+DIGITS", text)
	}
	return nil
}
