package sheet

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	errNoPoolColumn     = errors.New("the header has no pool column; add one, or name the pool of the whole file with --pool")
	errTwoPoolColumns   = errors.New("the header has more than one pool column")
	errNoIdentityColumn = errors.New("the header has no identity, impu, sip_uri, msisdn, imsi or impi column")
)

// A kind is the heading of a column that holds identities.
type kind string

const (
	anyIdentity kind = "identity"
	impu        kind = "impu"
	msisdn      kind = "msisdn"
	imsi        kind = "imsi"
	impi        kind = "impi"
)

var (
	// A heading may be plural, or numbered as msisdn2, msisdn.0 and msisdn[0] are.
	identityHeading = regexp.MustCompile(`^(identity|impu|msisdn|imsi|impi|sip[_ -]?uri)(s|[._ -]?list)?([._ -]?\d{1,3}|\[\d+\])?$`)
	schemes         = []string{"tel", "sip", "imsi", "impi", "msisdn", "sips", "ext"}
)

type column struct {
	index int
	kind  kind
}

// A layout says where the rows below a header have their identities and their pool.
type layout struct {
	separator  byte
	identities []column
	pool       int
	width      int // of the header; 0 without one
	headings   []string
	keyed      bool  // it has a column of keys
	fault      error // why the header is of no use
}

func headerless(separator byte) layout {
	return layout{separator: separator, identities: []column{{0, anyIdentity}}, pool: 1}
}

func headed(cells []string, separator byte) layout {
	l := layout{separator: separator, pool: slices.IndexFunc(cells, headsPool), width: len(cells), headings: slices.Clone(cells)}
	l.keyed = slices.ContainsFunc(cells, keyHeading.MatchString)
	for i, cell := range cells {
		if k := kindOf(cell); k != "" {
			l.identities = append(l.identities, column{i, k})
		}
	}
	switch {
	case slices.ContainsFunc(cells[l.pool+1:], headsPool):
		l.fault = errTwoPoolColumns
	case len(l.identities) == 0:
		l.fault = errNoIdentityColumn
	}
	return l
}

// spills reports whether an identity in the last column may have been cut at a separator, as
// 1,55501E+10 would be. Further left, such a cut shifts the cells after it, which only a pool
// column would show.
func (l *layout) spills(cells []string) bool {
	last := l.identities[len(l.identities)-1].index
	return (last == l.width-1 || l.pool < 0) && len(cells) > l.width && anyFilled(cells[l.width:])
}

// isHeader looks for identities too, because a pool may be named pool and a note may say imsi.
func (r *Reader) isHeader(cells []string) bool {
	pooled := slices.ContainsFunc(cells, headsPool)
	isData := func(cell string) bool {
		return hasScheme(cell) || isLongNumber(cell) || !pooled && strings.Contains(cell, "@")
	}
	return (pooled || r.Pool != "") && !slices.ContainsFunc(cells, isData) && slices.ContainsFunc(cells, headsIdentities)
}

func headsPool(cell string) bool { return len(cell) == len("pool") && strings.EqualFold(cell, "pool") }

func headsIdentities(cell string) bool { return kindOf(cell) != "" }

func kindOf(heading string) kind {
	switch found := identityHeading.FindStringSubmatch(strings.ToLower(heading)); {
	case found == nil:
		return ""
	case strings.HasPrefix(found[1], "sip"):
		return impu
	default:
		return kind(found[1])
	}
}

// qualify gives a cell the prefix that its column implies.
func (k kind) qualify(cell string) (string, error) {
	if err := checkPair(cell); err != nil {
		return "", err
	}
	switch {
	case hasScheme(cell):
		return cell, nil
	case hasDecimals(cell) && MayHoldKey(cell):
		return "", ErrKey
	case hasDecimals(cell):
		return "", fmt.Errorf("%.80q was saved as a number with decimals; format the column as text and export it again", cell)
	case k == imsi && lostZeros(cell):
		return "", fmt.Errorf("IMSI %q has lost its leading zeros; format the column as text and enter it again, or write imsi: before it if it is whole", cell)
	case k == anyIdentity:
		return cell, nil
	case k == impu && strings.Contains(cell, "@"):
		return "sip:" + cell, nil
	case k == impu:
		return "tel:" + cell, nil
	default:
		return string(k) + ":" + cell, nil
	}
}

func hasScheme(cell string) bool {
	name, _, found := cutAt(cell, ':')
	return found && slices.ContainsFunc(schemes, func(scheme string) bool { return strings.EqualFold(name, scheme) })
}

// hasDecimals recognises 15550100.0, which would gain a digit if its dot passed for a separator.
func hasDecimals(cell string) bool {
	whole, fraction, _ := cutAt(cell, '.')
	return (fraction == "0" || fraction == "00") && len(whole) >= 7 && allDigits(whole)
}

// lostZeros recognises what a spreadsheet leaves of an IMSI of MCC 00x: thirteen digits, or any
// short IMSI that starts with 1, as no MCC does.
func lostZeros(cell string) bool {
	return (len(cell) == 13 && cell[0] != '0' || len(cell) < 15 && cell[0] == '1') && allDigits(cell)
}

func allDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return true
}

// isLongNumber leaves out years and counters, which titles and headers hold too.
func isLongNumber(cell string) bool {
	return len(cell) > len("2000") && allDigits(strings.TrimPrefix(cell, "+"))
}
