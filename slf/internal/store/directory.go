package store

import (
	"bytes"
	"encoding/binary"
	"math"
	"sort"
	"sync/atomic"
)

// A directory is a compact copy of one page of the tree of blocks: four telling bytes of each key,
// and where the rest lies. bbolt's own search reads a whole key, from another cache line, at every
// step. This one reads nothing of the file but the block that it ends at.
//
// A page is copied when a lookup first needs it. What a directory finds is only a guess, until the
// block has proved that it covers the key, unless it comes from a [series].
type directory struct {
	slots    []slot
	children []atomic.Pointer[directory] // nil in a leaf
	series   atomic.Pointer[series]      // nil unless it is a leaf of close numbers, or a branch of such leaves
	joinsIn  atomic.Int32                // so many more visits; see [directory.join]
	page     uint32
	end      int32  // of the last value
	narrow   bool   // skip is true only of the page's own keys, as at the root
	skip     uint16 // the bytes that all keys which lead here have in common
}

type slot struct {
	head        uint32 // of the key, after skip
	at, keySize uint16 // in the page; the value follows the key, and ends at the next
}

// maxDepth is beyond any sound tree, and ends a search that damage has sent round in a circle.
const maxDepth = 16

// pages is the part of bbolt's map that a snapshot uses. Reading it can fault, and a damaged
// offset panics, so whoever does must [contain] that.
type pages struct {
	data []byte
	size uint64
}

// directory copies a page, or returns nil if it is unsound or too long for a slot's offsets.
func (p pages) directory(id uint64, skip int) *directory {
	page, order := p.data[id*p.size:], binary.NativeEndian
	flags, count := order.Uint16(page[pageFlagsAt:]), order.Uint16(page[pageCountAt:])
	length := (1 + uint64(order.Uint32(page[pageOverflowAt:]))) * p.size
	if order.Uint64(page) != id || flags != branchFlag && flags != leafFlag || count == 0 || length > 1<<16 || id > math.MaxUint32 {
		return nil
	}
	d := &directory{slots: make([]slot, count), page: uint32(id), skip: uint16(skip)}
	if flags == branchFlag {
		d.children = make([]atomic.Pointer[directory], count)
		d.planJoin()
	}
	for i := range d.slots {
		s, at := &d.slots[i], pageHeaderSize+i*elementSize
		element := page[at:]
		if flags == leafFlag {
			element = element[leafFlagsSize:]
		}
		s.at, s.keySize = uint16(at)+uint16(order.Uint32(element)), uint16(order.Uint32(element[elementKeySizeAt:]))
		d.end = int32(s.at) + int32(s.keySize) + int32(order.Uint32(element[elementValueSizeAt:]))
	}
	if flags == leafFlag && uint64(d.end) > length {
		return nil
	}
	if own := sharedPrefix(p.key(d, 0), p.key(d, len(d.slots)-1)); flags == branchFlag && own > skip {
		d.skip, d.narrow = uint16(own), true
	}
	for i := range d.slots {
		d.slots[i].head = headOf(p.key(d, i), int(d.skip))
	}
	if flags == leafFlag {
		return pack(d, p.series(d))
	}
	return d
}

// pack copies a leaf's directory into one piece of memory with what a lookup reads next, so that one
// wait brings both. The sizes are those that Go's allocator does not round up.
func pack(d *directory, s *series) *directory {
	var packed *directory
	switch {
	case s != nil:
		both := &withRoom[series]{room: *s}
		both.series.Store(&both.room)
		packed, both.slots = &both.directory, d.slots
	case len(d.slots) <= 3:
		both := new(withRoom[[3]slot])
		packed, both.slots = &both.directory, append(both.room[:0], d.slots...)
	case len(d.slots) <= 23:
		both := new(withRoom[[23]slot])
		packed, both.slots = &both.directory, append(both.room[:0], d.slots...)
	default:
		return d
	}
	packed.page, packed.end, packed.skip = d.page, d.end, d.skip
	return packed
}

type withRoom[T series | [3]slot | [23]slot] struct {
	directory
	room T
}

// headOf orders keys as their bytes from skip on do, or else ties.
func headOf(key []byte, skip int) uint32 {
	if len(key) >= skip+4 {
		return binary.BigEndian.Uint32(key[skip:])
	}
	var head uint32
	for i := skip; i < len(key); i++ {
		head |= uint32(key[i]) << (24 - 8*(i-skip))
	}
	return head
}

// from returns the file from a directory's page on.
func (p pages) from(d *directory) []byte { return p.data[uint64(d.page)*p.size:] }

func (p pages) key(d *directory, i int) []byte { return p.from(d)[d.slots[i].at:][:d.slots[i].keySize] }

// stored returns a leaf's key and value, or nothing if its offsets are out of order.
func (p pages) stored(d *directory, i int) (key, value []byte) {
	s, end := d.slots[i], int(d.end)
	if i+1 < len(d.slots) {
		end = int(d.slots[i+1].at)
	}
	if end < int(s.at)+int(s.keySize) || end > int(d.end) {
		return nil, nil
	}
	both := p.from(d)[s.at:end]
	return both[:s.keySize], both[s.keySize:]
}

func (p pages) childPage(d *directory, i int) uint64 {
	return binary.NativeEndian.Uint64(p.from(d)[pageHeaderSize+i*elementSize+elementChildAt:])
}

// child returns the directory below a branch's slot, or nil.
func (p pages) child(d *directory, i int) *directory {
	child := d.children[i].Load()
	if child == nil {
		skip := 0
		if i+1 < len(d.slots) {
			skip = sharedPrefix(p.key(d, i), p.key(d, i+1))
		} else if !d.narrow {
			skip = int(d.skip)
		}
		child = p.directory(p.childPage(d, i), skip)
		d.children[i].Store(child)
		if child != nil && child.series.Load() != nil {
			d.planJoin()
		}
	}
	return child
}

// search returns how many of a page's keys lie below key.
func (p pages) search(d *directory, key []byte) int {
	if d.narrow {
		if prefix := p.key(d, 0)[:d.skip]; !bytes.HasPrefix(key, prefix) {
			return max(0, bytes.Compare(key, prefix)) * len(d.slots)
		}
	}
	head := headOf(key, int(d.skip))
	low := countBelow(d.slots, head)
	if low == len(d.slots) || d.slots[low].head != head {
		return low
	}
	return low + sort.Search(len(d.slots)-low, func(i int) bool {
		return d.slots[low+i].head != head || bytes.Compare(p.key(d, low+i), key) >= 0
	})
}

// countBelow is a binary search with no branch to mispredict.
func countBelow(slots []slot, head uint32) (count int) {
	below := func(i int) int { return int((int64(slots[i].head) - int64(head)) >> 63) } // all ones, or 0
	for n := len(slots); n > 1; n -= n >> 1 {
		count += n >> 1 & below(count+n>>1-1)
	}
	return count - below(count)
}

// inherit gives d, which is new, the copies below old that a commit has left true. While a snapshot
// is held bbolt reuses none of its pages, so the same number is the same page.
func (p pages) inherit(d, old *directory, depth int) {
	if d == nil || old == nil || old.children == nil || depth > maxDepth {
		return
	}
	for i := range d.children {
		key := p.key(d, i)
		at := p.search(old, key)
		if at > 0 && (at == len(old.slots) || !bytes.Equal(p.key(old, at), key)) {
			at--
		}
		switch was := old.children[at].Load(); {
		case was == nil:
		case uint64(was.page) == p.childPage(d, i):
			d.children[i].Store(was)
		case was.children != nil:
			p.inherit(p.child(d, i), was, depth+1)
		}
	}
}
