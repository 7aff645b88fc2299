package extsort

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

// A run yields sorted rows one at a time.
type run struct {
	row  Row
	next func(*Row) (ok bool, err error)
}

// Merge calls visit with every row in order, and stops at its first error. A row's key is valid
// only during the call.
func (s *Sorter) Merge(visit func(Row) error) error {
	var heap runHeap
	for _, r := range s.runs() {
		ok, err := r.next(&r.row)
		if err != nil {
			return err
		}
		if ok {
			heap = append(heap, r)
		}
	}
	for i := len(heap)/2 - 1; i >= 0; i-- {
		heap.sink(i)
	}
	for len(heap) > 0 {
		least := heap[0]
		if err := visit(least.row); err != nil {
			return err
		}
		ok, err := least.next(&least.row)
		if err != nil {
			return err
		}
		if !ok {
			heap[0], heap = heap[len(heap)-1], heap[:len(heap)-1]
		}
		heap.sink(0)
	}
	return nil
}

func (s *Sorter) runs() []*run {
	runs := []*run{s.heldRun()}
	var start int64
	for _, end := range s.ends {
		runs = append(runs, spilledRun(io.NewSectionReader(s.file, start, end-start)))
		start = end
	}
	return runs
}

func (s *Sorter) heldRun() *run {
	s.sort()
	rest := s.rows
	return &run{next: func(row *Row) (bool, error) {
		if len(rest) == 0 {
			return false, nil
		}
		*row, rest = Row{Key: s.key(rest[0]), Line: rest[0].line, Pool: rest[0].pool}, rest[1:]
		return true, nil
	}}
}

func spilledRun(section io.Reader) *run {
	r := bufio.NewReaderSize(section, runBuffer)
	return &run{next: func(row *Row) (bool, error) {
		if _, err := r.Peek(1); errors.Is(err, io.EOF) {
			return false, nil
		}
		if err := readRow(r, row); err != nil {
			return false, fmt.Errorf("reading sorted rows back: %w", err)
		}
		return true, nil
	}}
}

// readRow reads what spill wrote into row, which holds the row before.
func readRow(r *bufio.Reader, row *Row) (err error) {
	var fields [4]uint64
	for i := range fields {
		if fields[i], err = binary.ReadUvarint(r); err != nil {
			return err
		}
	}
	shared, rest := fields[0], fields[1]
	if shared > uint64(len(row.Key)) || rest > runBuffer {
		return errors.New("the scratch file is damaged")
	}
	row.Key = slices.Grow(row.Key[:shared], int(rest))[:shared+rest]
	row.Line, row.Pool = int64(fields[2]), uint32(fields[3])
	_, err = io.ReadFull(r, row.Key[shared:])
	return err
}

// A runHeap is a binary heap with the run of the least row first.
type runHeap []*run

func (h runHeap) less(i, j int) bool {
	order := bytes.Compare(h[i].row.Key, h[j].row.Key)
	return order < 0 || order == 0 && h[i].row.Line < h[j].row.Line
}

func (h runHeap) sink(i int) {
	for child := 2*i + 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && h.less(child+1, child) {
			child++
		}
		if !h.less(child, i) {
			return
		}
		h[i], h[child] = h[child], h[i]
	}
}
