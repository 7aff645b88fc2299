package rules

import (
	"bytes"
	"slices"

	"dra/internal/hostname"
	"dra/internal/wire"
)

// A Forecast is what the rules would do to any request that has at least certain AVPs.
type Forecast struct {
	Outcome
	Certain  []string // the rules that would act on it, on arrival
	Possible []string // those that might, by what else it holds, or that might refuse it later
}

// A chance is whether a condition holds. That of several parts is the least of theirs.
type chance uint8

const (
	no chance = iota
	maybe
	yes
)

// Foresee applies the rules that are sure to match a request of which only some AVPs are known, and not
// the command. The client may be empty, for any. Nothing is counted.
func (s *Set) Foresee(m wire.Message, client string) (f Forecast) {
	var e Editor
	for _, r := range slices.Concat(s.at[Request].rules, s.at[Forward].rules, s.at[Answer].rules) {
		if r.Refuse == 0 && (r.At != Request || len(r.Edits) == 0 && r.Priority == nil) {
			continue
		}
		known := m
		if r.At != Request { // by then it is readdressed, or is the answer
			known = m[:wire.HeaderLength]
		}
		c := e.chanceOf(&r.If, &s.at[r.At].tested, known, client)
		if r.Unless != nil {
			c = min(c, yes-e.chanceOf(r.Unless, &s.at[r.At].tested, known, client))
		}
		switch {
		case c == no:
		case c == maybe || r.At != Request:
			f.Possible = append(f.Possible, r.Name)
		default:
			f.Certain = append(f.Certain, r.Name)
			if m = bytes.Clone(e.apply(r, &Job{Limit: wire.MaxLength}, m, &f.Outcome)); m == nil {
				return f
			}
		}
	}
	return f
}

func (e *Editor) chanceOf(c *Condition, t *tree, m wire.Message, client string) chance {
	if !allows(c.Applications, m.Application()) || client != "" && len(c.From) > 0 && !hostname.MatchAny(c.From, []byte(client)) {
		return no
	}
	result := yes
	if len(c.Commands) > 0 || len(c.To) > 0 || client == "" && len(c.From) > 0 {
		result = maybe
	}
	e.found.gather(t, m)
	for i := range c.Tests {
		if last := e.found.latest[c.Tests[i].slot]; last == 0 || len(e.found.all[last-1].data) == 0 {
			result = maybe
		} else if !e.found.pass(&c.Tests[i]) {
			return no
		}
	}
	return result
}
