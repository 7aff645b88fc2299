// Package extsort sorts more rows than fit in memory. It writes sorted runs to one scratch file,
// and merges them as often as it is asked to.
package extsort

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"slices"
)

// runBuffer is the memory that each run takes while it is written or merged.
const runBuffer = 64 << 10

// A Row is a line of a subscriber file. Rows sort by key, then by line.
type Row struct {
	Key  []byte
	Line int64
	Pool uint32
}

// A held row waits in memory, with its key in the Sorter's arena.
type held struct {
	line       int64
	start, end uint32
	pool       uint32
}

const heldSize = 24

// A Sorter collects rows. Call Add for each, then Merge, then Close.
type Sorter struct {
	memory  int
	scratch func() (*os.File, error)

	arena  []byte
	rows   []held
	sorted bool

	file *os.File // nil while everything fits in memory
	ends []int64  // where each run ends in file
}

// New returns a Sorter that writes a run whenever it holds memory bytes of rows. It calls scratch
// at most once, for an empty file.
func New(memory int, scratch func() (*os.File, error)) *Sorter {
	return &Sorter{memory: memory, scratch: scratch}
}

// Add copies a row in.
func (s *Sorter) Add(row Row) error {
	start := len(s.arena)
	s.arena = append(s.arena, row.Key...)
	s.rows = append(s.rows, held{line: row.Line, start: uint32(start), end: uint32(len(s.arena)), pool: row.Pool})
	s.sorted = false
	if len(s.arena)+len(s.rows)*heldSize < s.memory {
		return nil
	}
	if err := s.spill(); err != nil {
		return fmt.Errorf("writing sorted rows: %w", err)
	}
	return nil
}

// Close frees the scratch file.
func (s *Sorter) Close() error {
	if s.file == nil {
		return nil
	}
	return s.file.Close()
}

func (s *Sorter) key(h held) []byte { return s.arena[h.start:h.end] }

func (s *Sorter) sort() {
	if s.sorted {
		return
	}
	slices.SortFunc(s.rows, func(a, b held) int {
		if order := bytes.Compare(s.key(a), s.key(b)); order != 0 {
			return order
		}
		return cmp.Compare(a.line, b.line)
	})
	s.sorted = true
}

// spill writes the held rows as a run. Each is four varints (the size shared with the key before,
// the size of the rest, the line and the pool) and then the rest of the key.
func (s *Sorter) spill() (err error) {
	if s.file == nil {
		if s.file, err = s.scratch(); err != nil {
			return err
		}
	}
	s.sort()
	w := bufio.NewWriterSize(s.file, runBuffer)
	var previous, record []byte
	for _, h := range s.rows {
		key, shared := s.key(h), 0
		for shared < min(len(key), len(previous)) && key[shared] == previous[shared] {
			shared++
		}
		record = record[:0]
		for _, v := range [...]uint64{uint64(shared), uint64(len(key) - shared), uint64(h.line), uint64(h.pool)} {
			record = binary.AppendUvarint(record, v)
		}
		record = append(record, key[shared:]...)
		if _, err := w.Write(record); err != nil {
			return err
		}
		previous = key
	}
	if err := w.Flush(); err != nil {
		return err
	}
	end, err := s.file.Seek(0, io.SeekCurrent)
	s.ends = append(s.ends, end)
	s.arena, s.rows = s.arena[:0], s.rows[:0]
	return err
}
