package slf

import (
	"bytes"
	"strings"

	"dra/slf/internal/identity"
	"dra/slf/internal/pattern"
)

// A Filter picks out the requests that concern one identity or pattern. It never changes.
type Filter struct {
	id      identity.Identity
	pattern *pattern.Set
}

// NewFilter takes an identity as it is written in a subscriber file.
func NewFilter(written string) (*Filter, error) {
	f := new(Filter)
	if err := f.id.Parse(strings.TrimSpace(written)); err != nil {
		return nil, invalid{err}
	}
	if f.id.Key().IsPattern() {
		f.pattern, _ = pattern.Compile([]pattern.Entry{{Key: f.id.Key()}}, nil) // one entry overlaps nothing
	}
	return f, nil
}

// Matches reports whether an AVP's value is the filter's identity, shares an alias with it, or
// falls under its pattern. It does not read the index.
func (r *Reader) Matches(f *Filter, s Source, value []byte) bool {
	if !r.read(s, value) {
		return false
	}
	for _, key := range r.id.Keys() {
		for _, wanted := range f.id.Keys() {
			if len(key) > 0 && bytes.Equal(key, wanted) {
				return true
			}
		}
	}
	if r.id.Key().IsPattern() {
		return false
	}
	_, found := f.pattern.Match(&r.id)
	return found
}
