// Package s6a is what the lab's MME and HSS share of the S6a interface (TS 29.272): the two
// requests of an attach.
package s6a

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"dra/internal/dictionary"
	"dra/internal/lab/sh"
)

// The AVPs of the requests, tables 7.3.1/1 and 7.3.1/2.
var (
	RATType                    = sh.Mandatory(avp.RATType)
	ULRFlags                   = sh.Mandatory(avp.ULRFlags)
	VisitedPLMNID              = sh.Mandatory(avp.VisitedPLMNID)
	RequestedEUTRANInfo        = sh.Mandatory(avp.RequestedEUTRANAuthenticationInfo)
	NumberOfRequestedVectors   = sh.Mandatory(avp.NumberOfRequestedVectors)
	ImmediateResponsePreferred = sh.Mandatory(avp.ImmediateResponsePreferred)
)

// ULR-Flags, table 7.3.7/1.
const (
	SkipSubscriberData = 1 << 2
	InitialAttach      = 1<<5 | 1<<1 // and from an MME, not an SGSN
)

const (
	// EUTRAN is the RAT-Type of LTE (TS 29.212 §5.3.31).
	EUTRAN = 1004
	// MaxVectors is the most that the lab asks for or gives at once.
	MaxVectors = 5
)

// Authentication is the content of an AIR (§7.2.5).
type Authentication struct {
	IMSI    string
	PLMN    string // the visited one, as MCC-MNC; "" for the IMSI's own
	Vectors uint32
}

// AVPs returns those that are the request's own.
func (a Authentication) AVPs() (sh.AVPs, error) {
	avps, err := visitor(a.IMSI, a.PLMN)
	return append(avps, RequestedEUTRANInfo.Group(
		NumberOfRequestedVectors.Number(a.Vectors), ImmediateResponsePreferred.Number(1))), err
}

// Location is the content of a ULR (§7.2.3).
type Location struct {
	IMSI  string
	PLMN  string // as in [Authentication]
	RAT   int32
	Flags uint32
}

// AVPs returns those that are the request's own.
func (l Location) AVPs() (sh.AVPs, error) {
	avps, err := visitor(l.IMSI, l.PLMN)
	return append(avps, RATType.Enum(l.RAT), ULRFlags.Number(l.Flags)), err
}

// homePLMN matches an IMSI's MCC and MNC. Nothing in an IMSI gives the MNC's length, so it goes
// by the country: three digits in Canada, the United States and Mexico, and otherwise two.
var homePLMN = regexp.MustCompile(`^(?:(?:302|31[0-6]|334)\d{3}|\d{5})`)

// visitor returns the AVPs that say who has come to which network.
func visitor(identity, plmn string) (sh.AVPs, error) {
	imsi := strings.TrimPrefix(identity, "imsi:")
	if !sh.IsNumber(imsi) || len(imsi) < 6 {
		return nil, fmt.Errorf("%q is not an IMSI; write its 6 to 15 digits", identity)
	}
	visited, err := dictionary.EncodePLMN(cmp.Or(plmn, homePLMN.FindString(imsi)))
	return sh.AVPs{sh.UserName.Text(imsi), VisitedPLMNID.Text(string(visited))}, err
}
