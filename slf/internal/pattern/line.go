package pattern

import "slices"

const none = -1

// An interval is the points from low to high, inclusive, that belong to one entry.
type interval struct {
	low, high uint64
	entry     int32
}

// A line is nested intervals, flattened into segments that each belong to the innermost. One
// binary search finds a point's owner, however deep the nesting.
type line struct {
	starts []uint64
	owners []int32
}

// newLine takes intervals in order of their low ends, the wider first, and reports those that cross.
func newLine(intervals []interval, entries []Entry, found *overlaps) line {
	l := line{make([]uint64, 0, 2*len(intervals)), make([]int32, 0, 2*len(intervals))}
	var open []interval // the last ends first
	closeBelow := func(point uint64) {
		for len(open) > 0 && open[len(open)-1].high < point {
			end, owner := open[len(open)-1].high, int32(none)
			if open = open[:len(open)-1]; len(open) > 0 {
				owner = open[len(open)-1].entry
			}
			l.begin(end+1, owner)
		}
	}
	for _, next := range intervals {
		closeBelow(next.low)
		// Stopping with the report keeps a file of crossing ranges from taking quadratic time.
		i := len(open)
		for ; i > 0 && open[i-1].high < next.high && !found.full(); i-- {
			found.add(entries[open[i-1].entry].Key, entries[next.entry].Key)
		}
		if i > 0 {
			next.high = min(next.high, open[i-1].high)
		}
		open = slices.Insert(open, i, next)
		l.begin(next.low, open[len(open)-1].entry)
	}
	closeBelow(^uint64(0))
	return l
}

func (l *line) begin(start uint64, owner int32) {
	if last := len(l.starts) - 1; last >= 0 && l.starts[last] == start {
		l.owners[last] = owner
		return
	}
	l.starts, l.owners = append(l.starts, start), append(l.owners, owner)
}

// owner returns the entry of the innermost interval that holds point, or none.
func (l *line) owner(point uint64) int32 {
	after, _ := slices.BinarySearch(l.starts, point+1)
	if after == 0 {
		return none
	}
	return l.owners[after-1]
}
