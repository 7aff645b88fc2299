package store

import (
	"bytes"
	"fmt"

	"dra/slf/internal/identity"
	"dra/slf/internal/pattern"
)

// Patterns returns the ranges, prefixes, wildcards and domains, compiled for matching.
func (s *Snapshot) Patterns() *pattern.Set { return s.patterns }

// compilePatterns reads the start of the key space, where the patterns lie.
func (s *Snapshot) compilePatterns() error {
	var entries []pattern.Entry
	scan := s.Scan()
	for scan.Next() && identity.Key(scan.Key()).IsPattern() {
		entries = append(entries, pattern.Entry{Key: bytes.Clone(scan.Key()), Pool: scan.Pool()})
	}
	if err := scan.Err(); err != nil {
		return err
	}
	var overlaps []pattern.Overlap
	if s.patterns, overlaps = pattern.Compile(entries, nil); len(overlaps) > 0 {
		return fmt.Errorf("%s partly overlaps %s", overlaps[0].A, overlaps[0].B)
	}
	return nil
}
