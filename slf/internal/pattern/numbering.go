package pattern

import (
	"bytes"
	"slices"
)

const maxDigits = 15

// A numbering holds the ranges and prefixes of one plan: E.164 numbers, or IMSIs.
type numbering struct {
	ranges, prefixes      []Entry
	rangeLine, prefixLine line
}

// A block is a range or a prefix, with how many numbers of the length in question it covers.
type block struct {
	entry *Entry
	size  uint64
}

// narrower returns a when the two are of one size.
func narrower(a, b block) block {
	if a.entry == nil || b.entry != nil && b.size < a.size {
		return b
	}
	return a
}

func newNumbering(ranges, prefixes []Entry, found *overlaps) numbering {
	n := numbering{
		ranges:     ranges,
		prefixes:   prefixes,
		rangeLine:  newLine(rangeIntervals(ranges), ranges, found),
		prefixLine: newLine(prefixIntervals(prefixes), prefixes, found),
	}
	for i := 0; i < len(ranges) && len(prefixes) > 0 && !found.full(); i++ {
		n.findCutPrefixes(&ranges[i], found)
	}
	return n
}

// match prefers a range to a prefix that covers the same numbers, as the prefix has other lengths too.
func (n *numbering) match(digits []byte) block {
	var inRange, inPrefix block
	if i := n.rangeLine.owner(rangePoint(digits)); i != none {
		low, high := n.ranges[i].Key.Ends()
		inRange = block{&n.ranges[i], rangePoint(high) - rangePoint(low) + 1}
	}
	if e := n.longestPrefix(digits); e != nil {
		inPrefix = block{e, 1}
		for range len(digits) - len(e.Key[1:]) {
			inPrefix.size *= 10
		}
	}
	return narrower(inRange, inPrefix)
}

func (n *numbering) longestPrefix(digits []byte) *Entry {
	if i := n.prefixLine.owner(prefixPoint(digits)); i != none {
		return &n.prefixes[i]
	}
	return nil
}

// findCutPrefixes reports each prefix that holds one end of a range and reaches beyond that end.
func (n *numbering) findCutPrefixes(r *Entry, found *overlaps) {
	low, high := r.Key.Ends()
	check := func(end, other []byte, outermost string) {
		// A prefix as long as this, or longer, stops just where the range does.
		flush := len(bytes.TrimRight(end, outermost))
		for size := flush - 1; size > 0; {
			p := n.longestPrefix(end[:size])
			if p == nil || bytes.HasPrefix(other, p.Key[1:]) {
				return
			}
			found.add(r.Key, p.Key)
			size = len(p.Key[1:]) - 1
		}
	}
	check(low, high, "0")
	check(high, low, "9")
}

func rangeIntervals(ranges []Entry) []interval {
	all := make([]interval, len(ranges))
	for i, e := range ranges {
		low, high := e.Key.Ends()
		all[i] = interval{rangePoint(low), rangePoint(high), int32(i)}
	}
	// Among ranges with one low end, the order of keys has the narrower first.
	for from, to := 0, 0; from < len(all); from = to {
		for to < len(all) && all[to].low == all[from].low {
			to++
		}
		slices.Reverse(all[from:to])
	}
	return all
}

// rangePoint is a number's value, in a stretch of the line that only numbers of its length share.
func rangePoint(digits []byte) uint64 {
	var value uint64
	for _, c := range digits {
		value = value*10 + uint64(c-'0')
	}
	return uint64(len(digits))<<56 | value
}

func prefixIntervals(prefixes []Entry) []interval {
	all := make([]interval, len(prefixes))
	for i, e := range prefixes {
		low := prefixPoint(e.Key[1:])
		all[i] = interval{low, low | (1<<spareBits(e.Key[1:]) - 1), int32(i)}
	}
	return all
}

// prefixPoint puts numbers in dictionary order, where those with one prefix are neighbours. Each
// digit takes a nibble from the left and counts from 1, so that a 0 differs from no digit.
func prefixPoint(digits []byte) uint64 {
	var point uint64
	for _, c := range digits {
		point = point<<4 | uint64(c-'0'+1)
	}
	return point << spareBits(digits)
}

func spareBits(digits []byte) uint { return 4 * uint(maxDigits-len(digits)) }
