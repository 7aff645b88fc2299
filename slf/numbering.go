package slf

import (
	"errors"
	"fmt"
	"strings"

	"dra/slf/internal/identity"
)

// A Numbering says how numbers are dialled in one country, so that they need not be written in
// international form. It never changes.
type Numbering struct{ plan identity.Numbering }

// NewNumbering takes a country code such as 44, and the prefixes of national and international
// calls, such as 0 and 00. Either prefix may be empty.
func NewNumbering(country, national, international string) (*Numbering, error) {
	var err error
	switch {
	case strings.Trim(country+national+international, "0123456789") != "":
		err = errors.New("a country code and a prefix hold only digits")
	case country == "" || country[0] == '0' || len(country) > 3:
		err = errors.New("a country code has 1 to 3 digits, and does not start with 0")
	case max(len(national), len(international)) > identity.MaxPrefix:
		err = fmt.Errorf("a prefix has at most %d digits", identity.MaxPrefix)
	case national == "" && international == "":
		err = errors.New(`no prefix is given; add national, international or both, such as "0" and "00"`)
	case international != "" && strings.HasPrefix(national, international):
		err = fmt.Errorf("with national %q and international %q, every number would be international; are they swapped?", national, international)
	default:
		return &Numbering{identity.Numbering{Country: country, National: national, International: international}}, nil
	}
	return nil, invalid{err}
}

// SetNumbering says how changes, files, lookups and requests may write a number that has no +. Nil,
// the default, takes digits as they stand. It is no part of the contents: entries are stored,
// exported and replicated in canonical form, which means the same under any numbering.
func (x *Index) SetNumbering(n *Numbering) { x.numbering.Store(n) }

// Numbering returns what [Index.SetNumbering] was last given.
func (x *Index) Numbering() *Numbering { return x.numbering.Load() }

func (x *Index) plan() *identity.Numbering {
	if n := x.Numbering(); n != nil {
		return &n.plan
	}
	return nil
}
